package cost

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// selection is the linear map from a sum's gain to the gain of one of its terms. Each
// entry of the term's gain is zero, or scale times an entry of the sum's. Gradients go
// back through its transpose. A nil selection is the identity.
type selection struct {
	rows, cols int   // of the term's gain
	source     []int // for each of its entries, one of the sum's, or none
	scale      float64
}

const none = -1

// newSelection returns the selection whose entry (i, j) has that source.
func newSelection(rows, cols int, scale float64, source func(i, j int) int) *selection {
	s := &selection{rows, cols, make([]int, rows*cols), scale}
	for at := range s.source {
		s.source[at] = source(at/cols, at%cols)
	}
	return s
}

// apply returns the term's matrix for the sum's k, in dst unless that is k itself.
func (s *selection) apply(dst, k *mat.Dense) *mat.Dense {
	if s == nil {
		return k
	}
	dst.Reset()
	dst.ReuseAs(s.rows, s.cols)
	to, from := kernel.Flat(dst), kernel.Flat(k)
	for at, source := range s.source {
		if source != none {
			to[at] = s.scale * from[source]
		}
	}
	return dst
}

// addTranspose adds to dst a multiple of the transposed map, applied to the term's matrix.
func (s *selection) addTranspose(dst []float64, factor float64, own *mat.Dense) {
	if s == nil {
		kernel.Axpy(dst, factor, kernel.Flat(own), dst)
		return
	}
	for at, x := range kernel.Flat(own) {
		if source := s.source[at]; source != none {
			dst[source] += factor * s.scale * x
		}
	}
}

// locate returns the term's entries that come from some of the sum's, the place of each
// one's source among those, and the scale.
func (s *selection) locate(entries []int) (own, places []int, scale float64) {
	if s == nil {
		for place := range entries {
			places = append(places, place)
		}
		return entries, places, 1
	}
	for at, source := range s.source {
		if place, found := slices.BinarySearch(entries, source); found {
			own, places = append(own, at), append(places, place)
		}
	}
	return own, places, s.scale
}

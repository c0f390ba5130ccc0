package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Where states couple only with their neighbours, the entries of inverses, powers and
// solutions fall off exponentially with distance. Far below round-off they are set to
// zero, and large products then skip them. A proof never rests on that, since it takes
// any X and computes the residual in full.
const (
	// negligible is the size of such an entry, relative to those that matter: ε/4096.
	negligible = 0x1p-64
	// minLocal is the order from which enough entries are that far apart.
	minLocal = 400
)

// locality says whether a matrix's functions are worth thinning.
type locality bool

// ThinInverse sets the negligible entries of a large inverse to zero, and reports whether
// most of its entries then are.
func ThinInverse(inverse kernel.Mat) bool {
	if inverse.Rows < minLocal {
		return false
	}
	return 2*zeroBelow(inverse, negligible*leastDiagonal(inverse)) > len(inverse.Data)
}

// thin zeroes what is negligible beside that size.
func (local locality) thin(m kernel.Mat, size float64) {
	if local {
		zeroBelow(m, negligible*size)
	}
}

// thinBeside zeroes what is negligible beside every diagonal entry of x.
func (local locality) thinBeside(m, x kernel.Mat) {
	if local {
		zeroBelow(m, negligible*leastDiagonal(x))
	}
}

func leastDiagonal(m kernel.Mat) float64 {
	least := math.Inf(1)
	for i := range m.Rows {
		least = min(least, math.Abs(m.At(i, i)))
	}
	return least
}

// zeroBelow returns the number of zeros that it leaves.
func zeroBelow(m kernel.Mat, limit float64) (zeros int) {
	if limit > math.MaxFloat64 {
		return 0
	}
	for i, x := range m.Data {
		if math.Abs(x) <= limit {
			m.Data[i] = 0
			zeros++
		}
	}
	return zeros
}

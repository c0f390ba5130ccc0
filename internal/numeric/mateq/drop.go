package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// Where states couple only with their neighbours, the entries of inverses, powers and
// solutions decay exponentially with distance (Demko, Moss and Smith 1984). Entries below a drop
// tolerance are set to zero, and large products then skip them. A proof never rests on that,
// since it takes any X and computes the residual in full.
const (
	// dropTolerance is relative to the entries that matter: ε/4096.
	dropTolerance = 0x1p-64
	// minDropOrder is the order from which enough entries are that far apart.
	minDropOrder = 400
)

// dropping says whether to drop small entries: it is set where those of an inverse decay.
type dropping bool

// SparsifyInverse sets the negligible entries of a large inverse to zero, and reports whether
// most of its entries then are.
func SparsifyInverse(inverse kernel.Mat) bool {
	if inverse.Rows < minDropOrder {
		return false
	}
	return 2*zeroBelow(inverse, dropTolerance*leastDiagonal(inverse)) > len(inverse.Data)
}

// drop zeroes the entries of m below dropTolerance·size.
func (on dropping) drop(m kernel.Mat, size float64) {
	if on {
		zeroBelow(m, dropTolerance*size)
	}
}

// dropRelativeTo is drop for the size of the least diagonal entry of x.
func (on dropping) dropRelativeTo(m, x kernel.Mat) {
	if on {
		zeroBelow(m, dropTolerance*leastDiagonal(x))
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
	parts := make([]int, parallel.Cores())
	parallel.Each(len(parts), func(i int) {
		parts[i] = zeroEntries(m.Data[i*len(m.Data)/len(parts):(i+1)*len(m.Data)/len(parts)], limit)
	})
	for _, part := range parts {
		zeros += part
	}
	return zeros
}

// zeroEntries does not write where there is a zero already, which keeps the cache's lines clean.
func zeroEntries(x []float64, limit float64) int {
	kept := 0
	for i, v := range x {
		switch {
		case math.Float64bits(v) == 0:
		case math.Abs(v) <= limit:
			x[i] = 0
		default:
			kept++
		}
	}
	return len(x) - kept
}

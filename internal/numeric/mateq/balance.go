package mateq

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Scaling is the diagonal D of a change of state units x = D x̃. Its entries
// are powers of two, so that applying it does not round. Empty means D = I.
type Scaling []float64

// Balancing need only be rough. These are empirical, and trade the last factor of
// a few in the norm against more sweeps.
const (
	maxBalanceSweeps = 50
	// A state is rescaled if the squared norms of its row and its column differ by
	// more than this factor.
	imbalance            = 16
	hamiltonianImbalance = 32
)

// scale multiplies entry (i, j) of a by d[i]^left · d[j]^right, for exponents from −1 to 1.
func (d Scaling) scale(a kernel.Mat, left, right int) {
	var buffer [128]float64 // the columns' factors, so that the inner loop need not divide
	for first := 0; first < a.Cols && len(d) > 0; first += len(buffer) {
		factors := buffer[:min(len(buffer), a.Cols-first)]
		for j := range factors {
			factors[j] = d.power(first+j, right)
		}
		for i := range a.Rows {
			kernel.Scale(a.Row(i)[first:][:len(factors)], d.power(i, left), factors)
		}
	}
}

func (d Scaling) power(i, exponent int) float64 {
	switch exponent {
	case 0:
		return 1
	case 1:
		return d[i]
	}
	return 1 / d[i]
}

// start spells out an empty scaling as n ones.
func (d *Scaling) start(n int) {
	for len(*d) < n {
		*d = append(*d, 1)
	}
}

// balance replaces a by D⁻¹aD with rows and columns of like norm, and
// multiplies d by that D (Parlett and Reinsch 1969). The diagonal counts in the norms,
// which keeps a triangular matrix from being scaled without end.
func (d *Scaling) balance(a kernel.Mat) {
	d.start(a.Rows)
	for range maxBalanceSweeps {
		changed := false
		for i := range a.Rows {
			column, row := columnSquares(a, i), kernel.Dot(a.Row(i), a.Row(i))
			if row > imbalance*column || column > imbalance*row {
				// The ratio of the squares moves with f⁴, hence the fourth root.
				if f := powerOfTwo(math.Sqrt(math.Sqrt(row / column))); f != 1 {
					scaleState(a, i, 1/f, f)
					(*d)[i] *= f
					changed = true
				}
			}
		}
		if !changed {
			break
		}
	}
	if slices.Min(*d) == slices.Max(*d) {
		*d = (*d)[:0]
	}
}

// balanceHamiltonian sets d, and replaces a, g and q by D⁻¹aD, D⁻¹gD⁻¹ and
// DqD. That balances [a −g; −q −a'] and keeps it Hamiltonian (Benner 2001).
func (d *Scaling) balanceHamiltonian(a, g, q kernel.Mat) {
	*d = (*d)[:0]
	d.start(a.Rows)
	for range maxBalanceSweeps {
		changed := false
		for i := range a.Rows {
			column := columnSquares(a, i) + kernel.Dot(q.Row(i), q.Row(i))
			row := kernel.Dot(a.Row(i), a.Row(i)) + kernel.Dot(g.Row(i), g.Row(i))
			if row > hamiltonianImbalance*column || column > hamiltonianImbalance*row {
				// The diagonals of g and q move with f², hence the eighth root.
				if f := powerOfTwo(math.Pow(row/column, 0.125)); f != 1 {
					scaleState(a, i, 1/f, f)
					scaleState(g, i, 1/f, 1/f)
					scaleState(q, i, f, f)
					(*d)[i] *= f
					changed = true
				}
			}
		}
		if !changed {
			break
		}
	}
}

// columnSquares returns the squared norm of column j.
func columnSquares(a kernel.Mat, j int) float64 {
	sum := 0.0
	for i := j; i < len(a.Data); i += a.Stride {
		sum += a.Data[i] * a.Data[i]
	}
	return sum
}

// scaleState multiplies row i and column i of a by their factors.
func scaleState(a kernel.Mat, i int, rowFactor, columnFactor float64) {
	for j := range a.Rows {
		a.Data[i*a.Stride+j] *= rowFactor
		a.Data[j*a.Stride+i] *= columnFactor
	}
}

// powerOfTwo returns the power of two nearest to x, or 1 if there is none.
func powerOfTwo(x float64) float64 {
	if !(x > 0 && x <= math.MaxFloat64) {
		return 1
	}
	_, exponent := math.Frexp(x * math.Sqrt2)
	return math.Ldexp(1, exponent-1)
}

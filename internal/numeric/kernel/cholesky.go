package kernel

import (
	"math"
	"slices"
)

// Cholesky is the factor C of a symmetric matrix CC', packed by rows.
type Cholesky struct {
	n         int
	data      []float64
	rotations []rotation // scratch
}

// Start makes room for an n×n matrix, whose lower triangle the caller then
// writes through Row.
func (c *Cholesky) Start(n int) {
	c.n, c.data = n, Grow(c.data, n*(n+1)/2)
}

// Row returns row i up to the diagonal.
func (c *Cholesky) Row(i int) []float64 { return c.data[i*(i+1)/2:][:i+1] }

// Factor factors the matrix in place. A pivot that is not above floor times its
// diagonal entry makes it report false. It goes on with the larger of that limit
// and the pivot's magnitude, so that the factor can still precondition.
func (c *Cholesky) Factor(floor float64) bool { return c.FactorFrom(0, floor) }

// FactorFrom is Factor for the rows from first on. Those above it are factored already.
func (c *Cholesky) FactorFrom(first int, floor float64) bool {
	definite := true
	for i := first; i < c.n; i++ {
		row := c.Row(i)
		c.forward(row[:i])
		pivot := row[i] - Dot(row[:i], row)
		if !(pivot > floor*row[i] && pivot > 0) {
			pivot, definite = max(math.Abs(pivot), floor*row[i]), false
		}
		row[i] = 1 / math.Sqrt(pivot) // kept inverted: solves then only multiply
	}
	return definite
}

// Extend changes the size to n, and keeps the rows above that.
func (c *Cholesky) Extend(n int) {
	size := n * (n + 1) / 2
	c.n, c.data = n, slices.Grow(c.data, max(size-len(c.data), 0))[:size]
}

// Remove makes c the factor of its matrix without row and column k. That leaves
// each later row one entry too long, which plane rotations fold back in.
func (c *Cholesky) Remove(k int) {
	c.rotations = c.rotations[:0]
	for i := k + 1; i < c.n; i++ {
		from, to := c.Row(i), c.Row(i-1)
		extra := from[k]
		copy(to[:k], from)
		for j, r := range c.rotations {
			x := from[k+1+j]
			to[k+j], extra = r.cos*x+r.sin*extra, r.cos*extra-r.sin*x
		}
		diagonal := 1 / from[i]
		inverse := 1 / math.Sqrt(diagonal*diagonal+extra*extra)
		to[i-1], c.rotations = inverse, append(c.rotations, rotation{diagonal * inverse, extra * inverse})
	}
	c.Extend(c.n - 1)
}

type rotation struct{ cos, sin float64 }

// forward replaces x by C⁻¹x, with the first len(x) rows of C.
func (c *Cholesky) forward(x []float64) {
	for i := range x {
		row := c.Row(i)
		x[i] = (x[i] - Dot(x[:i], row)) * row[i]
	}
}

// Solve replaces x by (CC')⁻¹x.
func (c *Cholesky) Solve(x []float64) {
	c.forward(x)
	for i := c.n - 1; i >= 0; i-- {
		row := c.Row(i)
		x[i] *= row[i]
		Axpy(x[:i], -x[i], row, x)
	}
}

// SolveColumns replaces x by (CC')⁻¹x.
func (c *Cholesky) SolveColumns(x Mat) {
	divide := func(i int) {
		row, inverse := x.Row(i), c.Row(i)[i]
		for j := range row {
			row[j] *= inverse
		}
	}
	for i := range c.n {
		if i > 0 {
			Mul(x.View(i, 0, 1, x.Cols), -1, Over(1, i, c.Row(i)), x.View(0, 0, i, x.Cols), Add)
		}
		divide(i)
	}
	for i := c.n - 1; i >= 0; i-- {
		if divide(i); i > 0 {
			Mul(x.View(0, 0, i, x.Cols), -1, Over(i, 1, c.Row(i)), x.View(i, 0, 1, x.Cols), Add)
		}
	}
}

// Definite factors a + shift·I, and reports whether that is positive definite, with
// pivots above floor times their diagonal entries.
func (c *Cholesky) Definite(a Mat, shift, floor float64) bool {
	c.Start(a.Rows)
	for i := range a.Rows {
		row := c.Row(i)
		copy(row, a.Row(i))
		row[i] += shift
	}
	return c.Factor(floor)
}

package kernel

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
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
	if first == 0 && c.n >= MinBlocked {
		return c.factorBlocked(floor)
	}
	definite := true
	for i := first; i < c.n; i++ {
		row := c.Row(i)
		c.forward(row[:i])
		var good bool
		row[i], good = inverseRoot(row[i]-shortDot(row[:i], row), floor*row[i])
		definite = definite && good
	}
	return definite
}

// inverseRoot returns the factor's diagonal entry for a pivot, and whether that pivot is
// above the least. The entry is kept inverted, so that solves only multiply.
func inverseRoot(pivot, least float64) (float64, bool) {
	if pivot > least && pivot > 0 {
		return 1 / math.Sqrt(pivot), true
	}
	return 1 / math.Sqrt(max(math.Abs(pivot), least)), false
}

// MinBlocked is the order from which products repay the copies that they need. Empirical.
const MinBlocked = 40

// blockHeights are the rows that one product updates, in blocks within blocks. They
// are a multiple of the rows that the assembly takes at once, that number, and one.
var blockHeights = []int{96, 8, 1}

// blockedMemory pools the two full matrices of a blocked factorisation.
var blockedMemory = sync.Pool{New: func() any { return new([2]Mat) }}

// factorBlocked computes C', whose rows are products of the rows above them.
func (c *Cholesky) factorBlocked(floor float64) bool {
	memory := blockedMemory.Get().(*[2]Mat)
	defer blockedMemory.Put(memory)
	upper, strip := &memory[0], &memory[1]
	upper.ResizeWithRoom(c.n, c.n)
	strip.ResizeWithRoom(maxPanelWidth, c.n)
	c.inStrips(strip, func(top int) {
		for i := range strip.Rows {
			copy(strip.Row(i), c.Row(top+i))
		}
		Transpose(upper.View(0, top, strip.Cols, strip.Rows), *strip)
	})
	definite := c.eliminate(upper, 0, c.n, blockHeights, floor)
	c.inStrips(strip, func(top int) {
		Transpose(*strip, upper.View(0, top, strip.Cols, strip.Rows))
		for i := range strip.Rows {
			copy(c.Row(top+i), strip.Row(i))
		}
	})
	return definite
}

// inStrips sizes strip for a few rows of the triangle at a time.
func (c *Cholesky) inStrips(strip *Mat, f func(top int)) {
	for top := 0; top < c.n; top += maxPanelWidth {
		rows := min(maxPanelWidth, c.n-top)
		strip.Resize(rows, top+rows)
		f(top)
	}
}

// eliminate finishes the rows from top to bottom of u, which hold what the rows
// above top leave of the matrix. No result depends on what lies left of the diagonal.
func (c *Cholesky) eliminate(u *Mat, top, bottom int, heights []int, floor float64) bool {
	definite := true
	for i := top; i < bottom; i += heights[0] {
		rows, good := min(heights[0], bottom-i), false
		if i > top {
			Mul(u.View(i, i, rows, c.n-i), -1, u.View(top, i, i-top, rows), u.View(top, i, i-top, c.n-i), TransA|Add)
		}
		if row := u.Row(i)[i:]; rows == 1 {
			row[0], good = inverseRoot(row[0], floor*c.Row(i)[i])
			floats.Scale(row[0], row[1:])
		} else {
			good = c.eliminate(u, i, i+rows, heights[1:], floor)
		}
		definite = definite && good
	}
	return definite
}

// Extend changes the size to n, and keeps the rows above that.
func (c *Cholesky) Extend(n int) {
	size := n * (n + 1) / 2
	c.n, c.data = n, slices.Grow(c.data, max(size-len(c.data), 0))[:size]
}

// Empty makes the size zero, with room to extend it to n, and a little more, without copying.
func (c *Cholesky) Empty(n int) {
	if n*(n+1)/2 > cap(c.data) {
		c.Start(n + n/roomOneIn)
	}
	c.Start(0)
}

// Remove makes c the factor of its matrix without row and column k. That leaves
// each later row one entry too long, which Givens rotations eliminate (Gill, Golub,
// Murray and Saunders 1974).
func (c *Cholesky) Remove(k int) {
	c.rotations = slices.Grow(c.rotations[:0], c.n)
	for i := k + 1; i < c.n; i += 2 {
		// A row is one chain of dependent products, so two rows take no longer than one.
		// The last of an odd number passes for both.
		next := min(i+1, c.n-1)
		to, first, second := c.Row(i-1), c.Row(i), c.Row(next)
		below := c.Row(next - 1)
		extra, other, diagonal := first[k], second[k], first[i]
		copy(to[:k], first)
		copy(below[:k], second)
		count := len(c.rotations)
		xs, ys, upper, lower := first[k+1:][:count], second[k+1:][:count], to[k:][:count], below[k:][:count]
		for j, r := range c.rotations {
			x, y := xs[j], ys[j]
			upper[j], extra = r.cos*x+r.sin*extra, r.cos*extra-r.sin*x
			lower[j], other = r.cos*y+r.sin*other, r.cos*other-r.sin*y
		}
		if to[i-1] = c.givens(diagonal, extra); next > i {
			r, y := c.rotations[count], second[i]
			below[i-1], other = r.cos*y+r.sin*other, r.cos*other-r.sin*y
			below[i] = c.givens(second[next], other)
		}
	}
	c.Extend(c.n - 1)
}

// givens adds the rotation that takes a row's extra entry into its diagonal one, which it is
// given and returns inverted.
func (c *Cholesky) givens(inverted, extra float64) float64 {
	diagonal := 1 / inverted
	inverse := 1 / math.Sqrt(diagonal*diagonal+extra*extra)
	c.rotations = append(c.rotations, rotation{diagonal * inverse, extra * inverse})
	return inverse
}

type rotation struct{ cos, sin float64 }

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

package quadratic

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// activeSet is the groups of a row block that are not zero, or have no price. On
// them a group's penalty is smooth, with the gradient price·u and the Hessian
// price/‖x‖·(I − uu'), where u = x/‖x‖. The set holds the Cholesky factors of that
// Hessian plus the block's curvature: the matrix of Newton's step.
type activeSet struct {
	active  []activeGroup
	entries []int     // the row block's entries that are active, group by group
	unit    []float64 // u

	// An active set too large for one factor is cut into pieces, whose coupling is
	// then left to the iteration.
	factors   []kernel.Cholesky
	pieceSize int

	// Without the penalty's curvature the matrix is scale times one that does not
	// depend on x. Its one factor then follows the set as groups come and go.
	updatable bool
	divisor   float64 // of a solve: that scale, or 1 if it is in the factors
	order     []int   // the indices of the active groups
	isActive  []bool  // scratch, for each group

	vector    []float64 // scratch, indexed as entries is
	direction []float64 // what is left of the step in followPath, indexed alike
}

// activeGroup is a group in the active set, at entries[from:to].
type activeGroup struct {
	index       int // among the row block's groups
	from, to    int
	price, norm float64 // followPath sets norm to 0 when it drops the group
}

// normCurvature is the curvature of the group's norm, across its direction.
func (g *activeGroup) normCurvature() float64 {
	if g.price == 0 || g.to-g.from == 1 {
		return 0
	}
	return g.price / g.norm
}

// factorActiveSet finds the active set of x and factors it.
func (b *rowBlock) factorActiveSet(x []float64, scale float64) {
	b.isActive = kernel.Grow(b.isActive, len(b.groups))
	size, curved := 0, false
	for i := range b.groups {
		g := &b.groups[i]
		if b.isActive[i] = g.Price == 0 || b.norm(g, x) != 0; b.isActive[i] {
			size, curved = size+g.Rows*g.Cols, curved || g.Price > 0 && g.Rows*g.Cols > 1
		}
	}
	updatable, kept := !curved && size <= b.pieceSize, 0
	if updatable && b.updatable {
		kept = b.removeInactive()
	} else {
		b.order = b.order[:0]
	}
	b.listActive(x)
	b.factors = kernel.Grow(b.factors, max((size+b.pieceSize-1)/b.pieceSize, 1))
	if b.updatable, b.divisor = updatable, 1; updatable {
		b.divisor, scale = scale, 1
	}
	for i := range b.factors {
		b.factorPiece(&b.factors[i], i*b.pieceSize, kept, min((i+1)*b.pieceSize, size), scale)
	}
}

// maxRemovals is the number of entries from which it is quicker to factor the
// rest of the rows again than to remove each. Empirical.
const maxRemovals = 8

// removeInactive takes the groups that have left out of the order and the factor,
// and returns the number of rows of the factor that still hold.
func (b *rowBlock) removeInactive() (kept int) {
	removals, kept := 0, len(b.entries)
	for _, g := range slices.Backward(b.active) {
		if !b.isActive[g.index] {
			removals += g.to - g.from
		}
	}
	for _, g := range slices.Backward(b.active) {
		switch {
		case b.isActive[g.index]:
		case removals > maxRemovals:
			kept = g.from
		default:
			for i := g.to - 1; i >= g.from; i-- {
				b.factors[0].Remove(i)
				kept--
			}
		}
	}
	b.order = slices.DeleteFunc(b.order, func(i int) bool { return !b.isActive[i] })
	return kept
}

// listActive adds the groups that are new to the order, and lists the entries.
func (b *rowBlock) listActive(x []float64) {
	for _, i := range b.order {
		b.isActive[i] = false
	}
	for i, isNew := range b.isActive {
		if isNew {
			b.order = append(b.order, i)
		}
	}
	b.active, b.entries, b.unit = b.active[:0], b.entries[:0], b.unit[:0]
	for _, i := range b.order {
		g := &b.groups[i]
		norm := b.norm(g, x)
		b.active = append(b.active, activeGroup{i, len(b.entries), len(b.entries) + g.Rows*g.Cols, g.Price, norm})
		for k := range g.Rows * g.Cols {
			at := b.entry(g, k)
			b.entries, b.unit = append(b.entries, at), append(b.unit, x[at]/max(norm, math.SmallestNonzeroFloat64))
		}
	}
	b.vector, b.direction = kernel.Grow(b.vector, len(b.entries)), kernel.Grow(b.direction, len(b.entries))
}

// pivotFloor is the share of its diagonal entry below which a pivot is taken for
// round-off, and the matrix for not definite: some fifty times [kernel.Eps].
const pivotFloor = 1e-14

// factorPiece factors Newton's matrix on entries[from:to]. The factor has the
// first kept rows already.
func (b *rowBlock) factorPiece(factor *kernel.Cholesky, from, kept, to int, scale float64) {
	entries := b.entries[from:to]
	factor.Extend(len(entries))
	for i := kept; i < len(entries); i++ {
		b.gather(factor.Row(i), scale, entries[i], entries)
	}
	for _, g := range b.active {
		curvature := g.normCurvature()
		for i := max(g.from, from); i < min(g.to, to) && curvature > 0; i++ {
			row := factor.Row(i - from)
			row[i-from] += curvature
			for j := max(g.from, from); j <= i; j++ {
				row[j-from] -= curvature * b.unit[i] * b.unit[j]
			}
		}
	}
	if !factor.FactorFrom(kept, pivotFloor) {
		b.indefinite = true
	}
}

// solve applies the inverse of the factored matrix to a vector on the active set.
func (a *activeSet) solve(v []float64) {
	for i := range a.factors {
		a.factors[i].Solve(v[i*a.pieceSize : min((i+1)*a.pieceSize, len(v))])
	}
	floats.Scale(1/a.divisor, v)
}

// precondition is solve for vectors that hold the whole row block. It touches
// only the active entries of dst, as do descent and addPenaltyCurvature.
func (a *activeSet) precondition(dst, v []float64) {
	for i, at := range a.entries {
		a.vector[i] = v[at]
	}
	a.solve(a.vector)
	for i, at := range a.entries {
		dst[at] = a.vector[i]
	}
}

// descent sets dst to minus the sum of gradient and the penalty's gradient.
func (a *activeSet) descent(dst, gradient []float64) {
	for _, g := range a.active {
		for i := g.from; i < g.to; i++ {
			dst[a.entries[i]] = -gradient[a.entries[i]] - g.price*a.unit[i]
		}
	}
}

// addPenaltyCurvature sets dst to product plus the penalty's Hessian times v.
func (a *activeSet) addPenaltyCurvature(dst, product, v []float64) {
	for _, g := range a.active {
		curvature, along := g.normCurvature(), 0.0
		for i := g.from; i < g.to && curvature > 0; i++ {
			along += a.unit[i] * v[a.entries[i]]
		}
		for i := g.from; i < g.to; i++ {
			at := a.entries[i]
			dst[at] = product[at] + curvature*(v[at]-along*a.unit[i])
		}
	}
}

// downdateMemory serves followPath, which needs too much for each row block to keep.
var downdateMemory = sync.Pool{New: func() any { return new([]float64) }}

// followPath moves x along Newton's step on the active set. That step holds only
// until a group reaches zero, where the penalty has its kink. There the group is
// dropped, and the path turns toward the minimiser with that group held at zero.
func (b *rowBlock) followPath(x []float64) {
	b.descent(b.change, b.gradient)
	d := b.direction
	for i, at := range b.entries {
		d[i] = b.change[at]
	}
	b.solve(d)
	downdates := downdateMemory.Get().(*[]float64)
	defer downdateMemory.Put(downdates)
	*downdates = (*downdates)[:0]
	for {
		t, first := b.firstCrossing(x)
		for i, at := range b.entries {
			x[at] += t * d[i]
			d[i] *= 1 - t
		}
		if first == nil {
			break
		}
		first.norm = 0
		for i := first.from; i < first.to; i++ {
			*downdates = b.constrain(*downdates, i, -x[b.entries[i]])
		}
	}
	for _, g := range b.active {
		for i := g.from; i < g.to && g.price > 0 && g.norm == 0; i++ {
			x[b.entries[i]] = 0
		}
	}
}

// firstCrossing returns the first group to reach zero along the direction, and the
// share t of the direction that takes it there; or 1 and nil. A group of several
// entries counts as zero once its component along u is.
func (a *activeSet) firstCrossing(x []float64) (t float64, first *activeGroup) {
	t = 1
	for k := range a.active {
		g := &a.active[k]
		if g.price == 0 || g.norm == 0 {
			continue
		}
		var left, rate float64
		for i := g.from; i < g.to; i++ {
			left, rate = left+a.unit[i]*x[a.entries[i]], rate-a.unit[i]*a.direction[i]
		}
		if rate > 0 && left < t*rate {
			t, first = max(left, 0)/rate, g
		}
	}
	return t, first
}

// constrain changes the direction so that entry i moves by exactly change, and the
// entries not yet constrained still minimise the quadratic. With W the inverse of
// Newton's matrix under the constraints so far, and z its i-th column, that adds a
// multiple of z to the direction, and takes zz'/z[i] from W.
//
// Nothing is factored again: W is the factored inverse less the outer products of
// the vectors in downdates, to which constrain appends z/√z[i].
func (a *activeSet) constrain(downdates []float64, i int, change float64) []float64 {
	size, start := len(a.entries), len(downdates)
	downdates = append(downdates, make([]float64, size)...)
	z := downdates[start:]
	z[i] = 1
	a.solve(z)
	for earlier := range slices.Chunk(downdates[:start], size) {
		kernel.Axpy(z, -earlier[i], earlier, z)
	}
	if !(z[i] > 0) { // round-off has left the entry no freedom
		return downdates[:start]
	}
	kernel.Axpy(a.direction, (change-a.direction[i])/z[i], z, a.direction)
	norm := 1 / math.Sqrt(z[i])
	for j := range z {
		z[j] *= norm
	}
	return downdates
}

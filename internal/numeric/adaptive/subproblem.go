package adaptive

import (
	"slices"
	"sync"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// subproblem minimises the model (see the package comment) over the rows of X that one row of groups
// covers. It changes no other rows of X or of the gradient, so that several can run at once.
type subproblem struct {
	*Step
	row, rows int
	groups    []Group
	decrease  float64 // of the model so far
	nonconvex bool    // an Indefinite model was not convex on a support

	support
	blockMemory
	offset, product kernel.Mat // scratch
	before          []float64  // a row of the gradient before its sweep
}

func (sub *subproblem) setUp(s *Step, groups []Group) {
	first, last := &groups[0], &groups[len(groups)-1]
	sub.Step, sub.row, sub.rows, sub.groups, sub.factored = s, first.Row, last.Row+last.Rows-first.Row, groups, false
	sub.nonconvex = false
	sub.reserve(sub.rows * s.in.K.Cols)
}

// of returns the subproblem's rows of m.
func (sub *subproblem) of(m kernel.Mat) kernel.Mat { return m.View(sub.row, 0, sub.rows, m.Cols) }

// part returns the subproblem's share of the entries of X, or of the gradient. It is the Data of
// [subproblem.of] without making the view, which costs a small plant some percent of a layer.
func (sub *subproblem) part(entries []float64) []float64 {
	return entries[sub.row*sub.x.Cols:][:sub.rows*sub.x.Cols]
}

// setGradient computes t∇J + 2R(X − V)L in the subproblem.
func (sub *subproblem) setGradient() {
	gradient, offset := sub.of(sub.gradient), &sub.whole.offset
	clear(gradient.Data)
	if !slices.Equal(sub.x.Data, sub.in.V.Data) {
		offset.Resize(sub.x.Rows, sub.x.Cols)
		kernel.Axpy(offset.Data, -1, sub.in.V.Data, sub.x.Data)
		sub.product.SetProduct(2, sub.of(sub.in.R), *offset, 0)
		kernel.Mul(gradient, 1, sub.product, sub.l, 0)
	}
	kernel.Axpy(gradient.Data, sub.in.Length, sub.of(sub.in.Gradient).Data, gradient.Data)
}

// negligible reports whether a decrease is within the tolerance of the total so far, or is NaN.
func (sub *subproblem) negligible(decrease float64) bool {
	return !(decrease > sub.tolerance*sub.decrease)
}

// minimise solves for the subproblem, with the others held. It takes the model's decrease so far,
// and returns the new total.
func (sub *subproblem) minimise(decrease float64) float64 {
	sub.decrease = decrease
	if !sub.factored && !sub.in.Indefinite && sub.convergeBySweeps() {
		return sub.decrease
	}
	// Where the factor is too large to keep, borrow its memory for this call.
	if x := sub.part(sub.x.Data); !sub.mayKeep(len(x)) && !sub.mayKeep(nonzeros(x)) {
		own, lent := sub.factor, largeFactors.Get().(*kernel.Cholesky)
		sub.factor, sub.factored = *lent, false
		defer func() {
			*lent, sub.factor, sub.factored = sub.factor, own, false
			largeFactors.Put(lent)
		}()
	}
	if sub.byEntries {
		sub.solveEntries()
	} else {
		sub.solveBlocks()
	}
	return sub.decrease
}

// largeFactors lends the memory that is too much for each subproblem to keep.
var largeFactors = sync.Pool{New: func() any { return new(kernel.Cholesky) }}

// keptBytes bounds the factors that all subproblems keep for [Step.Continue]. It is as much as
// a closed loop holds, for the order n of L, but at least 32 MB. Tests lower it.
var keptBytes = func(n int) int {
	const matricesPerLoop = 25
	return max(32<<20, 8*matricesPerLoop*n*n)
}

// mayKeep reports whether every subproblem can keep a triangular factor of that order.
func (sub *subproblem) mayKeep(order int) bool {
	return sub == &sub.whole || 8*(order*order/2)*len(sub.subproblems) <= keptBytes(sub.l.Rows)
}

// blockOverhead is how many times longer a sweep takes over blocks than over as many entries.
const blockOverhead = 4

// convergeBySweeps reports whether sweeps found the minimum before they had cost as much
// as a factorisation.
func (sub *subproblem) convergeBySweeps() bool {
	x, overhead := sub.part(sub.x.Data), 1
	if !sub.byEntries {
		overhead = blockOverhead
	}
	for sweeps := 1; ; sweeps++ {
		// A sweep takes at most size·len(x) multiplications, and a factorisation size³/6. A blocked
		// one gains speed with its size, so that its time grows only as size². Empirical.
		if size := nonzeros(x); 6*sweeps*len(x)*overhead >= size*min(size, kernel.MinBlocked) {
			return false
		}
		if sub.sweep() {
			return true
		}
	}
}

// sweep minimises over each group in turn, and reports whether the decrease was negligible.
func (sub *subproblem) sweep() bool {
	decrease := 0.0
	if sub.byEntries {
		for i := range sub.rows {
			decrease += sub.sweepRow(sub.row + i)
		}
	} else {
		for i := range sub.groups {
			decrease += sub.updateBlock(&sub.groups[i])
		}
	}
	sub.decrease += decrease
	return sub.negligible(decrease)
}

// move changes one entry of X, and with it the subproblem's gradient.
func (sub *subproblem) move(i, j int, to float64) {
	change := to - sub.x.At(i, j)
	sub.x.Row(i)[j] = to
	for k := sub.row; k < sub.row+sub.rows && change != 0; k++ {
		if r := sub.in.R.At(k, i); r != 0 {
			kernel.Axpy(sub.gradient.Row(k), 2*r*change, sub.l.Row(j), sub.gradient.Row(k))
		}
	}
}

package lqr

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// EstimateHessian is [Loop.HessianMatrix] to about four digits, for a few entries of a large
// gain. It takes no longer than about ten products with the Hessian. Where that is too little,
// as on a lightly damped loop, it reports false and leaves dst alone.
//
// The error is not bounded. A product shows what it is along a direction that matters.
func (l *Loop) EstimateHessian(dst *mat.Dense, entries []int) (done bool, err error) {
	if err := l.prepareMatrix(dst, entries); err != nil {
		return false, err
	}
	h := &l.modal
	if !h.estimate.set(kernel.Of(dst), h, entries) {
		return false, nil
	}
	h.addMetric(l, kernel.Of(dst), entries)
	return true, nil
}

const (
	// estimateTolerance slows Newton's method by no step on the plants tried. At 1e-2 it began to.
	estimateTolerance = 1e-4
	// estimateBudget is the most work, in units of mn² multiply-adds. A product with the Hessian
	// has four of those, and takes as long as about eight.
	estimateBudget = 80
	// entryWork is the multiply-adds of a matrix product that take as long as an entry of a term.
	entryWork = 60
)

// hessianEstimate is the scratch of [Loop.EstimateHessian].
type hessianEstimate struct {
	functions       kernel.Mat
	left, right     kernel.Mat // [E; C]T and T⁻¹[B, LC'], on the rows and columns in use
	moved, transfer kernel.Mat
	rows, cols      []int // in use, in rising order
	rowAt, colAt    []int // for each entry, its two places in transfer
}

// set sets dst to the X of [modalHessian.matrix]. With a few functions f of Acl, dL is about
// −Σ f·(BVL + its transpose)·f', so that
//
//	X[V] ≈ −2 Σ [(E f B) V (C f LC')' + (E f LC') V' (C f B)'].
//
// All four factors are blocks of one transfer matrix, [E; C] f [B, LC']. In discrete time,
// Acl·L stands for L.
func (e *hessianEstimate) set(dst kernel.Mat, h *modalHessian, entries []int) bool {
	e.locate(entries, h.t.Rows)
	m, n, size, count := float64(h.et.Rows), float64(h.et.Cols), float64(len(e.rows)+len(e.cols)), float64(len(entries))
	each := size*size*n + entryWork*count*count
	if !h.basis.Expand(&e.functions, estimateTolerance, int(estimateBudget*m*n*n/each)) {
		return false
	}
	e.stack(&e.left, h.et, h.t)
	e.stack(&e.moved, h.bt, h.u)
	e.right.SetTranspose(e.moved)
	for a := range dst.Rows {
		clear(dst.Row(a))
	}
	for r := range e.functions.Rows {
		h.basis.Times(&e.moved, e.functions.Row(r), e.right)
		e.transfer.SetProduct(1, e.left, e.moved, 0)
		for a := range dst.Rows {
			sum, byRow, byCol := dst.Row(a), e.transfer.Row(e.rowAt[a]), e.transfer.Row(e.colAt[a])
			for b, k := range e.rowAt {
				j := e.colAt[b]
				sum[b] -= 2 * (byRow[k]*byCol[j] + byRow[j]*byCol[k])
			}
		}
	}
	return true
}

// locate lists the rows and columns that the entries use, in a gain of that width.
func (e *hessianEstimate) locate(entries []int, width int) {
	e.rows, e.cols, e.rowAt, e.colAt = e.rows[:0], e.cols[:0], e.rowAt[:0], e.colAt[:0]
	for _, at := range entries {
		e.rows, e.cols = append(e.rows, at/width), append(e.cols, at%width)
	}
	slices.Sort(e.cols)
	e.rows, e.cols = slices.Compact(e.rows), slices.Compact(e.cols)
	for _, at := range entries {
		i, _ := slices.BinarySearch(e.rows, at/width)
		j, _ := slices.BinarySearch(e.cols, at%width)
		e.rowAt, e.colAt = append(e.rowAt, i), append(e.colAt, len(e.rows)+j)
	}
}

// stack makes dst the rows of upper for the gain's rows in use, over those of lower for its columns.
func (e *hessianEstimate) stack(dst *kernel.Mat, upper, lower kernel.Mat) {
	dst.Resize(len(e.rows)+len(e.cols), upper.Cols)
	copyRows(*dst, 0, upper, e.rows)
	copyRows(*dst, len(e.rows), lower, e.cols)
}

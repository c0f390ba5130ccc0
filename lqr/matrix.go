package lqr

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// ErrDefective reports a closed loop whose eigenvectors are too near parallel to compute with.
var ErrDefective = errors.New("the closed loop has no well-conditioned eigenvectors; take the Hessian's columns from Loop.Hessian")

// HessianMatrix sets dst to the Hessian's rows and columns for some entries of K, which
// are numbered by rows from 0, and given in rising order. It works in the closed loop's
// eigenvectors, which takes far less than a [Loop.Hessian] for each entry, and returns
// [ErrDefective] where it cannot.
//
// Deprecated: It serves only the solvers. Use [Loop.Hessian].
func (l *Loop) HessianMatrix(dst *mat.Dense, entries []int) error {
	if !l.stable {
		return ErrUnstable
	}
	if !isSquare(dst, len(entries)) || !l.areEntries(entries) {
		return fmt.Errorf("give entries from 0 to %d in rising order, and a square matrix with a row for each", len(l.k.Data)-1)
	}
	if l.differentiate(); !l.hasEigenvectors() {
		return ErrDefective
	}
	// With X as in [modalHessian.matrix] and M the metric, H = M + X + X'.
	h := kernel.Of(dst)
	l.modal.matrix(l, h, entries)
	h.AddTranspose(1)
	kernel.AddKronecker(h, 2, l.curvature(), l.modal.right, entries)
	return nil
}

// EstimateHessian is [Loop.HessianMatrix], and reports whether that succeeded.
//
// Deprecated: Use [Loop.Hessian].
func (l *Loop) EstimateHessian(dst *mat.Dense, entries []int) (done bool, err error) {
	err = l.HessianMatrix(dst, entries)
	return err == nil, err
}

func (l *Loop) areEntries(entries []int) bool {
	return len(entries) == 0 || slices.IsSorted(entries) && entries[0] >= 0 && entries[len(entries)-1] < len(l.k.Data)
}

// modalMatrix is the scratch of [modalHessian.matrix].
type modalMatrix struct {
	onB, onU, g kernel.Mat
	picked      kernel.Mat
}

// matrix sets dst to the matrix X of V ↦ 2E·dL·C'. For V with a 1
// at (k, l), dL has the right side bu' + ub', where b is column k of B and u column l of LC'.
// Row i of E·dL is then f(Acl)u + g(Acl)b, for two functions f and g that depend on b and
// on u alone. So each input i takes O(n³), and each entry of X one dot product.
func (h *modalHessian) matrix(l *Loop, dst kernel.Mat, entries []int) {
	w, t, u := &h.modalMatrix, h.t, h.u
	n := t.Rows
	w.picked.Resize(len(entries), t.Cols)
	for a, at := range entries {
		copy(w.picked.Row(a), t.Row(at%n))
	}
	l.square.SetTranspose(w.picked)
	w.g.Resize(len(entries), t.Cols)
	for first, end := 0, 0; first < len(entries); first = end {
		i := entries[first] / n
		end, _ = slices.BinarySearch(entries, (i+1)*n)
		h.basis.Functions(&w.onB, h.et.Row(i), h.bt)
		h.basis.Functions(&w.onU, h.et.Row(i), u)
		for a, at := range entries {
			k, j := at/n, at%n
			h.basis.Apply(w.g.Row(a), w.onB.Row(k), u.Row(j), w.onU.Row(j), h.bt.Row(k))
		}
		kernel.Mul(dst.View(0, first, dst.Rows, end-first), -2, w.g, l.square.View(0, first, t.Cols, end-first), 0)
	}
}

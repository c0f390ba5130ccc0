package lqr

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// modalHessian applies the Hessian in the eigenvectors of Acl = TΛT⁻¹. There
// the Lyapunov solves are entrywise, and their right sides have rank m, so a
// product costs O(mn²) where Smith's sums cost O(n³) for every squaring.
//
// The eigenvectors are dear. They are computed once a loop has spent as much
// on products as they cost, or at once for a solver that follows iterates. They may
// be too ill-conditioned to use.
type modalHessian struct {
	products int  // at this gain
	eager    bool // many products are expected
	usable   bool
	tried    bool // on this gain
	basis    mateq.Modal

	// All that a product needs is here, so that it can outlive the loop's gain.
	s, l       kernel.Mat
	et, bt     kernel.Mat // E·T and B'T⁻ᵀ
	lt, tl, tt kernel.Mat // L·T⁻ᵀ, its transpose, and T'; in discrete time L·Acl' stands for L

	left, v kernel.Sparse // S, and the direction
	halves  [2]modalHalf
	modalMatrix
}

const (
	// modalMinStates is the size below which Smith's sums are as fast.
	modalMinStates = 24
	// modalAfter products cost about as much as the eigenvectors.
	modalAfter = 2
	// keepMinStates is the size from which they cost more than the iterations that
	// an old Hessian adds.
	keepMinStates = 100
)

func (h *modalHessian) reset() { h.products, h.usable, h.tried, h.eager = 0, false, false, false }

// FollowHessian tells l that it is the next iterate after the loop before, from
// which it takes over the work done for products with the Hessian. With keep set,
// [Loop.Hessian] may go on multiplying by the Hessian of an earlier iterate until l
// is closed again, which on a large plant is several times cheaper than to start on
// l's own. It reports whether it will. With l itself for before, it only says that many
// products will follow.
func (l *Loop) FollowHessian(before *Loop, keep bool) bool {
	if before == nil || before.system != l.system {
		return false
	}
	l.modal, before.modal = before.modal, l.modal
	h := &l.modal
	h.usable, h.products, h.tried, h.eager = h.usable && keep && l.drift.Rows >= keepMinStates, 0, false, true
	return h.usable
}

// apply sets dst to H[l.change] if it can.
func (h *modalHessian) apply(l *Loop, dst kernel.Mat) bool {
	h.products++
	if !h.usable && (h.products < modalAfter && !h.eager || l.drift.Rows < modalMinStates) || !h.ready(l) {
		return false
	}
	h.product(l, dst)
	return true
}

// ready reports whether there are eigenvectors to use, and tries once to find them.
func (h *modalHessian) ready(l *Loop) bool {
	if !h.usable && !h.tried {
		h.usable, h.tried = h.prepare(l), true
	}
	return h.usable
}

func (h *modalHessian) prepare(l *Loop) bool {
	if h.basis.Domain = l.system.eq.Domain; !h.basis.Factor(l.drift) {
		return false
	}
	h.et.SetProduct(1, l.e, h.basis.T, 0)
	l.square.SetTranspose(h.basis.Inverse)
	h.bt.SetProduct(1, l.system.eq.B, l.square, kernel.TransA)
	advanced, _ := l.advanced()
	h.tl.SetProduct(1, h.basis.Inverse, advanced, 0)
	h.lt.SetTranspose(h.tl)
	h.tt.SetTranspose(h.basis.T)
	h.s.Set(l.curvature())
	h.left.Set(h.s)
	h.l.Set(l.l)
	return true
}

// sharedWork is the multiply-adds of one matrix product from which the two halves of a
// product with H go to two cores. Empirical.
const sharedWork = 1 << 18

func (h *modalHessian) product(l *Loop, dst kernel.Mat) {
	h.v.Set(l.change)
	if l.change.Rows*len(h.l.Data) < sharedWork {
		h.throughP()
		h.throughL()
	} else {
		parallel.Both(h.throughP, h.throughL)
	}
	for i := range dst.Rows {
		kernel.Axpy(dst.Row(i), 1, h.halves[0].sum.Row(i), h.halves[1].sum.Row(i))
	}
}

// modalHalf is the memory for one of the two Lyapunov solves, and its terms of H[V].
type modalHalf struct{ wide, right, solution, sum kernel.Mat }

// throughP computes 2(SU − B'dP)L.
func (h *modalHessian) throughP() {
	w := &h.halves[0]
	h.v.Times(&w.wide, h.basis.T)
	w.right.SetProduct(1, w.wide, h.et, kernel.TransA)
	h.basis.Solve(&w.solution, w.right, 0) // T'·dP·T
	w.wide.SetProduct(1, h.bt, w.solution, 0)
	w.sum.SetProduct(-2, w.wide, h.tl, 0)
	h.v.Times(&w.wide, h.l)
	h.left.AddTimes(w.sum, 2, w.wide)
}

// throughL computes 2E·dL.
func (h *modalHessian) throughL() {
	w := &h.halves[1]
	h.v.Times(&w.wide, h.lt)
	w.right.SetProduct(-1, h.bt, w.wide, kernel.TransA)
	h.basis.Solve(&w.solution, w.right, mateq.Adjoint) // T⁻¹·dL·T⁻ᵀ
	w.wide.SetProduct(1, h.et, w.solution, 0)
	w.sum.SetProduct(2, w.wide, h.tt, 0)
}

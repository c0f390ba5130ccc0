package lqr

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// modalHessian applies the Hessian in the eigenvectors of Acl = TΛT⁻¹. There
// the Lyapunov solves are entrywise, and their right sides have rank m, so a
// product costs O(mn²) where Smith's sums cost O(n³) for every squaring.
//
// The eigenvectors are dear. They are computed once a loop has spent as much
// on products as they cost, or at once if they paid off last time. They may be
// ill-conditioned, so they are used only if they reproduce an ordinary product.
type modalHessian struct {
	products int  // at this gain
	eager    bool // they paid off at the last gain
	usable   bool
	failed   bool // they were tried on this gain
	basis    mateq.Modal

	// All that a product needs is here, so that it can outlive the loop's gain.
	s, l       kernel.Mat
	et, bt     kernel.Mat // E·T and B'T⁻ᵀ
	lt, tl, tt kernel.Mat // L·T⁻ᵀ, its transpose, and T'; in discrete time L·Acl' stands for L

	left, v kernel.Sparse // S, and the direction
}

const (
	// modalMinStates is the size below which Smith's sums are as fast.
	modalMinStates = 24
	// modalAfter is about how many products the eigenvectors cost.
	modalAfter = 5
	// keepMinStates is the size from which they cost more than the iterations that
	// an old Hessian adds.
	keepMinStates = 100
	// modalTolerance is the relative error that Newton's inner solve can bear.
	modalTolerance = 1e-6
)

func (h *modalHessian) reset() { h.products, h.usable, h.failed, h.eager = 0, false, false, false }

// FollowHessian tells l that it is the next iterate after the loop before, from
// which it takes over the work done for products with the Hessian. With keep set,
// [Loop.Hessian] may go on multiplying by the Hessian of an earlier iterate until l
// is closed again, which on a large plant is several times cheaper than to start on
// l's own. It reports whether it will.
func (l *Loop) FollowHessian(before *Loop, keep bool) bool {
	if before == nil || before.system != l.system {
		return false
	}
	l.modal, before.modal = before.modal, l.modal
	h := &l.modal
	paid := h.usable && h.products > modalAfter
	h.usable, h.products, h.failed, h.eager = h.usable && keep && l.drift.Rows >= keepMinStates, 0, false, paid
	return h.usable
}

// apply sets dst to H[l.change] if it can.
func (h *modalHessian) apply(l *Loop, dst kernel.Mat) bool {
	if h.products++; h.usable {
		h.product(l, dst)
		return true
	}
	if h.products < modalAfter && !h.eager || h.failed || l.drift.Rows < modalMinStates {
		return false
	}
	if h.failed = true; !h.prepare(l) {
		return false
	}
	exact, modal := kernel.New(dst.Rows, dst.Cols), kernel.New(dst.Rows, dst.Cols)
	l.hessianBySolves(exact)
	h.product(l, modal)
	kernel.Axpy(modal.Data, -1, exact.Data, modal.Data)
	h.usable = kernel.Norm(modal.Data) < modalTolerance*kernel.Norm(exact.Data)
	kernel.Copy(dst, exact)
	return true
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

func (h *modalHessian) product(l *Loop, dst kernel.Mat) {
	h.v.Set(l.change)
	h.v.Times(&l.wide, h.l)
	for i := range dst.Rows {
		clear(dst.Row(i))
	}
	h.left.AddTimes(dst, 2, l.wide)

	h.v.Times(&l.wide, h.basis.T)
	l.square.SetProduct(1, l.wide, h.et, kernel.TransA)
	l.wide.SetProduct(1, h.bt, h.basis.Solve(l.square, 0), 0) // T'·dP·T
	kernel.Mul(dst, -2, l.wide, h.tl, kernel.Add)

	h.v.Times(&l.wide, h.lt)
	l.square.SetProduct(-1, h.bt, l.wide, kernel.TransA)
	l.wide.SetProduct(1, h.et, h.basis.Solve(l.square, mateq.Adjoint), 0) // T⁻¹·dL·T⁻ᵀ
	kernel.Mul(dst, 2, l.wide, h.tt, kernel.Add)
}

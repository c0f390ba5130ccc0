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
	products int
	usable   bool
	eager    bool // they paid off on the last gain
	basis    mateq.Modal

	et, bt     kernel.Mat // E·T and B'T⁻ᵀ
	lt, tl, tt kernel.Mat // L·T⁻ᵀ, its transpose, and T'; in discrete time L·Acl' stands for L
}

const (
	// modalMinStates is the size below which Smith's sums are as fast.
	modalMinStates = 24
	// modalAfter is about how many products the eigenvectors cost.
	modalAfter = 12
	// modalTolerance is the relative error that Newton's inner solve can bear.
	modalTolerance = 1e-6
)

func (h *modalHessian) reset() {
	if h.products > 0 {
		h.eager = h.usable && h.products > modalAfter
	}
	h.products, h.usable = 0, false
}

// apply sets dst to H[l.change] if it can.
func (h *modalHessian) apply(l *Loop, dst kernel.Mat) bool {
	h.products++
	if h.usable {
		h.product(l, dst)
		return true
	}
	due := h.products == modalAfter && !h.eager || h.products == 1 && h.eager
	if !due || l.drift.Rows < modalMinStates || !h.prepare(l) {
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
	return true
}

func (h *modalHessian) product(l *Loop, dst kernel.Mat) {
	v := l.change
	l.wide.SetProduct(1, l.curvature(), v, 0)
	kernel.Mul(dst, 2, l.wide, l.l, 0)

	l.wide.SetProduct(1, v, h.basis.T, 0)
	l.square.SetProduct(1, l.wide, h.et, kernel.TransA)
	l.wide.SetProduct(1, h.bt, h.basis.Solve(l.square, 0), 0) // T'·dP·T
	kernel.Mul(dst, -2, l.wide, h.tl, kernel.Add)

	l.wide.SetProduct(1, v, h.lt, 0)
	l.square.SetProduct(-1, h.bt, l.wide, kernel.TransA)
	l.wide.SetProduct(1, h.et, h.basis.Solve(l.square, mateq.Adjoint), 0) // T⁻¹·dL·T⁻ᵀ
	kernel.Mul(dst, 2, l.wide, h.tt, kernel.Add)
}

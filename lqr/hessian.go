package lqr

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// Hessian sets dst, which has the size of K, to H[V], the derivative of ∇J along v.
// H is symmetric, so this is also the backward pass of ∇J. With U = VC, and the
// symbols of the package comment:
//
//	dP = lyap(Acl, U'E + E'U)
//	dL = lyap(Acl', −BULT' − TLU'B')      H[V] = 2((SU − B'dP T)L + E dL)C'
func (l *Loop) Hessian(dst, v *mat.Dense) error {
	l.products++
	return l.hessian(dst, v, nil, l.modalFactor || l.products >= modalMinProducts)
}

// HessianOn is [Loop.Hessian] for a caller that will take many products, and needs only
// some entries of each. They are numbered as for [Loop.HessianMatrix], and nil means all.
// Each other entry of dst is the product's too, or else zero.
//
// Deprecated: It serves only the solvers. Use [Loop.Hessian].
func (l *Loop) HessianOn(dst, v *mat.Dense, entries []int) error {
	return l.hessian(dst, v, entries, true)
}

// hessian uses the eigenvectors if many products are expected, and otherwise two Lyapunov solves.
func (l *Loop) hessian(dst, v *mat.Dense, entries []int, many bool) error {
	if err := l.checkDerivative(dst); err != nil {
		return err
	}
	if err := l.system.checkSize("the direction", v); err != nil {
		return err
	}
	if !l.areEntries(entries) {
		return fmt.Errorf("give entries from 0 to %d in rising order", len(l.k.Data)-1)
	}
	if many && l.drift.Rows >= modalMinStates && l.hasEigenvectors() {
		l.modal.product(kernel.Of(dst), kernel.Of(v), entries)
		return nil
	}
	l.setChange(kernel.Of(v))
	l.hessianBySolves(l.feedbackDerivative(dst))
	l.toGainDerivative(dst)
	return nil
}

// feedbackDerivative returns the matrix in which to compute a derivative with respect to
// F = KC. With state feedback that is dst itself.
func (l *Loop) feedbackDerivative(dst *mat.Dense) kernel.Mat {
	if !l.system.OutputFeedback() {
		return kernel.Of(dst)
	}
	l.byFeedback.Resize(l.f.Rows, l.f.Cols)
	return l.byFeedback
}

// toGainDerivative sets dst to that derivative times C', which is the one with respect to K.
func (l *Loop) toGainDerivative(dst *mat.Dense) {
	if l.system.OutputFeedback() {
		kernel.Mul(kernel.Of(dst), 1, l.byFeedback, l.system.ct, 0)
	}
}

// transitionTimesL returns TL and its transpose, where T is Acl in discrete time, and otherwise I.
func (l *Loop) transitionTimesL() (tl, lt kernel.Mat) {
	if !l.system.discrete() {
		return l.l, l.l
	}
	if !l.hasTL {
		l.tl.Set(l.l)
		kernel.Mul(l.tl, 1, l.drift, l.l, kernel.Add)
		l.lt.SetTranspose(l.tl)
		l.hasTL = true
	}
	return l.tl, l.lt
}

// hessianBySolves sets dst to the derivative of 2EL along l.change.
func (l *Loop) hessianBySolves(dst kernel.Mat) {
	s, u := l.system, l.change
	tl, lt := l.transitionTimesL()
	l.wide.SetProduct(1, u, lt, 0)
	l.square.SetProduct(-1, s.eq.B, l.wide, 0)
	l.square.AddTranspose(1)
	l.solver().Solve(l.square, mateq.Adjoint|mateq.Unchecked)
	kernel.Mul(dst, 2, l.e, l.square, 0)

	l.square.SetProduct(1, u, l.e, kernel.TransA)
	l.square.AddTranspose(1)
	l.solver().Solve(l.square, mateq.Unchecked)
	l.wide.SetProduct(1, l.curvature(), u, 0)
	if s.discrete() {
		l.step.SetProduct(1, s.eq.B, l.square, kernel.TransA)
		kernel.Mul(dst, -2, l.step, tl, kernel.Add)
	} else { // T = I, which saves a product
		kernel.Mul(l.wide, -1, s.eq.B, l.square, kernel.TransA|kernel.Add)
	}
	kernel.Mul(dst, 2, l.wide, l.l, kernel.Add)
}

// CovarianceGradient sets dst, which has the size of K, to the gradient of <W, L>
// with respect to K, which is the backward pass of [Loop.Covariance]:
//
//	Y = lyap(Acl, W + W')      dst = −B'YTLC'
func (l *Loop) CovarianceGradient(dst, w *mat.Dense) error {
	if err := l.checkDerivative(dst); err != nil {
		return err
	}
	if n := l.drift.Rows; !isSquare(w, n) {
		return fmt.Errorf("W must be %d×%d, the size of L", n, n)
	}
	l.square.Set(kernel.Of(w))
	l.throughCovariance(l.feedbackDerivative(dst))
	l.toGainDerivative(dst)
	return nil
}

// throughCovariance sets dst to −B'YTL for the W in l.square.
func (l *Loop) throughCovariance(dst kernel.Mat) {
	l.square.AddTranspose(1)
	l.solver().Solve(l.square, mateq.Unchecked)
	l.wide.SetProduct(1, l.system.eq.B, l.square, kernel.TransA)
	tl, _ := l.transitionTimesL()
	kernel.Mul(dst, -1, l.wide, tl, 0)
}

// MetricGradient sets dst, which has the size of K, to the gradient of
// <wLeft, left> + <wRight, right> with respect to K, which is the backward pass of
// [Loop.Metric]. A nil wLeft counts as zero. The right factor gives
// [Loop.CovarianceGradient] of C'·wRight·C. The left one is constant in continuous
// time, and otherwise adds
//
//	Z = lyap(Acl', B(wLeft + wLeft')B')      EZC'
func (l *Loop) MetricGradient(dst, wLeft, wRight *mat.Dense) error {
	if err := l.checkDerivative(dst); err != nil {
		return err
	}
	s := l.system
	if m, n := s.Dims(); wLeft != nil && !isSquare(wLeft, m) || !isSquare(wRight, n) {
		return fmt.Errorf("the weights must be %d×%[1]d and %d×%[2]d, the sizes of the metric's factors", m, n)
	}
	if s.OutputFeedback() {
		l.step.SetProduct(1, kernel.Of(wRight), s.c, 0)
		l.square.SetProduct(1, s.ct, l.step, 0)
	} else {
		l.square.Set(kernel.Of(wRight))
	}
	full := l.feedbackDerivative(dst)
	l.throughCovariance(full)
	if s.discrete() && wLeft != nil {
		l.step.SetTranspose(s.eq.B)
		l.wide.SetProduct(1, kernel.Of(wLeft), l.step, 0)
		l.square.SetProduct(1, s.eq.B, l.wide, 0)
		l.addThroughCostToGo(full)
	}
	l.toGainDerivative(dst)
	return nil
}

func isSquare(d *mat.Dense, n int) bool {
	if missing(d) {
		return false
	}
	rows, cols := d.Dims()
	return rows == n && cols == n
}

func (l *Loop) checkDerivative(dst *mat.Dense) error {
	if !l.stable {
		return ErrUnstable
	}
	l.differentiate()
	return l.system.checkSize("the destination", dst)
}

package lqr

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// Hessian sets the m×n dst to H[V], the derivative of ∇J along v. H is
// symmetric, so this is also the backward pass of ∇J.
//
//	Acl'dP + dP Acl + V'E + E'V   = 0
//	Acl dL + dL Acl' − BVL − LV'B' = 0      H[V] = 2(RV − B'dP)L + 2E dL
func (l *Loop) Hessian(dst, v *mat.Dense) error {
	if err := l.checkDerivative(dst); err != nil {
		return err
	}
	if err := l.system.checkSize("the direction", v); err != nil {
		return err
	}
	l.change.Set(kernel.Of(v))
	if !l.modal.apply(l, kernel.Of(dst)) {
		l.hessianBySolves(kernel.Of(dst))
	}
	return nil
}

// hessianBySolves sets dst to H[l.change].
func (l *Loop) hessianBySolves(dst kernel.Mat) {
	s, v := l.system, l.change
	l.wide.SetProduct(1, v, l.l, 0)
	l.square.SetProduct(-1, s.eq.B, l.wide, 0)
	l.square.AddTranspose(1)
	l.lyapunov.Solve(l.square, mateq.Adjoint|mateq.Unchecked)
	kernel.Mul(dst, 2, l.e, l.square, 0)

	l.square.SetProduct(1, v, l.e, kernel.TransA)
	l.square.AddTranspose(1)
	l.lyapunov.Solve(l.square, mateq.Unchecked)
	l.wide.SetProduct(1, s.r, v, 0)
	kernel.Mul(l.wide, -1, s.eq.B, l.square, kernel.TransA|kernel.Add)
	kernel.Mul(dst, 2, l.wide, l.l, kernel.Add)
}

// CovarianceGradient sets the m×n dst to the gradient of <W, L> with respect
// to K, which is the backward pass of [Loop.Covariance]:
//
//	Acl'Y + Y Acl + W + W' = 0      dst = −B'YL
func (l *Loop) CovarianceGradient(dst, w *mat.Dense) error {
	if err := l.checkDerivative(dst); err != nil {
		return err
	}
	if n := l.acl.Rows; !isSquare(w, n) {
		return fmt.Errorf("W must be %d×%d, the size of L", n, n)
	}
	l.square.Set(kernel.Of(w))
	l.square.AddTranspose(1)
	l.lyapunov.Solve(l.square, mateq.Unchecked)
	l.wide.SetProduct(1, l.system.eq.B, l.square, kernel.TransA)
	kernel.Mul(kernel.Of(dst), -1, l.wide, l.l, 0)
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

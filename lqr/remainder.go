package lqr

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// remainder is what [Loop.Remainder] computes once for a gain.
type remainder struct {
	of       *Loop      // nil until it is computed
	time     float64    // τ
	h, omega float64    // ω is zero where there is no estimate
	f        kernel.Mat // (I − hΔ)⁻¹, which is the F of this file
	inverter kernel.Inverter

	b, bt, n, nt kernel.Mat // b = FB and N = FTL, with their transposes
	eb, en       kernel.Mat // Eb and EN

	u         kernel.Sparse
	ut, small kernel.Mat // scratch
}

// timeFraction is h/τ. It is below 1 since the slowest modes dominate τ. On generated
// plants, adaptive layers did best with a quarter to a half.
const timeFraction = 1.0 / 3

// Remainder sets dst, which has the size of K, to an estimate of what the Hessian adds
// to the metric, H[V] − 2SV·CLC', for the price of a few products. It is symmetric, and
// does not depend on units.
//
// In the formula of [Loop.Hessian], it replaces lyap(Acl', W) by ωFWF', and likewise
// lyap(Acl, W). That is the first term of Smith's series. It is most accurate for modes
// with a time constant near h, which follows the mean time τ = <P, L>/J that the cost lasts:
//
//	F = (I − hΔ)⁻¹      continuous: Δ = Acl,     h = τ/3,       ω = 2h
//	                    discrete:   Δ = Acl − I, h = (τ − 1)/3, ω = 2h + 1
//
// Deprecated: It serves only the solvers. Use [Loop.Hessian].
func (l *Loop) Remainder(dst, v *mat.Dense) error {
	if err := l.beginRemainder(dst, v); err != nil {
		return err
	}
	r, full := &l.remainder, l.feedbackDerivative(dst)
	if r.omega == 0 {
		dst.Zero()
		return nil
	}
	// With U = VC, the result is −2ω(Eb·UN' + (Eb)'·UN + EN·U'b' + b'U'·EN)C'.
	l.setChange(kernel.Of(v))
	r.u.Set(l.change)
	r.u.Times(&l.wide, r.nt)
	kernel.Mul(full, -2*r.omega, r.eb, l.wide, 0)
	r.u.Times(&l.wide, r.n)
	kernel.Mul(full, -2*r.omega, r.eb, l.wide, kernel.TransA|kernel.Add)
	r.ut.SetTranspose(l.change)
	r.small.SetProduct(1, r.en, r.ut, 0)
	kernel.Mul(full, -2*r.omega, r.small, r.bt, kernel.Add)
	r.u.Times(&r.small, r.b)
	kernel.Mul(full, -2*r.omega, r.small, r.en, kernel.TransA|kernel.Add)
	l.toGainDerivative(dst)
	return nil
}

// beginRemainder checks the arguments, and computes what all products at this gain share.
func (l *Loop) beginRemainder(dst *mat.Dense, directions ...*mat.Dense) error {
	if err := l.checkDerivative(dst); err != nil {
		return err
	}
	for _, v := range directions {
		if err := l.system.checkSize("the direction", v); err != nil {
			return err
		}
	}
	r := &l.remainder
	if r.of == l {
		return nil
	}
	l.releaseIfLarge()
	r.of, r.time = l, kernel.Dot(l.p.Data, l.l.Data)/l.cost
	step := 0.0 // the least value of τ
	if l.system.discrete() {
		step = 1
	}
	r.h = timeFraction * (r.time - step)
	r.omega = 2*r.h + step
	if !(r.omega > 0 && r.omega <= math.MaxFloat64) || !r.setF(l.drift) { // as where J = 0
		r.omega = 0
		return nil
	}
	tl, _ := l.transitionTimesL()
	r.b.SetProduct(1, r.f, l.system.eq.B, 0)
	r.n.SetProduct(1, r.f, tl, 0)
	if mateq.LowMemory(r.f.Rows) { // only the backward pass needs F again
		mateq.Release(&r.f)
	}
	r.bt.SetTranspose(r.b)
	r.nt.SetTranspose(r.n)
	r.eb.SetProduct(1, l.e, r.b, 0)
	r.en.SetProduct(1, l.e, r.n, 0)
	return nil
}

// setF computes F, and reports whether the inverse exists.
func (r *remainder) setF(drift kernel.Mat) bool {
	r.f.SetScaled(-r.h, drift)
	r.f.AddDiagonal(1)
	if !r.inverter.Invert(r.f) {
		return false
	}
	mateq.SparsifyInverse(r.f)
	return true
}

// RemainderGradient sets dst, which has the size of K, to the gradient of
// <Z, Remainder[V]> with respect to K, which is the backward pass of [Loop.Remainder].
// It takes two Lyapunov solves, and allocates.
//
// Deprecated: It serves only the adaptive layer. Use ops for graphs.
func (l *Loop) RemainderGradient(dst, z, v *mat.Dense) error {
	if err := l.beginRemainder(dst, z, v); err != nil {
		return err
	}
	r, s, full := &l.remainder, l.system, l.feedbackDerivative(dst)
	if r.omega == 0 {
		dst.Zero()
		return nil
	}
	if r.f.Rows == 0 {
		r.setF(l.drift)
	}
	// Each dX is the gradient for X. That for hΔ is F'(db·b' + dN·N').
	dE, dB, dN := l.remainderFactors(kernel.Of(z), kernel.Of(v))
	var dScaled, dDrift, dL, dP kernel.Mat
	l.square.SetProduct(1, dB, r.bt, 0)
	kernel.Mul(l.square, 1, dN, r.nt, kernel.Add)
	dScaled.SetProduct(1, r.f, l.square, kernel.TransA)
	dTime := timeFraction * (kernel.Dot(dScaled.Data, l.drift.Data) + 2*kernel.Dot(dE.Data, l.e.Data)/r.omega)
	dL.SetProduct(1, r.f, dN, kernel.TransA)
	dP.SetProduct(-1, s.eq.B, dE, 0) // E = RKC − N' − B'PT
	dDrift.SetScaled(r.h, dScaled)
	if s.discrete() { // T = I + Δ
		kernel.Mul(dDrift, 1, dL, l.l, kernel.Add)
		l.square.Set(dL)
		kernel.Mul(dL, 1, l.drift, l.square, kernel.TransA|kernel.Add)
		l.square.SetTranspose(dP)
		dP.Set(l.square) // only its symmetric part counts
		kernel.Mul(dP, 1, l.drift, l.square, kernel.Add)
	}
	// τ = <P, L>/<P, Sx>
	kernel.Axpy(dL.Data, dTime/l.cost, l.p.Data, dL.Data)
	kernel.Axpy(dP.Data, dTime/l.cost, l.l.Data, dP.Data)
	kernel.Axpy(dP.Data, -dTime*r.time/l.cost, s.sx.Data, dP.Data)

	l.square.Set(dL)
	l.throughCovariance(full)
	l.square.Set(dP)
	l.addThroughCostToGo(full)
	kernel.Mul(full, 1, l.curvature(), dE, kernel.Add)
	kernel.Mul(full, -1, s.eq.B, dDrift, kernel.TransA|kernel.Add)
	l.toGainDerivative(dst)
	return nil
}

// remainderFactors returns the gradients of <Z, Remainder[V]> for E, b and N. That is
// φ(ZC, VC) + φ(VC, ZC), where φ(Y, U) = −2ω<E'Y, bUN' + NU'b'>.
func (l *Loop) remainderFactors(z, v kernel.Mat) (dE, dB, dN kernel.Mat) {
	r, m, n := &l.remainder, l.e.Rows, l.e.Cols
	dE, dB, dN = kernel.New(m, n), kernel.New(n, m), kernel.New(n, n)
	var pair [2]kernel.Mat
	for i, direction := range []kernel.Mat{z, v} {
		l.setChange(direction)
		pair[i].Set(l.change)
	}
	var un, nu, bu kernel.Mat
	for i, u := range pair {
		y := pair[1-i]
		un.SetProduct(1, u, r.nt, 0)
		l.square.SetProduct(1, r.b, un, 0)
		l.square.AddTranspose(1)
		kernel.Mul(dE, -2*r.omega, y, l.square, kernel.Add)

		l.square.SetProduct(1, l.e, y, kernel.TransA)
		l.square.AddTranspose(1)
		nu.SetTranspose(un)
		kernel.Mul(dB, -2*r.omega, l.square, nu, kernel.Add)
		bu.SetProduct(1, r.b, u, 0)
		kernel.Mul(dN, -2*r.omega, l.square, bu, kernel.Add)
	}
	return dE, dB, dN
}

// addThroughCostToGo adds to dst the gradient of <W, P> with respect to KC, for the W
// in l.square: with Z = lyap(Acl', W + W'), it is EZ.
func (l *Loop) addThroughCostToGo(dst kernel.Mat) {
	l.square.AddTranspose(1)
	l.solver().Solve(l.square, mateq.Adjoint|mateq.Unchecked)
	kernel.Mul(dst, 1, l.e, l.square, kernel.Add)
}

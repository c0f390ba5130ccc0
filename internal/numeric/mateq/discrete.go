package mateq

import (
	"cmp"
	"context"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// toContinuous replaces a, g and q of a discrete equation by those of a continuous
// one with the same solution. The Cayley map z ↦ (z − 1)/(z + 1) takes the symplectic
// pencil to a Hamiltonian, and needs no inverse of A:
//
//	[a −g; −q −a'] ← [2I + a, g; −q, 2I + a']⁻¹ [a −g; −q −a']
func (r *Riccati) toContinuous() bool {
	n := r.a.Rows
	r.setHamiltonian(&r.pencil[0])
	h, sum := r.pencil[0], &r.pencil[1]
	sum.Set(h)
	for i := range 2 * n {
		for j, x := range sum.Row(i)[n:] {
			sum.Row(i)[n+j] = -x
		}
	}
	sum.AddDiagonal(2)
	if !r.inverter.Invert(*sum) {
		return false
	}
	top, bottom := sum.View(0, 0, n, 2*n), sum.View(n, 0, n, 2*n)
	left, right := h.View(0, 0, 2*n, n), h.View(0, n, 2*n, n)
	kernel.Mul(r.a, 1, top, left, 0)
	kernel.Mul(r.g, -1, top, right, kernel.Symmetric)
	kernel.Mul(r.q, -1, bottom, left, kernel.Symmetric)
	return true
}

// setDiscreteGain sets S = R + B'XB and K = S⁻¹(B'XA + N'). It reports whether S
// is positive definite.
func (r *Riccati) setDiscreteGain(eq *Equation) bool {
	r.v.SetProduct(1, eq.B, r.X, kernel.TransA)
	r.S.Set(eq.R)
	kernel.Mul(r.S, 1, r.v, eq.B, kernel.Add)
	r.S.AddTranspose(0.5)
	r.K.SetProduct(1, r.v, eq.A, 0)
	if eq.Nt.Rows > 0 {
		kernel.Axpy(r.K.Data, 1, eq.Nt.Data, r.K.Data)
	}
	if r.SingularS = false; !r.cholesky.Definite(r.S, 0, float64(r.S.Rows)*kernel.Eps) {
		// The solution is semidefinite, so its S is at least R. With a definite R or an
		// indefinite X, the fault lies in this X and not in the equation.
		r.SingularS = eq.SingularR && r.cholesky.Definite(r.X, usableCorrection*cmp.Or(kernel.MaxAbs(r.X.Data), 1), 0)
		return false
	}
	r.cholesky.SolveColumns(r.K)
	return true
}

// regularisations are the relative amounts by which solveRegularised raises the weights. They are
// empirical: the first leaves Newton few steps, and the second is well-conditioned.
var regularisations = [...]float64{1e-6, 1}

// solveRegularised is for a singular or nearly singular R. It starts from the solution
// for larger, definite weights. The gain of that X is stable, and Newton's method
// converges from any stable gain (Hewer 1971).
func (r *Riccati) solveRegularised(ctx context.Context, eq *Equation) bool {
	e := &r.regularised
	e.Domain, e.A, e.B, e.Nt = eq.Domain, eq.A, eq.B, eq.Nt
	largest := cmp.Or(kernel.MaxAbs(eq.Q.Data), 1)
	for _, share := range regularisations {
		e.Q.Set(eq.Q)
		e.R.Set(eq.R)
		for j := range e.R.Rows {
			e.R.Row(j)[j] *= 1 + share
		}
		for i := range e.Q.Rows {
			more := share * cmp.Or(math.Abs(eq.Q.At(i, i)), largest)
			e.Q.Row(i)[i] += more
			for j, b := range eq.B.Row(i) {
				e.R.Row(j)[j] += more * b * b
			}
		}
		if e.DivideByR(&r.cholesky); e.SingularR {
			r.SingularS = eq.SingularR // an input costs nothing and does nothing
			return false
		}
		if r.solveFrom(ctx, e, eq) {
			return true
		}
	}
	return false
}

// Signs that Newton's method was closing in on a pole on the unit circle.
const (
	// It then converges linearly, with the rate ½ (Guo 1998). From the regularised
	// start, quadratic convergence takes fewer than linearSteps. Empirical.
	linearSteps = 8
	// Round-off stops it about √ε from the circle; circleGap adds a safety factor.
	circleGap = 1e-6
)

// poleNearCircle returns the pole that the last solve was driving to the unit circle, if
// there is one. That shows a mode that costs nothing, where R has no inverse with
// which to look for it.
func (r *Riccati) poleNearCircle() (Mode, bool) {
	if r.steps < linearSteps {
		return Mode{}, false
	}
	for _, v := range new(Spectrum).Values(r.lyapunov.a) {
		if Discrete.Excess(v) > -circleGap*r.lyapunov.norm && imag(v) >= 0 {
			return Mode{Value: zeroSmallParts(Discrete.Pole(v), shownAsZero)}, true
		}
	}
	return Mode{}, false
}

// negligibleCorrection, relative to X, shows that round-off in the residual does no harm.
const negligibleCorrection = 1e-14

// needsDoubleDouble reports whether Newton's method, which ended with that relative
// correction, is to go on with residuals in twice the precision. They are about a
// hundred times slower, and recover the digits that a slow pole or a large gain costs.
func (r *Riccati) needsDoubleDouble(eq *Equation, correction float64) bool {
	return eq.Domain == Discrete &&
		(r.IllConditioned || correction > negligibleCorrection && r.lyapunov.smith.amplification() > harmlessAmplification)
}

// setDDResidual is setResidual in twice the precision.
func (r *Riccati) setDDResidual(eq *Equation) {
	n, m := eq.B.Rows, eq.B.Cols
	r.extended.set(Discrete, eq.Feedback(r.K, kernel.Mat{}), r.X)
	k := r.extended.feedback
	r.rk = kernel.Grow(r.rk, n*m)
	for at := range r.rk {
		r.rk[at] = mixedDot(eq.R.Row(at%m), k[at/m*m:])
	}
	r.v.Resize(n, m)
	if clear(r.v.Data); eq.Nt.Rows > 0 {
		kernel.Transpose(r.v, eq.Nt)
	}
	r.t.Resize(n, n)
	r.extended.residualInto(r.t, func(i, j int) dd {
		cross := mixedDot(r.v.Row(i), k[j*m:]).plus(mixedDot(r.v.Row(j), k[i*m:]))
		return ddDot(k[i*m:][:m], r.rk[j*m:]).minus(cross).plus(dd{hi: eq.Q.At(i, j)})
	})
}

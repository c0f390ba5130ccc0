package mateq

import (
	"cmp"
	"context"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// toContinuous replaces a, g and q of a discrete equation by those of a continuous
// one with the same solution. The map z ↦ (z − 1)/(z + 1) takes the symplectic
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

// easings are the shares by which solveEased raises the weights. They are
// empirical: the first leaves Newton few steps, and the second is well-conditioned.
var easings = [...]float64{1e-6, 1}

// solveEased serves a singular or nearly singular R. It starts from the solution
// for larger, definite weights. The gain of that X is stable, and Newton's method
// converges from any stable gain (Hewer 1971).
func (r *Riccati) solveEased(ctx context.Context, eq *Equation) bool {
	e := &r.eased
	e.Domain, e.A, e.B, e.Nt = eq.Domain, eq.A, eq.B, eq.Nt
	largest := cmp.Or(kernel.MaxAbs(eq.Q.Data), 1)
	for _, share := range easings {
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
	// It then only halves its error in each step. From the eased start, quadratic
	// convergence takes fewer than creepingSteps. Empirical.
	creepingSteps = 8
	// Round-off stops it about √ε from the circle; creepingGap adds a cushion.
	creepingGap = 1e-6
)

// creptTo returns the pole that the last solve was driving to the unit circle, if
// there is one. That shows a mode that costs nothing, where R has no inverse with
// which to look for it.
func (r *Riccati) creptTo() (Mode, bool) {
	if r.steps < creepingSteps {
		return Mode{}, false
	}
	for _, v := range new(Spectrum).Values(r.lyapunov.a) {
		if Discrete.Excess(v) > -creepingGap*r.lyapunov.norm && imag(v) >= 0 {
			return Mode{Value: tidy(Discrete.Pole(v), shownAsZero)}, true
		}
	}
	return Mode{}, false
}

// cleanCorrection, relative to X, shows that round-off in the residual does no harm.
const cleanCorrection = 1e-14

// needsSharpening reports whether Newton's method, which ended with that relative
// correction, is to go on with residuals in twice the precision. They are about a
// hundred times slower, and win back the digits that a slow pole or a large gain costs.
func (r *Riccati) needsSharpening(eq *Equation, correction float64) bool {
	return eq.Domain == Discrete &&
		(r.Doubtful || correction > cleanCorrection && r.lyapunov.smith.amplification() > harmlessAmplification)
}

// setSharpResidual is setResidual in twice the precision.
func (r *Riccati) setSharpResidual(eq *Equation) {
	n, m := eq.B.Rows, eq.B.Cols
	r.wide.set(Discrete, eq.Feedback(r.K, kernel.Mat{}), r.X)
	k := r.wide.feedback
	r.rk = kernel.Grow(r.rk, n*m)
	for at := range r.rk {
		r.rk[at] = mixedDot(eq.R.Row(at%m), k[at/m*m:])
	}
	r.v.Resize(n, m)
	if clear(r.v.Data); eq.Nt.Rows > 0 {
		kernel.Transpose(r.v, eq.Nt)
	}
	r.t.Resize(n, n)
	r.wide.residualInto(r.t, func(i, j int) wide {
		cross := mixedDot(r.v.Row(i), k[j*m:]).plus(mixedDot(r.v.Row(j), k[i*m:]))
		return wideDot(k[i*m:][:m], r.rk[j*m:]).minus(cross).plus(wide{hi: eq.Q.At(i, j)})
	})
}

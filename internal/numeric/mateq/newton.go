package mateq

import (
	"context"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// When Newton's corrections stop. They are measured relative to X.
const (
	// After exactCorrection, the next would be round-off.
	exactCorrection = 1e-12
	// A correction above stalledRatio times the last has stopped shrinking: even
	// with poles on the axis, each is about half the last. X is then kept, and marked
	// [Riccati.IllConditioned], if that correction is at most usableCorrection. Both are empirical,
	// and trade refusing a hard plant against a gain of few digits.
	stalledRatio     = 0.9
	usableCorrection = 1e-4
	// maxNewtonSteps is enough to reach exactCorrection by halving, with some to spare.
	maxNewtonSteps = 60
)

// Signs of an ill-conditioned equation. They are empirical: lower values raise more false
// alarms, and higher ones miss more poles near the axis.
const (
	// manySquarings in the Smith iteration put a pole about a million times
	// nearer the axis than the shift.
	manySquarings = 20
	// manyNewtonSteps are more than quadratic convergence needs from so good a start.
	manyNewtonSteps = 3
)

// refine takes X from balanced units and corrects it by Newton's method (Kleinman 1968, Hewer
// 1971), in defect-correction form: with K the gain of X and F the drift of A − BK,
//
//	F'D + DF + residual(X) = 0,   X ← X + D,
//
// with F'DF too in discrete time. It goes on while the corrections D shrink, and then, if
// round-off in the residual matters, again with residuals in double-double. It reports
// false at an unstable closed loop, or without convergence.
func (r *Riccati) refine(ctx context.Context, eq *Equation) bool {
	if LowMemory(r.X.Rows) {
		Release(&r.a, &r.g, &r.q, &r.pencil[0], &r.pencil[1])
	}
	r.X.AddTranspose(0.5)
	size := kernel.Norm(r.X.Data)
	r.scaling.scale(r.X, -1, -1)
	previous, doubleDouble := math.Inf(1), false
	for step := 0; step < maxNewtonSteps && ctx.Err() == nil; step++ {
		if !doubleDouble {
			r.steps = step
		}
		if !r.setGain(eq) {
			return false
		}
		eq.SetLoop(&r.loop, r.K)
		eq.Domain.SetDrift(&r.w, eq.A)
		r.lyapunov.Tune(&r.Tuning, r.loop, r.w)
		if !r.lyapunov.Factor(r.loop, &r.Tuning) {
			return false
		}
		r.IllConditioned = r.IllConditioned || r.lyapunov.path != bySmith || r.lyapunov.smith.count > manySquarings

		if eq.Nt.Rows > 0 {
			// A cross weight can cancel X, but not the round-off that Q leaves in it.
			size = max(size, r.balancedNorm(eq.Q)/r.lyapunov.operatorNorm())
		}
		if doubleDouble {
			r.setDDResidual(eq)
		} else {
			r.setResidual(eq)
		}
		form := Unchecked // near the solution, a correction needs few digits
		if r.IllConditioned {
			form = 0
		}
		if !r.lyapunov.Solve(r.t, form) {
			return false
		}
		correction := r.balancedNorm(r.t)
		stalled := correction > stalledRatio*previous && correction <= usableCorrection*size
		if !doubleDouble && (stalled || correction <= exactCorrection*size) && r.needsDoubleDouble(eq, correction/size) {
			previous, doubleDouble = math.Inf(1), true
			continue
		}
		if stalled {
			r.IllConditioned = true
			return true
		}
		kernel.Axpy(r.X.Data, 1, r.t.Data, r.X.Data)
		if correction <= exactCorrection*size {
			r.IllConditioned = r.IllConditioned || r.steps > manyNewtonSteps
			return r.setGain(eq)
		}
		previous, size = correction, r.balancedNorm(r.X)
	}
	return false
}

// balancedNorm returns the norm that a weight has in balanced units.
func (r *Riccati) balancedNorm(x kernel.Mat) float64 {
	r.u.Set(x)
	r.scaling.scale(r.u, 1, 1)
	return kernel.Norm(r.u.Data)
}

// setGain sets K and S from X, and reports whether there is such a K.
func (r *Riccati) setGain(eq *Equation) bool {
	if eq.Domain == Discrete {
		return r.setDiscreteGain(eq)
	}
	r.S.Set(eq.R)
	r.K.SetProduct(1, eq.RinvBt, r.X, 0)
	if eq.Nt.Rows > 0 {
		kernel.Axpy(r.K.Data, 1, eq.RinvNt.Data, r.K.Data)
	}
	return true
}

// setResidual sets t to the equation's left side. It overwrites loop.
func (r *Riccati) setResidual(eq *Equation) {
	if eq.Domain == Discrete {
		// This is the closed loop's Stein equation, which an error in K changes
		// only to second order.
		Discrete.setChange(&r.t, &r.u, r.X, r.loop)
		eq.SetWeight(&r.u, &r.v, r.K)
		kernel.Axpy(r.t.Data, 1, r.u.Data, r.t.Data)
		return
	}
	// It is Q + Y + Y', with Y = X(A − BK/2) − NK/2.
	kernel.Axpy(r.loop.Data, 1, eq.A.Data, r.loop.Data)
	r.t.SetProduct(0.5, r.X, r.loop, 0)
	if eq.Nt.Rows > 0 {
		kernel.Mul(r.t, -0.5, eq.Nt, r.K, kernel.TransA|kernel.Add)
	}
	r.t.AddTranspose(1)
	kernel.Axpy(r.t.Data, 1, eq.Q.Data, r.t.Data)
}

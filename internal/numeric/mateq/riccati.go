package mateq

import (
	"context"
	"errors"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// ErrNoSolution reports that no stabilising solution was found.
var ErrNoSolution = errors.New("no stabilising solution of the Riccati equation")

// Riccati finds the stabilising X of A'X + XA − XBR⁻¹B'X + Q = 0.
type Riccati struct {
	X, K kernel.Mat // K = R⁻¹B'X
	// Tuning is fitted to the closed loop A − BK.
	Tuning Tuning
	// Doubtful is set where the solution was hard to find, as it is when
	// the Hamiltonian has an eigenvalue on the axis.
	Doubtful bool

	scaling          Scaling
	a, g, q          kernel.Mat // A, G = BR⁻¹B' and Q, balanced; doubling overwrites them
	w, t, u, v, loop kernel.Mat // scratch
	inverter         kernel.Inverter
	lyapunov         Lyapunov
	proof            Proof
}

// Equation holds the data of a Riccati equation.
type Equation struct {
	A, B, Q kernel.Mat
	RinvBt  kernel.Mat // R⁻¹B'
}

// Solve finds a K that is proved stable. It returns ErrNoSolution, or the
// context's error, if it fails.
func (r *Riccati) Solve(ctx context.Context, eq *Equation) error {
	r.Doubtful = false
	r.balance(eq)
	if r.double(ctx) && r.refine(ctx, eq) && r.proved(eq) {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	r.Doubtful = true
	r.balance(eq)
	if r.orderedSchur() && r.refine(ctx, eq) && r.proved(eq) {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return ErrNoSolution
}

func (r *Riccati) proved(eq *Equation) bool {
	return r.proof.Stable(Feedback{eq.A, eq.B, r.K}, &r.lyapunov)
}

func (r *Riccati) balance(eq *Equation) {
	r.a.Set(eq.A)
	r.q.Set(eq.Q)
	r.g.SetProduct(1, eq.B, eq.RinvBt, kernel.Symmetric)
	r.scaling.balanceHamiltonian(r.a, r.g, r.q)
}

// When doubling stops. Its A tends to zero if there is a stabilising solution.
const (
	// maxDoublings stands for 2⁴⁵ plain steps. Empirical: poles that need more are
	// all but on the axis, and are left to the Schur form.
	maxDoublings = 45
	// doublingConverged limits ‖A‖², which is about the error in X. Newton's step
	// in refine then squares that error.
	doublingConverged = 1e-14
	// doublingDiverged limits ‖A‖² too: one more squaring would overflow it.
	doublingDiverged = 1e200
)

// double sets X, in balanced units, by the structure-preserving doubling of
// Chu, Fan and Lin (2005): with W = (I + GX)⁻¹,
//
//	X += A'XWA,   G += AWGA',   A ← AWA.
func (r *Riccati) double(ctx context.Context) bool {
	if !r.cayley() {
		return false
	}
	for range maxDoublings {
		r.w.SetProduct(1, r.g, r.X, 0)
		r.w.AddDiagonal(1)
		if ctx.Err() != nil || !r.inverter.Invert(r.w) {
			return false
		}
		r.v.SetProduct(1, r.w, r.a, 0)
		r.t.SetProduct(1, r.X, r.v, 0)
		kernel.Mul(r.X, 1, r.a, r.t, kernel.TransA|kernel.Add|kernel.Symmetric)
		r.u.SetTranspose(r.a)
		r.t.SetProduct(1, r.a, r.v, 0)
		r.a, r.t = r.t, r.a
		if squares := kernel.Dot(r.a.Data, r.a.Data); !(squares > doublingConverged && squares < doublingDiverged) {
			return squares < 1 // it stopped at the lower limit
		}
		r.v.SetProduct(1, r.g, r.u, 0)
		r.t.SetProduct(1, r.w, r.v, 0)
		kernel.Mul(r.g, 1, r.u, r.t, kernel.TransA|kernel.Add|kernel.Symmetric)
	}
	return false
}

// shiftShare sets the shift p from an estimate of the poles' root mean square.
// Its size is empirical, and affects the number of doublings. Its digits only keep
// p off round numbers, since p must not be an eigenvalue of A.
const shiftShare = 0.6347

// cayley starts the doubling. With M = (A − pI)⁻¹ and V = (M⁻¹ + GM'Q)⁻¹,
//
//	A ← I + 2pV,   G ← 2p VGM',   X ← 2p V'QM.
func (r *Riccati) cayley() bool {
	n := r.a.Rows
	squares := kernel.Dot(r.a.Data, r.a.Data) + kernel.Dot(r.g.Data, r.q.Data)
	p := shiftShare * math.Sqrt(squares/float64(n))
	r.v.Set(r.a)
	r.v.AddDiagonal(-p)
	r.w.Set(r.v)
	if !r.inverter.Invert(r.w) {
		return false
	}
	r.u.SetTranspose(r.w)
	r.t.SetProduct(1, r.g, r.u, 0)
	kernel.Mul(r.v, 1, r.t, r.q, kernel.Add)
	if !r.inverter.Invert(r.v) {
		return false
	}
	r.g.SetProduct(2*p, r.v, r.t, kernel.Symmetric)
	r.t.SetProduct(1, r.q, r.w, 0)
	r.X.SetProduct(2*p, r.v, r.t, kernel.TransA|kernel.Symmetric)
	r.a.SetIdentity(n)
	kernel.Axpy(r.a.Data, 2*p, r.v.Data, r.a.Data)
	return true
}

// orderedSchur sets X, in balanced units, to U₂U₁⁻¹, where [U₁; U₂] spans the
// stable subspace of the Hamiltonian (Laub 1979).
func (r *Riccati) orderedSchur() bool {
	n := r.a.Rows
	h := kernel.New(2*n, 2*n)
	for i := range n {
		for j := range n {
			h.Row(i)[j], h.Row(i)[n+j] = r.a.At(i, j), -r.g.At(i, j)
			h.Row(n + i)[j], h.Row(n + i)[n+j] = -r.q.At(i, j), -r.a.At(j, i)
		}
	}
	var s schur
	if !kernel.Finite(h.Data) || !s.factor(h) || s.stableFirst() != n {
		return false
	}
	r.w.Set(s.u.View(0, 0, n, n))
	if !r.inverter.Invert(r.w) {
		return false
	}
	r.X.SetProduct(1, s.u.View(n, 0, n, n), r.w, 0)
	return true
}

// When Newton's corrections stop. They are measured relative to X.
const (
	// After exactCorrection, the next would be round-off.
	exactCorrection = 1e-12
	// A correction above stalledRatio times the last has stopped shrinking: even
	// with poles on the axis, each is about half the last. X is then kept, as
	// doubtful, if that correction is at most usableCorrection. Both are empirical,
	// and trade refusing a hard plant against a gain of few digits.
	stalledRatio     = 0.9
	usableCorrection = 1e-4
	// maxNewtonSteps is enough to reach exactCorrection by halving, with some to spare.
	maxNewtonSteps = 60
)

// Signs of a doubtful solution. They are empirical: lower values raise more false
// alarms, and higher ones miss more poles near the axis.
const (
	// doubtfulSquarings in the Smith iteration put a pole about a million times
	// nearer the axis than the shift.
	doubtfulSquarings = 20
	// doubtfulSteps are more than quadratic convergence needs from so good a start.
	doubtfulSteps = 3
)

// refine takes X from balanced units and corrects it by Newton-Kleinman steps
// for as long as they shrink. It gives up at an unstable closed loop.
func (r *Riccati) refine(ctx context.Context, eq *Equation) bool {
	r.X.AddTranspose(0.5)
	size := kernel.Norm(r.X.Data)
	r.scaling.scale(r.X, -1, -1)
	previous := math.Inf(1)
	for step := 0; step < maxNewtonSteps && ctx.Err() == nil; step++ {
		r.K.SetProduct(1, eq.RinvBt, r.X, 0)
		r.loop.Set(eq.A)
		kernel.Mul(r.loop, -1, eq.B, r.K, kernel.Add)
		r.lyapunov.Tune(&r.Tuning, r.loop, eq.A)
		if !r.lyapunov.Factor(r.loop, &r.Tuning) {
			return false
		}
		r.Doubtful = r.Doubtful || !r.lyapunov.useSmith || len(r.lyapunov.smith.powers) > doubtfulSquarings

		// The residual is Q + Y + Y', with Y = X(A − BK/2).
		kernel.Axpy(r.loop.Data, 1, eq.A.Data, r.loop.Data)
		r.t.SetProduct(0.5, r.X, r.loop, 0)
		r.t.AddTranspose(1)
		kernel.Axpy(r.t.Data, 1, eq.Q.Data, r.t.Data)
		if !r.lyapunov.Solve(r.t, Unchecked) {
			return false
		}
		r.u.Set(r.t)
		r.scaling.scale(r.u, 1, 1)
		correction := kernel.Norm(r.u.Data)
		if correction > stalledRatio*previous && correction <= usableCorrection*size {
			r.Doubtful = true
			return true
		}
		kernel.Axpy(r.X.Data, 1, r.t.Data, r.X.Data)
		if correction <= exactCorrection*size {
			r.Doubtful = r.Doubtful || step > doubtfulSteps
			r.K.SetProduct(1, eq.RinvBt, r.X, 0)
			return true
		}
		r.u.Set(r.X)
		r.scaling.scale(r.u, 1, 1)
		previous, size = correction, kernel.Norm(r.u.Data)
	}
	return false
}

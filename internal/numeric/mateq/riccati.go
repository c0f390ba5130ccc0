package mateq

import (
	"context"
	"errors"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// ErrNoSolution reports that no stabilising solution was found.
var ErrNoSolution = errors.New("no stabilising solution of the Riccati equation")

// Riccati finds the stabilising X, and its gain K, of
//
//	continuous   A'X + XA − K'SK + Q = 0    S = R           K = S⁻¹(B'X + N')
//	discrete     A'XA − X − K'SK + Q = 0    S = R + B'XB    K = S⁻¹(B'XA + N')
type Riccati struct {
	X, K, S kernel.Mat
	// SingularS is set where a solve failed because R is singular, and S is too.
	SingularS bool
	// Tuning is fitted to the closed loop A − BK.
	Tuning Tuning
	// IllConditioned is set where the equation shows signs of ill-conditioning, as it does
	// when the Hamiltonian has an eigenvalue on the axis.
	IllConditioned bool

	scaling          Scaling
	a, g, q          kernel.Mat // A, G = BR⁻¹B' and Q, balanced; doubling overwrites them
	w, t, u, v, loop kernel.Mat // scratch
	inverter         kernel.Inverter
	dropping         dropping
	lyapunov         Lyapunov
	proof            Proof
	steps            int // of Newton's method, in the last attempt

	// For discrete time.
	extended    ddLoop
	rk          []dd // RK by columns
	pencil      [2]kernel.Mat
	regularised Equation
	cholesky    kernel.Cholesky
}

// Solve finds a K that is proved stable. It returns ErrNoSolution, or the
// context's error, if it fails.
func (r *Riccati) Solve(ctx context.Context, eq *Equation) error {
	r.IllConditioned, r.SingularS, r.steps, r.lyapunov.Domain = eq.SingularR, false, 0, eq.Domain
	if !eq.SingularR && r.solveFrom(ctx, eq, eq) || eq.Domain == Discrete && r.solveRegularised(ctx, eq) || r.solveFromOpenLoop(ctx, eq) {
		r.Tuning.Stiff = r.lyapunov.isStiff()
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return ErrNoSolution
}

// solveFrom solves the equation start, and refines that solution to one of eq.
func (r *Riccati) solveFrom(ctx context.Context, start, eq *Equation) bool {
	if r.prepare(start) && r.double(ctx) && r.refine(ctx, eq) && r.proved(eq) {
		return true
	}
	r.IllConditioned = true
	return ctx.Err() == nil && r.prepare(start) && r.orderedSchur() && r.refine(ctx, eq) && r.proved(eq)
}

// solveFromOpenLoop starts Newton's method from K = 0, whose X solves a Lyapunov equation.
// If A is stable it converges (Kleinman 1968, Hewer 1971). That takes more steps, but needs
// no Hamiltonian, which is ill-conditioned where a discrete plant has poles near −1.
func (r *Riccati) solveFromOpenLoop(ctx context.Context, eq *Equation) bool {
	r.IllConditioned = true
	eq.Domain.SetDrift(&r.loop, eq.A)
	r.lyapunov.Tune(&r.Tuning, r.loop, r.loop)
	r.X.Set(eq.Q)
	if ctx.Err() != nil || !r.lyapunov.Factor(r.loop, &r.Tuning) || !r.lyapunov.Solve(r.X, 0) {
		return false
	}
	r.scaling = append(r.scaling[:0], r.Tuning.scaling...)
	r.scaling.scale(r.X, 1, 1) // refine takes X in balanced units
	return r.refine(ctx, eq) && r.proved(eq)
}

// Solvers returns those that r has used, for the sake of their memory. r must not be used again.
func (r *Riccati) Solvers() (Lyapunov, Proof) { return r.lyapunov, r.proof }

// Covariance replaces Sx, in x, by the state's covariance L under the gain of the
// last solve, which must have succeeded.
func (r *Riccati) Covariance(x kernel.Mat) { r.lyapunov.Solve(x, Adjoint) }

func (r *Riccati) proved(eq *Equation) bool {
	if LowMemory(r.X.Rows) {
		Release(&r.w, &r.t, &r.u, &r.v, &r.loop)
	}
	return r.proof.Stable(eq.Feedback(r.K, kernel.Mat{}), &r.lyapunov)
}

// prepare sets a, g and q to a balanced equation of continuous time.
func (r *Riccati) prepare(eq *Equation) bool {
	r.balance(eq)
	return eq.Domain == Continuous || r.toContinuous()
}

func (r *Riccati) balance(eq *Equation) {
	eq.Domain.SetDrift(&r.a, eq.A)
	r.q.Set(eq.Q)
	if eq.Nt.Rows > 0 {
		r.removeCrossWeight(eq)
	}
	r.g.SetProduct(1, eq.B, eq.RinvBt, kernel.Symmetric)
	r.scaling.balanceHamiltonian(r.a, r.g, r.q)
}

// removeCrossWeight takes u + R⁻¹N'x for the input, which leaves A − BR⁻¹N' and
// Q − NR⁻¹N'. What cancels in Q becomes exactly zero, or its round-off would pass
// for a weight.
func (r *Riccati) removeCrossWeight(eq *Equation) {
	kernel.Mul(r.a, -1, eq.B, eq.RinvNt, kernel.Add)
	kernel.Mul(r.q, -1, eq.Nt, eq.RinvNt, kernel.TransA|kernel.Add)
	r.q.AddTranspose(0.5)
	noise := float64(marginBase+eq.Nt.Rows) * kernel.Eps
	for i := range r.q.Rows {
		for j, x := range r.q.Row(i) {
			if math.Abs(x) <= noise*math.Sqrt(eq.Q.At(i, i)*eq.Q.At(j, j)) {
				r.q.Row(i)[j] = 0
			}
		}
	}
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
		r.dropping.dropRelativeTo(r.w, r.w)
		r.v.SetProduct(1, r.w, r.a, 0)
		r.dropping.drop(r.v, 1)
		r.t.SetProduct(1, r.X, r.v, 0)
		kernel.Mul(r.X, 1, r.a, r.t, kernel.TransA|kernel.Add|kernel.Symmetric)
		r.dropping.dropRelativeTo(r.X, r.X)
		r.u.SetTranspose(r.a)
		r.t.SetProduct(1, r.a, r.v, 0)
		r.a, r.t = r.t, r.a
		r.dropping.drop(r.a, 1)
		if squares := kernel.Dot(r.a.Data, r.a.Data); !(squares > doublingConverged && squares < doublingDiverged) {
			return squares < 1 // it stopped at the lower limit
		}
		r.v.SetProduct(1, r.g, r.u, 0)
		r.t.SetProduct(1, r.w, r.v, 0)
		kernel.Mul(r.g, 1, r.u, r.t, kernel.TransA|kernel.Add|kernel.Symmetric)
		r.dropping.dropRelativeTo(r.g, r.g)
	}
	return false
}

// shiftFactor is empirical, and affects the number of doublings. Its digits only keep
// the shift off round numbers, since that must not be an eigenvalue of A.
const shiftFactor = 0.5347

// shift returns p. The best is the geometric mean of the extreme pole magnitudes. This takes that
// of each state's rate, the root of its share in ‖A‖² + <G, Q>, which costs no inverse.
func (r *Riccati) shift() float64 {
	logs, count := 0.0, 0.0
	for i := range r.a.Rows {
		row := r.a.Row(i)
		if square := (kernel.Dot(row, row)+columnSquares(r.a, i))/2 + math.Abs(kernel.Dot(r.g.Row(i), r.q.Row(i))); square > 0 {
			logs, count = logs+math.Log(square)/2, count+1
		}
	}
	return shiftFactor * math.Exp(logs/max(count, 1))
}

// cayley starts the doubling. With M = (A − pI)⁻¹ and V = (M⁻¹ + GM'Q)⁻¹,
//
//	A ← I + 2pV,   G ← 2p VGM',   X ← 2p V'QM.
func (r *Riccati) cayley() bool {
	n, p := r.a.Rows, r.shift()
	r.v.Set(r.a)
	r.v.AddDiagonal(-p)
	r.w.Set(r.v)
	if !r.inverter.Invert(r.w) {
		return false
	}
	r.dropping = dropping(SparsifyInverse(r.w))
	r.u.SetTranspose(r.w)
	r.t.SetProduct(1, r.g, r.u, 0)
	kernel.Mul(r.v, 1, r.t, r.q, kernel.Add)
	if !r.inverter.Invert(r.v) {
		return false
	}
	r.dropping.dropRelativeTo(r.v, r.v)
	r.g.SetProduct(2*p, r.v, r.t, kernel.Symmetric)
	r.t.SetProduct(1, r.q, r.w, 0)
	r.X.SetProduct(2*p, r.v, r.t, kernel.TransA|kernel.Symmetric)
	r.a.SetIdentity(n)
	kernel.Axpy(r.a.Data, 2*p, r.v.Data, r.a.Data)
	return true
}

// setHamiltonian makes h the matrix [a −g; −q −a'].
func (r *Riccati) setHamiltonian(h *kernel.Mat) {
	n := r.a.Rows
	h.Resize(2*n, 2*n)
	for i := range n {
		upper, lower := h.Row(i), h.Row(n+i)
		for j := range n {
			upper[j], upper[n+j] = r.a.At(i, j), -r.g.At(i, j)
			lower[j], lower[n+j] = -r.q.At(i, j), -r.a.At(j, i)
		}
	}
}

// orderedSchur sets X, in balanced units, to U₂U₁⁻¹, where [U₁; U₂] spans the
// stable subspace of the Hamiltonian (Laub 1979).
func (r *Riccati) orderedSchur() bool {
	n := r.a.Rows
	var h kernel.Mat
	r.setHamiltonian(&h)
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

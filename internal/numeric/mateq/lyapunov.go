// Package mateq solves the Lyapunov and Riccati equations of continuous and
// discrete time (see [Domain]).
//
// Each solver has a fast path made of matrix products and falls back on a
// Schur form when that path is inconclusive or inaccurate. A solver's zero value is
// ready for use, and it reuses its memory from call to call.
//
//	             fast path                  fallback
//	[Lyapunov]   squared Smith iteration    Bartels and Stewart's substitution
//	[Riccati]    doubling                   ordered Schur form
//
// Both first balance: they change the states' units until rows and columns are of
// like size ([Scaling]). Where many solves will follow, [Lyapunov.FactorModes] takes the
// eigenvectors for its fast path, and [Modal] solves in their coordinates.
// [Spectrum] finds poles, and [Proof] shows that a closed loop is stable.
//
// "The axis" is the imaginary axis, or in discrete time the unit circle, whose inside
// is its "left". Constants that are called empirical are not derived, and no proof
// of stability rests on one.
package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Form selects a Lyapunov equation. Zero is A'X + XA + W = 0 with W symmetric.
type Form uint8

const (
	// Adjoint solves AX + XA' + W = 0.
	Adjoint Form = 1 << iota
	// Unsymmetric allows any W.
	Unsymmetric
	// Unchecked skips the residual check, where a few digits less do no harm.
	Unchecked
)

// Tuning is the balancing and the Smith shift for a family of similar matrices, such
// as the closed loops of one plant. It affects speed and round-off only.
type Tuning struct {
	scaling Scaling
	shift   float64 // p of the Smith iteration
	// size is the norm of what the matrices are computed from, and so the
	// scale of their round-off.
	size float64
	// Stiff says that [Lyapunov.FactorModes] is the faster way even to one solve.
	Stiff bool
}

// Lyapunov solves Lyapunov equations that share one matrix A. In discrete time they
// are Stein equations, and every matrix that it is given is a drift.
type Lyapunov struct {
	Domain Domain

	a       kernel.Mat // balanced
	norm    float64    // of a
	scaling Scaling
	margin  float64 // see Margin

	path     path
	smith    smith
	diagonal diagonal
	schur    bartelsStewart
	hasSchur bool // the Schur form is computed, which happens at first need

	w, residual kernel.Mat // the equation's W, and a solution's residual

	adjoint  *Lyapunov // solves on another core, in SolvePair
	fastOnly bool      // set in that one, which must not write to the Schur form that it shares
}

// path is what a solve tries first.
type path int

const (
	bySchur path = iota
	bySmith
	byModes
)

// Tune sets t's balancing and shift for the matrix a, which was computed from
// source. It discards l's factorisation.
func (l *Lyapunov) Tune(t *Tuning, a, source kernel.Mat) {
	l.a.Set(a)
	t.scaling, t.Stiff = t.scaling[:0], false
	t.scaling.balance(l.a)
	l.w.Set(source)
	t.scaling.scale(l.w, -1, 1)
	t.size = kernel.Norm(l.w.Data)

	// The best shift is the geometric mean of the extreme pole magnitudes (Wachspress).
	if l.Domain == Discrete {
		l.toContinuous()
	}
	l.w.Set(l.a)
	t.shift = spectralRadius(&l.a, &l.residual)
	if l.smith.inverter.Invert(l.w) {
		t.shift = math.Sqrt(t.shift / spectralRadius(&l.w, &l.residual))
	}
	if !(t.shift > 0 && t.shift <= math.MaxFloat64) {
		t.shift = 1
	}
}

// toContinuous replaces the drift a by (2I + a)⁻¹a, which has a pole at
// (z − 1)/(z + 1) for each at z.
func (l *Lyapunov) toContinuous() {
	l.w.Set(l.a)
	l.w.AddDiagonal(2)
	if l.smith.inverter.Invert(l.w) {
		l.residual.Set(l.a)
		l.a.SetProduct(1, l.w, l.residual, 0)
	}
}

// spectralRadius estimates the largest eigenvalue magnitude by ‖a⁸‖^⅛. It
// overwrites both arguments.
func spectralRadius(a, work *kernel.Mat) float64 {
	norm := kernel.Norm(a.Data)
	work.SetProduct(1/(norm*norm), *a, *a, 0)
	a.SetProduct(1, *work, *work, 0)
	work.SetProduct(1, *a, *a, 0)
	return norm * math.Sqrt(math.Sqrt(math.Sqrt(kernel.Norm(work.Data))))
}

// marginsWithoutSchur is how many margins from the axis Smith's estimate must put the
// poles. It is empirical, and allows for how rough that estimate is: nearer in,
// the slower Schur form decides.
const marginsWithoutSchur = 100

// Factor prepares solves with a, and reports whether every eigenvalue of a is
// left of the axis by more than round-off.
func (l *Lyapunov) Factor(a kernel.Mat, t *Tuning) bool { return l.load(a, t) && l.factorLoaded(t) }

// load takes a to balanced units, and reports whether it is finite.
func (l *Lyapunov) load(a kernel.Mat, t *Tuning) bool {
	l.a.Set(a)
	l.scaling = append(l.scaling[:0], t.scaling...)
	l.scaling.scale(l.a, -1, 1)
	l.measure(t.size)
	l.path, l.hasSchur, l.diagonal.tried = bySchur, false, false
	return l.norm <= math.MaxFloat64
}

func (l *Lyapunov) factorLoaded(t *Tuning) bool {
	switch l.smith.factor(l.Domain, l.a, t.shift) {
	case unstable:
		return false
	case stable:
		if l.smith.decay() > marginsWithoutSchur*l.margin {
			l.path = bySmith
			return true
		}
	}
	l.scaling.balance(l.a) // a may be far from what t was fitted to
	l.measure(t.size)
	l.diagonal.tried = false // its units have changed
	// The eigenvalues alone cost far less than the Schur form, and may show instability.
	l.w.Set(l.a)
	if values, found := l.diagonal.solver.Values(l.w); found && l.Domain.MostExcess(values) > -l.margin/2 {
		return false
	}
	return l.factorSchur() && l.Domain.MostExcess(l.schur.values) < -l.margin
}

// marginBase is added to n in the margin n·ε·‖A‖, the usual size of the round-off
// in a computed pole. It is empirical: a safety factor for small n.
const marginBase = 10

// measure sets the norm and the margin, given the size of the [Tuning].
func (l *Lyapunov) measure(size float64) {
	l.norm = kernel.Norm(l.a.Data)
	l.margin = float64(marginBase+l.a.Rows) * kernel.Eps * l.Domain.roundedSize(max(l.norm, size))
}

// Margin returns how far left of the axis a pole must be to count as stable.
func (l *Lyapunov) Margin() float64 { return l.margin }

// marginsWithoutProof is how many margins from the axis the poles must be, after
// allowing for the transient growth of the powers, for [Lyapunov.Factor]'s
// verdict to need no proof. Round-off can move a pole by about one margin;
// the rest is an empirical safety factor, paid for in proofs that were not needed.
const marginsWithoutProof = 1e3

// NeedsProof reports whether round-off may have made an unstable matrix pass
// [Lyapunov.Factor]. A [Proof] then decides.
func (l *Lyapunov) NeedsProof() bool {
	switch l.path {
	case bySmith:
		return l.smith.shift/l.smith.amplification() < marginsWithoutProof*l.margin
	case byModes: // round-off must be far below the perturbation that solutionNorm allows
		return !(l.diagonal.solutionNorm*marginsWithoutProof*l.margin < 1 && l.diagonal.decay > marginsWithoutSchur*l.margin)
	}
	return true
}

// Decay returns, for a stable matrix, a rough lower estimate of the decay rate: how far
// its eigenvalues are from the axis.
func (l *Lyapunov) Decay() float64 {
	switch l.path {
	case bySmith:
		return l.smith.decay()
	case byModes:
		return l.diagonal.decay
	}
	return -l.Domain.MostExcess(l.schur.values)
}

func (l *Lyapunov) factorSchur() bool {
	if !l.hasSchur {
		l.schur.domain = l.Domain
		l.hasSchur = l.norm <= math.MaxFloat64 && l.schur.factor(l.a)
	}
	return l.hasSchur
}

// Solve replaces W, in x, by the solution X, exactly symmetric where W is
// symmetric. A need not be stable. If two of its eigenvalues sum to zero (in discrete
// time, multiply to one), or X overflows, Solve reports false and fills x with NaN.
func (l *Lyapunov) Solve(x kernel.Mat, form Form) bool {
	side := 1
	if form&Adjoint != 0 {
		side = -1
	}
	l.scaling.scale(x, side, side)
	if !l.solveBalanced(x, form) {
		for i := range x.Data {
			x.Data[i] = math.NaN()
		}
		return false
	}
	l.scaling.scale(x, -side, -side)
	return true
}

// When a solution is accurate enough. Residuals are relative to ‖A‖‖X‖. The values
// are empirical, and trade the last digits against further solves.
const (
	// goodResidual ends refinement: computing the residual rounds about as much.
	goodResidual = 4 * kernel.Eps
	// acceptableResidual is the most that Smith's solution may leave, or the Schur
	// form takes over.
	acceptableResidual = 1e-13
	// Up to harmlessAmplification of round-off, the error is of the order of
	// acceptableResidual at worst, so the residual is not computed.
	harmlessAmplification = 1 << 10
	maxRefinements        = 2
)

// solveBalanced is [Lyapunov.Solve] in balanced units.
func (l *Lyapunov) solveBalanced(x kernel.Mat, form Form) bool {
	if l.path == bySmith && (form&Unchecked != 0 || l.smith.amplification() <= harmlessAmplification) {
		l.smith.solve(x, form)
		symmetrise(x, form)
		return !math.IsNaN(0 * x.Trace()) // 0·Inf is NaN too
	}
	l.w.Set(x)
	if l.path == bySmith && l.refine(x, form, l.smith.solve) <= acceptableResidual ||
		l.path == byModes && l.refine(x, form, l.solveByModes) <= acceptableResidual {
		return true
	}
	if l.fastOnly || !l.factorSchur() || l.schur.singular(l.margin) {
		return false
	}
	kernel.Copy(x, l.w)
	l.refine(x, form, l.schur.solve)
	return kernel.Finite(x.Data)
}

// refine solves with iterative refinement and returns the relative residual.
func (l *Lyapunov) refine(x kernel.Mat, form Form, solve func(kernel.Mat, Form)) float64 {
	solve(x, form)
	for round := 0; ; round++ {
		symmetrise(x, form)
		l.setResidual(x, form)
		size := kernel.Norm(l.residual.Data)
		if size > 0 {
			size /= l.operatorNorm() * kernel.Norm(x.Data)
		}
		if size <= goodResidual || round == maxRefinements {
			return size
		}
		solve(l.residual, form)
		kernel.Axpy(x.Data, 1, l.residual.Data, x.Data)
	}
}

// operatorNorm returns about how much larger than X the equation's terms are.
func (l *Lyapunov) operatorNorm() float64 {
	if l.Domain == Discrete {
		// A product's round-off follows the norm of a typical row.
		return l.norm * (1 + l.norm/float64(2*l.a.Rows))
	}
	return l.norm
}

// setResidual computes the left side of the equation.
func (l *Lyapunov) setResidual(x kernel.Mat, form Form) {
	r, right := &l.residual, l.a
	if form&Adjoint != 0 {
		l.smith.u.SetTranspose(l.a)
		right = l.smith.u
	}
	if form&Unsymmetric == 0 {
		l.Domain.setChange(r, &l.smith.t, x, right)
	} else {
		r.SetProduct(1, x, right, 0)
		if l.Domain == Discrete {
			l.smith.t.Set(*r)
			kernel.Mul(*r, 1, right, l.smith.t, kernel.TransA|kernel.Add)
		}
		kernel.Mul(*r, 1, right, x, kernel.TransA|kernel.Add)
	}
	kernel.Axpy(r.Data, 1, l.w.Data, r.Data)
}

func symmetrise(x kernel.Mat, form Form) {
	if form&Unsymmetric == 0 {
		x.AddTranspose(0.5)
	}
}

package solvers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// ADMM is the method of Lin, Fardad and Jovanović (2013), for any penalty:
//
//	K ← argmin J(K) + ρ/2 ‖K − Z + Λ/ρ‖²,   Z ← prox(K + Λ/ρ, γ/ρ),   Λ += ρ(K − Z).
//
// It stops when ‖K − Z‖ and ρ‖ΔZ‖ are under √(mn)·Tol + 100·Tol times the size
// of K and of Λ, with Tol = 1e-4, and Z is stable; or after 1000 iterations.
// Each of several reweighted solves gets 100, as in LQRSP's examples. The answer
// is Z.
type ADMM struct {
	Rho float64 // zero means 100
}

// Name implements [Method].
func (ADMM) Name() string { return "admm" }

// Abilities implements [Method].
func (ADMM) Abilities() Abilities { return Abilities{Takes: sparsity.AnyPenalty} }

func (ADMM) withRho(rho float64) Method { return ADMM{rho} }

func (m ADMM) plan(term *sparsity.Term) (plan, error) {
	rho, err := positive("rho", m.Rho, paperRho)
	if err != nil {
		return plan{}, err
	}
	return plan{stepper: &admm{rho: rho}, tol: paperStepTol, maxIter: admmMaxIter, roundIter: admmRoundIter, remedy: useNewton(term)}, nil
}

// LQRSP's settings, without which its paths would not be reproduced.
const (
	admmMaxIter   = 1000
	admmRoundIter = 100
	// admmLooser times Tol is the relative tolerance, and that of the K-step.
	admmLooser     = 100
	admmInnerSteps = 100
	admmArmijo     = 0.3
)

const (
	// admmCheckEvery spaces the checks of Z's stability, each a Lyapunov solve.
	admmCheckEvery = 10
	// In a run to a residual, the K-step's gradient need only fall to
	// admmInnerFraction of the last dual residual, or LQRSP's default if that is less.
	admmInnerFraction = 0.3
	admmInnerTol      = admmLooser * paperStepTol
	// admmShortest is the step length at which only round-off is left to search.
	admmShortest = 1e-12
)

// admm keeps Z and Λ from one solve to the next. The run's current gain is
// the last Z that was found stable.
type admm struct {
	rho       float64
	k         cost.Point
	z         *mat.Dense
	lambda    []float64
	best      bestGain
	moved     float64 // ‖ΔZ‖ of the last iteration
	unchecked int     // iterations since Z's stability was checked

	u, slope, direction []float64
	anderson            andersonMoore
}

func (s *admm) restart(r *run) {
	s.best.reset(r)
	first := s.k == nil
	if first {
		s.k = r.f.NewPoint(nil)
	}
	s.k.MoveTo(r.f, r.at.Gain()) // the current gain is stable
	if !first {
		return
	}
	s.z, s.moved = mat.DenseCopyOf(r.at.Gain()), math.Inf(1)
	size := len(r.gain())
	s.lambda, s.u = make([]float64, size), make([]float64, size)
	s.slope, s.direction = make([]float64, size), make([]float64, size)
}

func (s *admm) step(r *run) bool {
	z := kernel.Flat(s.z)
	kernel.Axpy(s.u, -1/s.rho, s.lambda, z)
	s.minimise(r)
	k := kernel.Flat(s.k.Gain())
	kernel.Axpy(kernel.Flat(r.candidate), 1/s.rho, s.lambda, k)
	r.term.Prox(r.candidate, r.candidate, r.term.Goal().Gamma/s.rho)
	s.moved = kernel.Distance(z, kernel.Flat(r.candidate))
	s.z.Copy(r.candidate)
	kernel.Axpy(s.u, -1, z, k)
	kernel.Axpy(s.lambda, s.rho, s.u, s.lambda)

	absolute, relative := math.Sqrt(float64(len(k)))*r.tol, admmLooser*r.tol
	done := kernel.Norm(s.u) < absolute+relative*max(kernel.Norm(k), kernel.Norm(z)) &&
		s.rho*s.moved < absolute+relative*kernel.Norm(s.lambda)
	if s.unchecked++; !done && s.unchecked < admmCheckEvery {
		return true
	}
	s.unchecked = 0
	if !r.moveTo(s.z) {
		return true
	}
	s.best.offer(r)
	return !done
}

// minimise is the K-step: Anderson-Moore steps on J + ρ/2 ‖K − U‖², each with
// an Armijo search.
func (s *admm) minimise(r *run) {
	enough := admmLooser * r.tol
	if r.target > 0 { // no finer than the outer iteration can use
		enough = max(enough, min(admmInnerTol, admmInnerFraction*s.rho*s.moved))
	}
	for range admmInnerSteps {
		k := kernel.Flat(s.k.Gain())
		kernel.Axpy(s.slope, -1, s.u, k)
		kernel.Axpy(s.slope, s.rho, s.slope, kernel.Flat(s.k.Gradient()))
		if kernel.Norm(s.slope) < enough || r.cancelled() {
			return
		}
		s.anderson.solve(s.direction, s.slope, s.k, s.rho)
		descent := kernel.Dot(s.slope, s.direction)
		for t := 1.0; ; t /= 2 {
			if t < admmShortest {
				return
			}
			kernel.Axpy(kernel.Flat(r.candidate), -t, s.direction, k)
			if r.try(r.candidate) && s.rise(r.trial, t*descent) <= -admmArmijo*t*descent {
				break
			}
		}
		s.k, r.trial = r.trial, s.k
		r.solves++
	}
}

// rise returns how far J + ρ/2 ‖K − U‖² is higher at the trial than at K. Where the
// fall that is expected would drown in the costs' round-off, it takes their exact difference.
func (s *admm) rise(trial cost.Point, expected float64) float64 {
	const costRoundOff = 1e-12
	rise := trial.Cost() - s.k.Cost()
	if expected < costRoundOff*trial.Cost() {
		rise = trial.CostAbove(s.k)
	}
	k := kernel.Flat(s.k.Gain())
	for i, x := range kernel.Flat(trial.Gain()) {
		rise += s.rho / 2 * (x - k[i]) * (x + k[i] - 2*s.u[i])
	}
	return rise
}

func (s *admm) finish(r *run, status Status) {
	if status != Converged {
		r.moveTo(s.z)
		s.best.restore(r)
	}
}

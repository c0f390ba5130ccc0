package solvers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// ISTA is proximal gradient descent, K⁺ = prox(K − ∇J/ρ, γ/ρ), for any penalty.
// Each iteration starts at Rho and multiplies it by 1.5 until K⁺ is stable and
// under the quadratic bound on J, so the objective never rises. It stops when
// ‖K⁺ − K‖ < Tol (1e-4), or after 10000 iterations.
type ISTA struct {
	Rho float64 // zero means 100
}

// Name implements [Method].
func (ISTA) Name() string { return "ista" }

// Abilities implements [Method].
func (ISTA) Abilities() Abilities { return Abilities{Takes: sparsity.AnyPenalty} }

func (ISTA) withRho(rho float64) Method { return ISTA{rho} }

func (m ISTA) plan(term *sparsity.Term) (plan, error) {
	s := new(ista)
	return s.setUp(term, m.Rho, s)
}

type ista struct {
	rho    float64
	change []float64 // the last step
}

// setUp plans a method whose stepper is built on s.
func (s *ista) setUp(term *sparsity.Term, rho float64, outer stepper) (p plan, err error) {
	if s.rho, err = positive("rho", rho, paperRho); err != nil {
		return p, err
	}
	return plan{stepper: outer, tol: paperStepTol, maxIter: paperMaxIter, remedy: useNewton(term)}, nil
}

func (s *ista) restart(r *run) { s.change = kernel.Grow(s.change, len(r.gain())) }

func (s *ista) step(r *run) bool {
	r.gradient()
	if !s.backtrack(r, r.at, s.rho) {
		return false
	}
	r.accept()
	return kernel.Norm(s.change) >= r.tol
}

// backtrack leaves in r.trial the proximal step from a loop, with
//
//	J(K⁺) ≤ J + <∇J, K⁺−K> + ρ/2 ‖K⁺−K‖²,
//
// and K⁺ − K in s.change.
func (s *ista) backtrack(r *run, from cost.Point, rho float64) bool {
	k, gradient := kernel.Flat(from.Gain()), kernel.Flat(from.Gradient())
	for range maxBacktracks {
		r.proximalStep(k, gradient, 1/rho)
		kernel.Axpy(s.change, -1, k, kernel.Flat(r.candidate))
		bound := kernel.Dot(gradient, s.change) + rho/2*kernel.Dot(s.change, s.change)
		if r.try(r.candidate) && r.trialIsWithin(from, bound) {
			return true
		}
		if r.cancelled() {
			break
		}
		rho *= rhoGrowth
	}
	return false
}

// trialIsWithin reports whether the trial's cost is at most that at a point plus a bound. Where
// the round-off of the two could have refused it, their exact difference decides.
func (r *run) trialIsWithin(from cost.Point, bound float64) bool {
	switch excess := r.trial.Cost() - (from.Cost() + bound); {
	case excess <= roundOff(from.Cost()):
		return true
	case excess > sameCost*from.Cost():
		return false
	case r.trial.CostAbove(from) <= bound:
		return true
	}
	r.solves++ // for the trial's gradient, which an accepted one needs anyway
	return false
}

const (
	// rhoGrowth is the paper's factor for each backtrack.
	rhoGrowth = 1.5
	// maxBacktracks lets a step shrink by a factor of 1e20 or more.
	maxBacktracks = 130
)

// roundOff is the error to allow in a comparison of costs. Without it, the
// search would backtrack for ever near a solution.
func roundOff(cost float64) float64 { return 10 * kernel.Eps * (1 + math.Abs(cost)) }

// proximalStep sets the candidate to prox(k − t·gradient, tγ).
func (r *run) proximalStep(k, gradient []float64, t float64) *mat.Dense {
	kernel.Axpy(kernel.Flat(r.candidate), -t, gradient, k)
	r.term.Prox(r.candidate, r.candidate, t*r.term.Goal().Gamma)
	return r.candidate
}

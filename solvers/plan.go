package solvers

import (
	"cmp"
	"math"

	"github.com/sparselqr/sparselqr/sparsity"
)

// plan is a method made ready for a term: its step, and when to stop taking it.
type plan struct {
	stepper stepper
	// tol is the step below which the stepper reports that it is done. A search that
	// ends by polishing has no such step, and its residual must then be within tol.
	tol     float64
	maxIter int
	// maxSolves, unless zero, limits the Lyapunov solves as maxIter does the iterations.
	maxSolves int
	// roundIter, unless zero, replaces maxIter for each of several reweighted solves.
	roundIter int
	// singleIter, unless zero, replaces maxIter in a run of only one solve.
	singleIter int
	// target, unless zero, is the residual at which the driver stops. tol is
	// then only the step below which a method gives up.
	target float64
	// acceptable is the residual that counts as converged once the method can get
	// no further: on a stiff plant, round-off in ∇J may exceed the target.
	acceptable float64
	// strictness, unless zero, tightens the target where it is not relative to γ.
	strictness float64

	// remedy is the advice for a run that ends unconverged. stalledRemedy, if
	// set, replaces it where more iterations would not help.
	remedy, stalledRemedy string
}

// stepper is a method's iteration. The driver owns everything else.
type stepper interface {
	// restart begins a solve from the run's current gain.
	restart(r *run)
	// step moves the run's current gain. It reports false when the method's
	// stopping rule holds, or it can get no further.
	step(r *run) bool
}

// starter is a stepper that finds its own way to the term's hard constraints.
type starter interface{ start(r *run) error }

// finisher is a stepper whose last gain need not be its best.
type finisher interface{ finish(r *run, status Status) }

// The defaults of the paper's methods (Cho 2022), which its tables depend on.
const (
	paperRho     = 100
	paperStepTol = 1e-4
	paperMaxIter = 10000
)

// negligibleStep is the tol of a run that stops on its residual: a step that
// round-off alone could make.
const negligibleStep = 1e-14

// setLimits applies the user's limits.
func (p *plan) setLimits(s Settings) {
	if s.MaxIter > 0 {
		p.maxIter, p.roundIter = s.MaxIter, 0
	}
	switch {
	case math.IsInf(p.target, 1): // the method does not iterate, so no tolerance applies
	case p.target > 0:
		if asked := cmp.Or(s.Residual, s.Tol); asked > 0 {
			p.target, p.acceptable = asked, asked
		}
	case s.Residual > 0:
		p.target, p.tol = s.Residual, negligibleStep
	default:
		p.tol = cmp.Or(s.Tol, p.tol)
	}
}

// useNewton is the remedy of the methods that stall on stiff plants.
func useNewton(term *sparsity.Term) string {
	switch term.Kind() {
	case sparsity.NormPenalty:
		return "use the method newton"
	case sparsity.OtherPenalty:
		return "use the method newton with the weighted-l1 or weighted-block penalty"
	}
	return "use the method newton with a penalty"
}

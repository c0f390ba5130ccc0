package solvers

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// ISPA is projected gradient descent, K⁺ = project(K − t∇J), for any ball.
// Each iteration starts at t = 1 and multiplies it by 0.7 until K⁺ is stable
// and J has not risen. It stops like [ISTA]. With a ball that counts, it then
// polishes the gain: a short step says little about the cost on a pattern.
type ISPA struct{}

// Name implements [Method].
func (ISPA) Name() string { return "ispa" }

// Abilities implements [Method].
func (ISPA) Abilities() Abilities { return Abilities{Takes: sparsity.AnyBall} }

func (ISPA) plan(term *sparsity.Term) (plan, error) {
	remedy := useNewton(term)
	if term.Is(sparsity.CountingBall) {
		remedy = "use the method " + methodsFor(term)[0].Name() + ", or the method newton with a penalty"
	}
	return plan{stepper: ispa{}, tol: paperStepTol, maxIter: paperMaxIter, remedy: remedy}, nil
}

// ispaShrink is the paper's factor for each backtrack.
const ispaShrink = 0.7

type ispa struct{}

func (ispa) restart(*run) {}

func (ispa) step(r *run) bool {
	k, gradient := r.gain(), r.gradient()
	for try, t := 0, 1.0; try < maxBacktracks && !r.cancelled(); try, t = try+1, ispaShrink*t {
		if r.try(r.proximalStep(k, gradient, t)) && r.trial.Cost() <= r.at.Cost() {
			r.accept()
			return kernel.Distance(k, r.gain()) >= r.tol
		}
	}
	return false
}

func (ispa) finish(r *run, status Status) {
	if status == Converged && r.term.Is(sparsity.CountingBall) {
		r.polishInPlace()
	}
}

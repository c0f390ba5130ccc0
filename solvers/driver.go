package solvers

import (
	"cmp"
	"time"

	"github.com/sparselqr/sparselqr/sparsity"
)

// solve finds a start, runs the method with its reweighting, and reports. It
// leaves the run at the unpolished gain, with the weights for a next level.
func (r *run) solve() (*Result, error) {
	if err := r.findStart(); err != nil {
		return nil, err
	}
	limit := r.maxIter
	if r.term.Goal().Reweights > 1 {
		limit = cmp.Or(r.roundIter, limit)
	}
	before, status := 0, r.iterate(limit)
	next := r.reweighted()
	for round := 1; next != r.term && round < r.term.Goal().Reweights && status != Interrupted; round++ {
		r.term, before = next, r.iterations
		status = r.iterate(limit)
		next = r.reweighted()
	}
	status = r.confirm(status, r.maxIter-(r.iterations-before))
	result, err := r.report(status)
	if err == nil && r.settings.Polish {
		err = r.addPolished(result)
	}
	if err != nil {
		return nil, err
	}
	r.term, result.Elapsed = next, time.Since(r.began)
	return result, nil
}

// reweighted returns the term for the next solve, which is the current one
// unless its weights would move by 1% or more.
func (r *run) reweighted() *sparsity.Term {
	if r.term.Goal().Reweights != 0 {
		if next := r.term.Reweighted(r.at.Gain()); next.Moved(r.term) >= 0.01 {
			return next
		}
	}
	return r.term
}

// iterate runs the stepper until something ends the solve.
func (r *run) iterate(limit int) Status {
	r.stepper.restart(r)
	status := r.steps(limit)
	if f, ok := r.stepper.(finisher); ok {
		f.finish(r, status)
	}
	if r.cancelled() && status != Converged {
		return Interrupted
	}
	return status
}

func (r *run) steps(limit int) Status {
	for count, going := 0, true; ; count++ {
		if r.term.Goal().Reweights == sparsity.EveryIteration && going {
			r.term = r.term.Reweighted(r.at.Gain())
		}
		switch {
		case r.target > 0 && r.residual() <= r.target:
			return Converged
		case r.cancelled():
			return Interrupted
		case !going && r.target == 0:
			return Converged // unless confirm finds otherwise
		case !going && r.residual() <= r.enough:
			return Converged
		case !going:
			return Stalled
		case count == limit:
			return IterationLimit
		}
		going = r.stepper.step(r)
		r.iterations++
		if r.settings.Progress != nil {
			r.settings.Progress(Progress{r.point, r.iterations, r.solves, r.at.Gain(), r.objective(r.at)})
		}
	}
}

// Residuals above which a stopping rule on the step is not believed.
const (
	trustedOverGamma = 0.05
	trustedRelative  = 0.001
)

// confirm holds a stop on a small step to the residual. Where that is too
// large, the method gets some of its spare iterations to lower it; but not if
// the user chose the step, nor on a path, where polishing follows.
func (r *run) confirm(status Status, spare int) Status {
	if r.target > 0 || status != Converged && status != IterationLimit {
		return status
	}
	defer func(own plan) { r.plan = own }(r.plan)
	r.setLimits(Settings{Residual: trustedOverGamma})
	r.strictness = trustedOverGamma / trustedRelative
	if status == Converged && r.residual() <= r.target {
		return Converged
	}
	if spare > 0 && r.settings.Tol == 0 && !r.onPath {
		if more := r.iterate(min(spare, max(2*r.iterations, 500))); more == Converged || more == Interrupted {
			return more
		}
	}
	if status == Converged {
		return Stalled
	}
	return status
}

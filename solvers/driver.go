package solvers

import (
	"cmp"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// solve finds a start, runs the method with its reweighting, and reports. It
// leaves the run at the unpolished gain, with the weights for a next level.
func (r *run) solve() (*Result, error) {
	if r.f != r.model.f { // the last level of a path has left a later stage
		r.moveToStage(r.model.f, mat.DenseCopyOf(r.at.Gain()))
	}
	err := r.findStart()
	if err != nil {
		return nil, err
	}
	var status Status
	if _, searches := r.stepper.(starter); searches || r.method.Abilities().Dense {
		status = r.solveStage() // a search goes through the stages for each pattern
	} else if status, err = r.inStagesWithinLimits(finalGap, r.solveStage); err != nil {
		return nil, err
	}
	next := r.reweighted()
	if !r.onPath && r.f.Traits().States >= largeStates { // the proof of stability can use this memory
		r.stepper = nil
		r.newTrial()
	}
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

// solveStage runs the method on the current function, with its reweighting.
func (r *run) solveStage() Status {
	limit := r.maxIter
	if r.term.Goal().Reweights > 1 {
		limit = cmp.Or(r.roundIter, limit)
	}
	before := r.iterations
	status := r.iterate(limit)
	for round := 1; round < r.term.Goal().Reweights && status != Interrupted; round++ {
		next := r.reweighted()
		if next == r.term {
			break
		}
		r.term, before = next, r.iterations
		status = r.iterate(limit)
	}
	return r.confirm(status, r.maxIter-(r.iterations-before))
}

// largeStates is the size from which a solve takes seconds and hundreds of megabytes.
const largeStates = 400

// weightTolerance is the relative change in the weights below which LQRSP stops
// reweighting.
const weightTolerance = 0.01

// reweighted returns the term for the next solve, which is the current one once
// the weights have settled.
func (r *run) reweighted() *sparsity.Term {
	if r.term.Goal().Reweights != 0 {
		if next := r.term.Reweighted(r.at.Gain()); next.Moved(r.term) >= weightTolerance {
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

// steps takes up to limit steps. going is false once the stepper says it is done.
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
		case !going && r.residual() <= r.acceptable:
			return Converged
		case !going:
			return Stalled
		case count == limit || r.lastIteration > 0 && r.iterations >= r.lastIteration || r.maxSolves > 0 && r.solves > r.maxSolves:
			return IterationLimit
		}
		going = r.stepper.step(r)
		r.iterations++
		if r.settings.Progress != nil {
			r.settings.Progress(r.progress())
		}
	}
}

func (r *run) progress() Progress {
	p := Progress{Point: r.point, Iterations: r.iterations, Solves: r.solves, K: r.at.Gain(), Objective: r.objective(r.at)}
	if r.term.Is(sparsity.CountingBall) {
		p.Size = r.term.Value(p.K)
	}
	return p
}

// Residuals above which a stopping rule on the step is not believed: where the
// residual is relative to γ, and where it is relative to the cost.
const (
	trustedOverGamma = 0.05
	trustedRelative  = 0.001
)

// extraIterations returns the iterations in which to lower a residual that is too
// large. A method that needs many times what it has used is stalling.
func extraIterations(used int) int {
	const least = 500
	return max(2*used, least)
}

// confirm checks the residual of a run that stopped on a small step. Where it is too
// large, the method gets some of its spare iterations to lower it; but not if
// the user chose the step, nor on a path, where polishing follows.
func (r *run) confirm(status Status, spare int) Status {
	if r.target > 0 || status != Converged && status != IterationLimit {
		return status
	}
	if r.method.Abilities().StopsOnResidual { // its own last step was to polish
		return r.byResidual(status)
	}
	defer func(own plan) { r.plan = own }(r.plan)
	r.setLimits(Settings{Residual: trustedOverGamma})
	r.strictness = trustedOverGamma / trustedRelative
	if status == Converged && r.residual() <= r.target {
		return Converged
	}
	if spare > 0 && r.settings.Tol == 0 && !r.onPath {
		if more := r.iterate(min(spare, extraIterations(r.iterations))); more == Converged || more == Interrupted {
			return more
		}
	}
	if status == Converged {
		return Stalled
	}
	return status
}

// byResidual checks the residual of a search, whose last step was to polish.
func (r *run) byResidual(status Status) Status {
	switch {
	case status == Converged && r.polishCutShort:
		return IterationLimit
	case status == Converged && !(r.residual() <= r.tol && cost.Closed(r.f, r.at, r.allowedGap())):
		return Stalled
	}
	return status
}

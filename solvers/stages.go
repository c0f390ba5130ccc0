package solvers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/prune"
)

// A largest loss, and limits on the poles, are solved for in stages, until the least cost is
// bracketed to finalGap times the loss. Any gain within the limits closes anyGap.
const finalGap, anyGap = 1e-4, 1e30

// inStages calls solve for one stage after another; see [cost.Next]. If it finds no gain
// within the limits, it ends as [Stalled] at one that misses them.
func (r *run) inStages(gap float64, solve func() Status) Status {
	target := r.target
	defer func() { r.target = target }()
	for stage := 1; ; stage++ {
		status := solve()
		closed := cost.Closed(r.f, r.at, gap)
		switch {
		case status == Interrupted || closed && r.target == target:
			return status
		case status == IterationLimit && r.withinLimits() && r.maxSolves > 0 && r.solves > r.maxSolves:
			return status
		case closed:
			r.target = target
		case stage >= cost.MaxStages:
			return Stalled
		default:
			if lower, upper := cost.Bounds(r.at); target > 0 { // the square of the residual is about the suboptimality
				r.target = max(target, earlyResidual*math.Sqrt(min((upper-lower)/r.at.Cost(), 1)))
			}
			if !r.nextStage() {
				return Stalled
			}
		}
	}
}

// A stage before the last is solved to a residual of earlyResidual times the root of the
// relative gap before it.
const earlyResidual = 3e-3

// trueCost returns the mean or largest cost of the current gain, without any barrier, or
// +Inf if it misses a limit on the poles.
func (r *run) trueCost() float64 {
	_, upper := cost.Bounds(r.at)
	return upper
}

func (r *run) withinLimits() bool { return !math.IsInf(r.trueCost(), 1) }

// nextStage moves on to it, at a gain that is stable for it and meets the term's hard
// constraints. If it finds none, the run stays where it is.
func (r *run) nextStage() bool {
	last, k := r.f, mat.DenseCopyOf(r.at.Gain())
	if r.f = cost.Next(r.f, r.at); r.moveTo(k) {
		return true
	}
	inside, found := prune.Shift(r.ctx, r.f, r.term, k)
	if !found {
		inside = prune.Stabilise(r.ctx, r.f, r.term, prune.Brief, k, r.newGain())
	}
	if inside != nil && r.moveTo(inside) && r.findStart() == nil {
		return true
	}
	r.moveToStage(last, k)
	return false
}

// moveToStage makes f the run's function and k its gain, if that is stable.
func (r *run) moveToStage(f cost.Function, k *mat.Dense) bool {
	last := r.f
	if r.f = f; r.moveTo(k) {
		return true
	}
	r.f = last
	return false
}

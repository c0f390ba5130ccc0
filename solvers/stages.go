package solvers

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/prune"
)

// A largest loss, and limits on the poles, are solved for in stages, until the least cost is
// bracketed to finalGap times the loss. The best gain often merges poles at a limit, which
// makes each stage worse conditioned than the last; if one fails, acceptableGap will do.
// Any gain within the limits closes anyGap.
const finalGap, acceptableGap, anyGap = 1e-4, 2e-2, 1e30

// solvedStage is one that has converged within acceptableGap.
type solvedStage struct {
	f          cost.Function
	k          *mat.Dense
	iterations int
}

// stageIterations, and twice as many as the last stage took, are allowed for one that can be done without.
const stageIterations = 30

// maxFailedStages end the run. A stage that reaches the user's own limit on iterations does not count.
const maxFailedStages = 3

// inStages calls solve for one stage after another; see [cost.Next]. If it finds no gain
// within the limits, it ends as [Stalled] at one that misses them.
func (r *run) inStages(gap float64, solve func() Status) Status {
	target := r.target
	defer func() { r.target, r.lastIteration = target, 0 }()
	var solved []solvedStage
	for stage, failed := 1, 0; ; stage++ {
		before := r.iterations
		status := solve()
		if status == Stalled || status == IterationLimit && r.settings.MaxIter == 0 {
			failed++
		}
		closed := cost.Closed(r.f, r.at, gap)
		switch {
		case status == Interrupted:
			return status
		case status != Converged && solved != nil:
			r.target = target
			return r.settleFor(solved, solve)
		case closed && r.target == target:
			return status
		case status != Converged && r.withinLimits() && (r.maxSolves > 0 && r.solves > r.maxSolves || failed >= maxFailedStages):
			return status
		case stage >= cost.MaxStages:
			return Stalled
		}
		if status == Converged && r.model.limits.onPoles() && cost.Closed(r.f, r.at, acceptableGap) {
			solved = append(solved, solvedStage{r.f, mat.DenseCopyOf(r.at.Gain()), r.iterations - before})
			r.lastIteration = r.iterations + stageIterations + 2*(r.iterations-before)
		}
		if r.target = target; closed {
			continue
		}
		if lower, upper := cost.Bounds(r.at); target > 0 { // the square of the residual is about the suboptimality
			r.target = max(target, earlyResidual*math.Sqrt(min((upper-lower)/r.at.Cost(), 1)))
		}
		if !r.nextStage() {
			return Stalled
		}
	}
}

// settleFor goes back to the last of the solved stages that converges to the run's own target.
func (r *run) settleFor(solved []solvedStage, solve func() Status) (status Status) {
	for _, stage := range slices.Backward(solved) {
		r.moveToStage(stage.f, stage.k)
		r.lastIteration = r.iterations + stageIterations + stage.iterations
		if status = solve(); status == IterationLimit && r.target > 0 && r.residual() <= r.acceptable {
			status = Converged
		}
		if status == Converged && !cost.Closed(r.f, r.at, acceptableGap) {
			status = Stalled
		}
		if status == Converged || status == Interrupted {
			break
		}
	}
	return status
}

// gapWarning is empty unless the stages have ended short of noticeableGap.
func (r *run) gapWarning() string {
	const noticeableGap = 1e-2
	if !r.model.limits.onPoles() || cost.Closed(r.f, r.at, noticeableGap) {
		return ""
	}
	lower, upper := cost.Bounds(r.at)
	return fmt.Sprintf("poles merge at the limit, so the least loss is bracketed only to %.2g%% of itself; a slightly cheaper gain may exist, with more sensitive poles",
		100*(upper-lower)/(upper-r.f.Traits().Least))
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

// allowedGap returns the largest gap of a result that has converged.
func (r *run) allowedGap() float64 {
	if r.model.limits.onPoles() {
		return acceptableGap
	}
	return finalGap
}

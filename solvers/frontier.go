package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/prune"
	"github.com/sparselqr/sparselqr/sparsity"
)

// SolveWithin returns the sparsest gain that it finds whose cost is at most
// maxLoss percent above LQR's. The goal's ball says what to count, by default the
// nonzeros, and its budget must be zero. The result's Level is the count reached.
//
// Cancelling ctx returns the sparsest such gain so far, as [Interrupted].
func SolveWithin(ctx context.Context, p *lqr.Problem, method Prune, settings Settings, maxLoss float64) (*Result, error) {
	return solveWithin(ctx, onePlant(p), method, settings, maxLoss)
}

func solveWithin(ctx context.Context, plants modeller, method Prune, settings Settings, maxLoss float64) (*Result, error) {
	if !(maxLoss >= 0 && maxLoss <= math.MaxFloat64) {
		return nil, fmt.Errorf("the loss allowed is %g; give a percentage that is not negative", maxLoss)
	}
	r, s, err := newPruneRun(ctx, plants, method, settings)
	if err != nil {
		return nil, err
	}
	// The limit keeps inside the loss as Design.Loss rounds it. The LQR gain meets
	// any limit, whatever round-off makes of its cost.
	const inside = 1 - 1e-9
	traits := r.f.Traits()
	s.maxCost = max(traits.Least*(1+inside*maxLoss/100), math.SmallestNonzeroFloat64)
	if r.trial.MoveTo(r.f, traits.Start) {
		if _, upper := cost.Bounds(r.trial); traits.StartIsLeast && !math.IsInf(upper, 1) || upper <= traits.Least*(1+sameCost) {
			s.maxCost = max(s.maxCost, upper)
		}
	}
	result, err := r.solve()
	if err != nil {
		return nil, err
	}
	if s.search.OutOfWork() {
		result.Warnings = append(result.Warnings, "the effort limit ended the search early, so a much sparser gain may exist; raise Prune.Effort")
	}
	return result, nil
}

// newPruneRun prepares a search that sets the budget itself.
func newPruneRun(ctx context.Context, plants modeller, method Prune, settings Settings) (*run, *pruner, error) {
	began, goal := time.Now(), &settings.Goal
	if goal.Penalty != "" || goal.Custom != nil || goal.Gamma != 0 || goal.Budget != 0 {
		return nil, nil, errors.New("this search finds the budget itself, and takes no penalty; give only what to count, in Goal.Ball")
	}
	goal.Ball = cmp.Or(goal.Ball, sparsity.L0Ball)
	m, err := plants(ctx)
	if err != nil {
		return nil, nil, err
	}
	r, err := newRun(ctx, m, method, settings)
	if err != nil {
		return nil, nil, err
	}
	r.began = began
	return r, r.stepper.(*pruner), nil
}

// Frontier traces the least cost against the count of nonzeros, or of what the
// goal's ball counts. The goal's budget must be zero. The points go from dense
// to sparse, and each costs more than the one before. A point's Level is its count,
// and its gain is polished already, so Polished has the same design.
//
// Every count has a point where the work allows, but for those whose loss is under
// 0.001%. After cancellation the points are fewer, and some are [Interrupted].
func Frontier(ctx context.Context, p *lqr.Problem, method Prune, settings Settings) ([]*Result, error) {
	return frontier(ctx, onePlant(p), method, settings)
}

func frontier(ctx context.Context, plants modeller, method Prune, settings Settings) ([]*Result, error) {
	r, s, err := newPruneRun(ctx, plants, method, settings)
	if err == nil {
		err = s.begin(r, prune.Frontier{})
	}
	if err != nil {
		return nil, err
	}
	status := Converged
	for ; s.search.Improve(); r.iterations++ {
		if r.iterations == r.maxIter {
			status = IterationLimit
			break
		}
	}
	r.lqrLoopMargin() // the points share it, and must only read it
	front := s.search.Front()
	results, errs := make([]*Result, len(front)), make([]error, len(front))
	s.search.Finish(front, func(i int, loop cost.Point) {
		results[i], errs[i] = s.reportPoint(r, front[i], loop, status)
	}, func(done int) {
		if r.settings.Progress != nil {
			r.settings.Progress(Progress{Point: done, Iterations: r.iterations, K: r.at.Gain(), Objective: math.Inf(1), Size: front[done-1].Size})
		}
	})
	points := paretoFront(results)
	if len(points) == 0 {
		return nil, cmp.Or(cmp.Or(errs...), ctx.Err(), s.margin.err())
	}
	for _, point := range points {
		point.Iterations, point.Solves, point.Elapsed = r.iterations, s.search.Solves()*len(r.model.members), time.Since(r.began)
		polished := *point
		point.Polished = &polished
	}
	return points, nil
}

// reportPoint assesses a point of the frontier, after Newton has finished its
// polishing where that is needed. Several calls may run at once.
func (s *pruner) reportPoint(r *run, found *prune.Point, loop cost.Point, status Status) (*Result, error) {
	size := found.Size
	term, _ := r.term.At(size) // a size is finite and not negative
	point := &run{
		ctx: r.ctx, model: r.model, f: found.Stage, term: term, method: r.method, settings: r.settings, plan: r.plan, boundary: r.boundary,
		at: loop, iterations: r.iterations, enumerated: s.search.Enumerated(size) && r.model.limits.MinMargin == 0,
	}
	if (point.residual() > s.target(r) || !cost.Closed(point.f, loop, finalGap)) && !r.cancelled() {
		s.polish(point)
	}
	if r.cancelled() {
		status = Interrupted
	}
	if used := term.Value(point.at.Gain()); used < size*(1-sameCost) { // a group is of no use, and zero
		point.term, _ = term.At(used)
	}
	return point.report(point.byResidual(status))
}

// paretoFront takes results, some nil, and returns from dense to sparse those that cost
// less than every sparser one by more than round-off.
func paretoFront(results []*Result) (points []*Result) {
	results = slices.DeleteFunc(results, func(r *Result) bool { return r == nil })
	slices.SortStableFunc(results, func(x, y *Result) int {
		return cmp.Or(cmp.Compare(x.Level, y.Level), cmp.Compare(x.Objective, y.Objective))
	})
	for _, r := range results {
		if points == nil || r.Objective < points[len(points)-1].Objective*(1-sameCost) {
			points = append(points, r)
		}
	}
	slices.Reverse(points)
	return points
}

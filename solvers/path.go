package solvers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sparselqr/sparselqr/lqr"
)

// Path solves the problem at each level in turn, and polishes each gain. A
// level is a γ or, for a ball, a budget. Each solve starts from the gain and
// the weights of the one before, so go from dense to sparse.
//
// The points done so far are returned also with an error, such as
// [ErrInfeasible] for a budget. After cancellation the last is [Interrupted].
func Path(ctx context.Context, p *lqr.Problem, method Method, settings Settings, levels []float64) ([]*Result, error) {
	return path(ctx, onePlant(p), method, settings, levels)
}

func path(ctx context.Context, plants modeller, method Method, settings Settings, levels []float64) ([]*Result, error) {
	if len(levels) == 0 {
		return nil, errors.New("a path needs at least one gamma or budget")
	}
	if method != nil && method.Abilities().Dense {
		return nil, fmt.Errorf("%s has no trade-off to trace; use the method newton or ispa", method.Name())
	}
	settings.Polish = true
	began := time.Now()
	m, err := plants(ctx)
	if err != nil {
		return nil, err
	}
	if goal := &settings.Goal; m.scheduled() && goal.Ball == "" { // whether γ couples the gains is settled at the start
		goal.Gamma = slices.Max(levels)
	}
	r, err := newRun(ctx, m, method, settings)
	if err != nil {
		return nil, err
	}
	for _, level := range levels {
		if _, err := r.term.At(level); err != nil {
			return nil, err
		}
	}
	r.onPath, r.levels, r.began = true, levels, began
	var points []*Result
	for i, level := range levels {
		r.term, _ = r.term.At(level)
		r.point = i
		point, err := r.solve()
		if errors.As(err, new(marginError)) && (i < len(levels)-1 || points != nil) {
			continue
		} else if err != nil {
			return points, fmt.Errorf("at %g: %w", level, err)
		}
		points = append(points, point)
		if r.cancelled() && i < len(levels)-1 {
			point.Status = Interrupted
			break
		}
		r.began, r.iterations, r.solves = time.Now(), 0, 0
	}
	return points, nil
}

// Sparsest returns the point of a path with the fewest nonzeros, or the fewest
// links if byLinks is set, among those whose polished loss is at most maxLoss
// percent: the largest, if they were found for the worst case. It returns nil if there is none.
func Sparsest(points []*Result, maxLoss float64, byLinks bool) *Result {
	size := func(p *Result) int {
		if byLinks {
			return p.Links
		}
		return p.Nonzeros
	}
	var best *Result
	for _, p := range points {
		if p == nil || p.Polished == nil || !(p.Polished.minimisedLoss() <= maxLoss) {
			continue
		}
		if best == nil || size(p) < size(best) || size(p) == size(best) && p.Polished.minimisedLoss() < best.Polished.minimisedLoss() {
			best = p
		}
	}
	return best
}

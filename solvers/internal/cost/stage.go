package cost

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// A largest loss is not smooth, and a limit on the poles is a constraint. Such a problem
// is solved in stages: each minimises a smooth Function, and the minimiser gives the
// Function of the next stage. One plant without limits has a single stage.

// Bounds brackets the problem's least cost, given a minimiser of a stage. upper is the
// problem's own cost at any stable point, and +Inf if that misses a limit on the poles.
func Bounds(p Point) (lower, upper float64) {
	s, composite := p.(*sumPoint)
	switch {
	case !composite:
		return p.Cost(), p.Cost()
	case s.sum.limits != nil:
		return s.boundsWithLimits()
	}
	return s.bounds()
}

// Next returns the function of the stage after the one that p minimises. p's gain may be
// unstable for it, if that adds a limit.
func Next(f Function, p Point) Function {
	s, composite := p.(*sumPoint)
	switch {
	case !composite:
		return f
	case s.sum.limits != nil:
		return s.nextWithLimits()
	}
	return s.next()
}

// MaxStages is about four times as many as the hardest limits have needed.
const MaxStages = 80

// leastGap is the fraction of the cost below which the gap between the bounds does not matter.
const leastGap = 3e-7

// Closed reports whether the bounds at p agree to a fraction of the loss.
func Closed(f Function, p Point, fraction float64) bool {
	lower, upper := Bounds(p)
	return !math.IsInf(upper, 1) && upper-lower <= fraction*(upper-f.Traits().Least)+leastGap*upper || lower == upper
}

// gap returns the distance between the bounds.
func gap(p Point) float64 {
	lower, upper := Bounds(p)
	return upper - lower
}

// A source of the gap is left as it is while it makes up less than minorGap of the
// largest. Tightening it would only worsen the conditioning.
const minorGap = 0.1

// Loops returns the closed loop of each plant at p.
func Loops(p Point) (loops []*lqr.Loop) {
	s, composite := p.(*sumPoint)
	if !composite {
		return []*lqr.Loop{p.(Loop).Loop}
	}
	for i := range s.plantTerms() {
		loops = append(loops, Loops(s.term(i))...)
	}
	return loops
}

// Factors are those of the metric V ↦ 2·Scale·Left·V·Right.
type Factors struct {
	Left, Right *mat.Dense
	Scale       float64
}

// Metrics returns the metric of each gain of a schedule, or else the only one, for which it
// uses the memory of reuse.
func Metrics(reuse []Factors, p Point) []Factors {
	if s, composite := p.(*sumPoint); composite && s.sum.traits.Gains > 1 {
		return s.scheduleMetrics()
	}
	left, right := p.Metric()
	return append(reuse[:0], Factors{left, right, 1})
}

func (p *sumPoint) scheduleMetrics() []Factors {
	all := make([]Factors, len(p.points))
	p.each(func(i int, term Point) {
		all[i].Left, all[i].Right = term.Metric()
		all[i].Scale = float64(len(all)) * max(p.shares[i], leastShare/float64(len(all))) * p.sum.scales[i]
	})
	return all
}

// Curvature returns the diagonal entry (row, col) of the metric that Metrics returned.
func Curvature(metrics []Factors, row, col int) float64 {
	f, i := &metrics[row%len(metrics)], row/len(metrics)
	return 2 * f.Scale * f.Left.At(i, i) * math.Abs(f.Right.At(col, col))
}

// leastShare, of the mean weight, keeps the metric definite on a gain that has no weight.
const leastShare = 1e-3

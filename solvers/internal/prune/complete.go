package prune

import (
	"cmp"
	"slices"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// fillBudget adds to the best node the most promising group that still fits the
// budget, as one may where weights differ. It reports whether that lowered the cost.
func (s *Search) fillBudget(budget float64) bool {
	best := s.best(budget)
	if best == nil || !within(best.size+s.leastWeight, budget) || s.stopped() {
		return false
	}
	var trials []trial
	s.each(1, func(p *polisher, _ int) {
		s.visit(p, best)
		if ranked := s.rankAdditions(p, best, budget); ranked != nil {
			trials = []trial{{pattern: best.pattern.toggled(ranked[0]), starts: [][]float64{s.gain(best)}, toBeat: unbeaten}}
		}
	})
	s.attempt(trials...)
	return s.leastCost(budget) < best.cost*(1-negligible)
}

const (
	// Up to maxTied nodes whose costs are within tieWidth times the costTolerance of
	// the best could still turn out best.
	maxTied  = 6
	tieWidth = 20
)

// breakTie polishes the best nodes within a budget to round-off.
func (s *Search) breakTie(budget float64) {
	tied := slices.DeleteFunc(slices.Clone(s.upTo(budget)), func(n *node) bool { return !n.feasible })
	slices.SortStableFunc(tied, func(x, y *node) int { return cmp.Compare(x.cost, y.cost) })
	count := 0
	for count < min(len(tied), maxTied) && tied[count].cost <= tied[0].cost+tieWidth*s.costTolerance(tied[0]) {
		count++
	}
	s.each(count, func(p *polisher, i int) {
		p.start(tied[i].f, s.layout.support(tied[i].pattern), s.gain(tied[i]))
		s.refine(p, tied[i])
	})
	slices.SortStableFunc(s.nodes, bySizeAndCost)
}

// maxFinishSteps is where Newton's method had better take over.
const maxFinishSteps = 300

// finishStage minimises the polisher's function to round-off.
func (s *Search) finishStage(p *polisher) {
	p.minimise(min(maxFinishSteps, int(s.unit()/(maxTied*s.loopWork()))), func(cost, _ float64) bool { return p.largestSaving() <= negligible*cost })
}

// largestSaving returns the most that moving one entry alone is predicted to save.
// The residual that users see is the root of twice its share of the cost.
func (p *polisher) largestSaving() (most float64) {
	metrics, cols := cost.Metrics(nil, p.at), p.f.Traits().Cols
	for i, at := range p.support {
		most = max(most, p.gradient[i]*p.gradient[i]/(2*cost.Curvature(metrics, at/cols, at%cols)+leastCurvature))
	}
	return most
}

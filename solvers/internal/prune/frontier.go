package prune

import (
	"cmp"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// Frontier asks for the cheapest gain of every size.
type Frontier struct{}

const (
	// The frontier's work grows with the number of sizes, up to maxSizes of them.
	// Most goes to having a point at each size, and the rest to exchanges.
	fillWorkPerSize     = 2.8e-3 * cost.Second
	exchangeWorkPerSize = 0.3e-3 * cost.Second
	leastFrontierWork   = 0.6 * cost.Second
	maxSizes            = 20000
	// loopsPerPoint is about how many Lyapunov solves a point takes, to its proof.
	loopsPerPoint = 7
	// Below smallLoss nobody needs every size, and above largeLoss few do. Both
	// are fractions of the LQR cost.
	smallLoss = 1e-5
	largeLoss = 1
	// At frontierFocus groups from the focus, a move's priority
	// is doubled. Exchanges gain most at the sparse end.
	frontierFocus = 30
)

func (Frontier) floor(*Search, *node) float64 { return 0 }

func (Frontier) allowedLoss(*Search) float64 { return 0 }

// focus is the smallest size whose loss is not large.
func (Frontier) focus(s *Search) float64 {
	return cmp.Or(s.smallest((1+largeLoss)*s.lqrCost), s.nodes[0]).size
}

func (Frontier) hasOneAnswer() bool { return false }

func (Frontier) incumbent(s *Search, size float64) float64 { return s.leastCost(size) }

func (f Frontier) distance(s *Search) func(float64) float64 {
	least := f.focus(s)
	return func(size float64) float64 { return 1 + math.Abs(size-least)/(frontierFocus*s.meanWeight) }
}

// prepare adds groups from the sparse end upward, and then fills the gaps.
func (Frontier) prepare(s *Search) (exchangeWork float64) {
	sizes := s.effort * float64(min(len(s.layout.groups), maxSizes))
	exchangeWork = max(exchangeWorkPerSize*sizes, leastFrontierWork*s.effort)
	fillWork := max(fillWorkPerSize*sizes, leastFrontierWork*s.effort)
	s.beginStage(fillWork + s.descentWork())
	points := fillWork / (loopsPerPoint * s.loopWork())
	wanted := func(n *node) bool { return n.cost > (1+smallLoss)*s.lqrCost }
	if n := s.smallest((1 + largeLoss) * s.lqrCost); n != nil {
		for step := 0.0; n != nil && wanted(n) && step < points/2 && !s.stopped(); step++ {
			n = s.addMany(n)
		}
	}
	front := s.front()
	if front == nil {
		return exchangeWork
	}
	last := 0
	for last < len(front)-1 && wanted(front[last]) {
		last++
	}
	dense := denseUpTo(front[last].size/s.meanWeight, points)
	for i := 1; i <= last && !s.stopped(); i++ {
		stride := max(math.Floor(front[i].size/s.meanWeight/dense), 1)
		if front[i].size-front[i-1].size > stride*s.leastWeight {
			s.fill(front[i], front[i-1], int(stride))
		}
	}
	return exchangeWork
}

// denseUpTo returns the c for which a point at every size up to c, and from there
// on at every (size/c)-th, makes at most that many points up to the largest size.
func denseUpTo(largest, points float64) float64 {
	const shrink = 0.9
	c := max(largest, 1)
	for c > 1 && c*(1+math.Log(largest/c)) > points {
		c *= shrink
	}
	return c
}

// A step up adds addFraction of a pattern's size, from twice as many candidates.
const addFraction = 0.06

// addMany returns the node with some of the most promising groups added, or nil.
// Dropping tends to keep a group that stands in for two missing ones, and adding
// does not, so the way up finds patterns that the way down has missed.
func (s *Search) addMany(from *node) *node {
	t := trial{pattern: from.pattern, toBeat: unbeaten}
	s.each(1, func(p *polisher, _ int) {
		s.visit(p, from)
		count := int(math.Ceil(addFraction * max(from.size/s.meanWeight, 1)))
		// The savings of groups in one row overlap, so a step takes one of each.
		taken, ranked := map[int]bool{}, s.rankAdditions(p, from, math.Inf(1))
		for _, g := range ranked[:min(2*count, len(ranked))] {
			if row := s.layout.groups[g].entries[0] / s.layout.cols; !taken[row] && len(taken) < count {
				taken[row], t.pattern = true, t.pattern.toggled(g)
			}
		}
		t.starts = [][]float64{p.stepOn(s.layout.support(t.pattern)), slices.Clone(kernel.Flat(p.at.Gain()))}
	})
	if t.pattern == from.pattern {
		return nil
	}
	if n := s.attempt(t)[0]; n != nil {
		return s.swapped(n)
	}
	return nil
}

func (Frontier) complete(s *Search) {
	for budget := max(s.nodes[0].size-s.meanWeight, 0); within(budget, s.dense.size) && s.enumerate(budget); {
		budget += s.meanWeight
	}
	// With unequal weights, the points lie between those budgets.
	for _, n := range s.front() {
		if !s.enumerate(n.size) {
			return
		}
	}
}

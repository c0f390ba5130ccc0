package prune

import (
	"math"
	"slices"
)

// Request is what a search is for: [Budgets], a [CostLimit] or the [Frontier].
type Request interface {
	// floor returns the size toward which the descent should go on from a node.
	floor(s *Search, from *node) float64
	// allowedLoss returns the loss that is acceptable, or zero if none is named.
	allowedLoss(s *Search) float64
	// focus returns the size that matters most.
	focus(s *Search) float64
	// hasOneAnswer reports whether only the size at the focus matters.
	hasOneAnswer() bool
	// incumbent returns the cost that a pattern of some size must undercut to improve an answer.
	incumbent(s *Search, size float64) float64
	// distance returns a function that is 1 near the sizes that matter, and grows
	// away from them.
	distance(s *Search) func(size float64) float64
	// prepare adds the sizes that the descent has jumped over, where they matter,
	// and returns the work to spend on exchanges.
	prepare(s *Search) (exchangeWork float64)
	// complete tries all patterns of the sizes that matter, where they are few.
	complete(s *Search)
}

// Budgets asks for the cheapest gain within each.
type Budgets []float64

func (b Budgets) floor(_ *Search, from *node) float64 {
	floor := slices.Min(b)
	for _, budget := range b {
		if !within(from.size, budget) {
			floor = max(floor, budget)
		}
	}
	return floor
}

func (Budgets) allowedLoss(*Search) float64 { return 0 }

func (b Budgets) focus(*Search) float64 { return slices.Min(b) }

func (b Budgets) hasOneAnswer() bool { return len(b) == 1 }

func (b Budgets) incumbent(s *Search, _ float64) float64 { return s.leastCost(slices.Min(b)) }

func (b Budgets) distance(s *Search) func(float64) float64 {
	return func(size float64) float64 {
		nearest := math.Inf(1)
		for _, budget := range b {
			nearest = min(nearest, s.distance(size, min(max(budget, s.nodes[0].size), s.nodes[len(s.nodes)-1].size)))
		}
		return nearest
	}
}

func (Budgets) prepare(s *Search) float64 { return s.exchangeWork() }

// exchangeWork is a few seconds, or on a large plant half of what the descent took.
func (s *Search) exchangeWork() float64 {
	const seconds = 3
	return s.effort * max(seconds*s.second(), s.work/2)
}

func (b Budgets) complete(s *Search) {
	for _, budget := range slices.Sorted(slices.Values(b)) {
		s.beginStage(s.completionWork())
		s.enumerate(budget)
		for lowered := true; lowered; {
			lowered = s.fillBudget(budget)
		}
		s.breakTie(budget)
	}
}

// distance counts the groups between two sizes. An exchange passes through the
// next size up or down, so those are as near as the size itself.
func (s *Search) distance(size, wanted float64) float64 {
	return max(math.Abs(size-wanted)/s.meanWeight, 1)
}

// CostLimit asks for the smallest pattern that costs at most that.
type CostLimit float64

func (c CostLimit) floor(_ *Search, from *node) float64 {
	if from.cost > float64(c) {
		return from.size
	}
	return 0
}

func (c CostLimit) allowedLoss(s *Search) float64 { return float64(c) - s.lqrCost }

// focus is the size just below the smallest that meets the limit.
func (c CostLimit) focus(s *Search) float64 {
	if n := s.smallest(float64(c)); n != nil {
		return max(n.size-s.leastWeight, 0)
	}
	return s.nodes[len(s.nodes)-1].size
}

func (CostLimit) hasOneAnswer() bool { return true }

func (c CostLimit) incumbent(*Search, float64) float64 { return float64(c) }

func (c CostLimit) distance(s *Search) func(float64) float64 {
	wanted := c.focus(s)
	return func(size float64) float64 { return s.distance(size, wanted) }
}

// prepare closes in on the limit by halves.
func (c CostLimit) prepare(s *Search) float64 {
	for previous := math.Inf(1); !s.stopped(); {
		front := s.front()
		at := slices.Index(front, s.smallest(float64(c)))
		if at < 1 {
			break
		}
		gap := math.Round((front[at].size - front[at-1].size) / s.meanWeight)
		if gap < 2 || gap >= previous {
			break
		}
		s.fill(front[at], front[at-1], int(gap+1)/2)
		previous = gap
	}
	return s.exchangeWork()
}

func (c CostLimit) complete(s *Search) {
	for n, last := s.smallest(float64(c)), (*node)(nil); n != nil && !s.stopped() && (last == nil || n.size < last.size); n, last = s.smallest(float64(c)), n {
		s.enumerate(justBelow(n.size))
		s.breakTie(justBelow(n.size))
		s.breakTie(n.size)
	}
}

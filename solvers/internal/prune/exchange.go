package prune

import (
	"cmp"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// The directions of a move.
const (
	drop = iota
	add
)

// moves are the groups to drop from a node, or to add to it, the best predicted first.
type moves struct {
	groups []int
	tried  int
}

func (n *node) exhausted(direction int) bool {
	return n.ranked && n.moves[direction].tried >= len(n.moves[direction].groups)
}

// expansion asks for a node's moves to be tried, up to a count in each direction.
type expansion struct {
	node *node
	upTo [2]int
}

// The exchanges are a best-first search with iterative widening. The priority of a move,
// of which the lowest goes first, is
//
//	(1 + its node's rank) · (1 + its place among the node's moves) · distance,
//
// where distance is 1 at the sizes asked for and grows away from them. All moves up to
// a cutoff are tried, and then the cutoff rises. So the search widens evenly in patterns,
// moves and sizes, until it has used its allowance of work.
const (
	// finalCutoff, times the effort, ends the search on a small plant, long before it
	// has used its allowance.
	finalCutoff = 128
	// A search for one answer ends sooner: at quietCutoff times the effort, or at patience
	// times the cutoff at which its answer last improved by the fraction improvement.
	quietCutoff, patience, improvement = 32, 3, 2e-3
	// On a larger plant it ends, likewise, once it has used quietShare of its allowance, and
	// the whole search has taken patience times the work that it had by then.
	quietShare = 0.125
	// maxMoves are kept for a node in each direction. Later ones hardly ever help.
	maxMoves = 128
	// Where the best answer has a large loss, predictions are poor and stable
	// patterns scarce, so the final cutoff is this many times higher.
	largeLossWidening = 8
	// cutoffGrowth raises the cutoff once all moves below it are tried.
	cutoffGrowth = 1.3
	// These keep a round short, so that it builds on recent ranks, yet give every core
	// work. Late in the search, when ranks seldom change, rounds are longer.
	nodesPerRound = 12
	movesPerRound = 6
)

// exchange runs one round, and reports whether there was a move left to try.
func (s *Search) exchange() bool {
	limit := s.maxCutoff()
	s.rerank(int(limit))
	if s.request.hasOneAnswer() {
		if s.noteImprovement(); s.used() > quietShare && s.work > patience*s.improved.work && !s.lossIsLarge() {
			return false
		}
		limit = min(limit, max(limit*quietCutoff/finalCutoff, patience*s.improved.cutoff))
	}
	for {
		s.work += nodeWork * float64(len(s.nodes))
		if round := s.nextRound(); len(round) > 0 {
			s.attempt(s.expand(round)...)
			return true
		}
		if s.cutoff >= limit {
			return false
		}
		s.cutoff = min(s.cutoff*cutoffGrowth, limit)
	}
}

func (s *Search) maxCutoff() float64 {
	limit := max(finalCutoff*s.effort, 1)
	if s.lossIsLarge() {
		return largeLossWidening * limit
	}
	return limit
}

func (s *Search) lossIsLarge() bool {
	return s.request.incumbent(s, s.request.focus(s)) > (1+largeLoss)*s.lqrCost
}

// milestone is the least loss at the size that matters most, and when that was found.
type milestone struct{ size, loss, cutoff, work float64 }

func (s *Search) noteImprovement() {
	size := s.request.focus(s)
	if loss := s.leastCost(size) - s.lqrCost; size != s.improved.size || loss < (1-improvement)*s.improved.loss || s.improved.cutoff == 0 {
		s.improved = milestone{size, loss, s.cutoff, s.work}
	}
}

// nextRound returns the nodes whose moves below the cutoff come first.
func (s *Search) nextRound() []expansion {
	type candidate struct {
		expansion
		priority float64
	}
	var candidates []candidate
	distance := s.request.distance(s)
	for _, n := range s.nodes {
		c := candidate{expansion{node: n}, s.cutoff}
		for direction, step := range [2]float64{drop: -s.meanWeight, add: s.meanWeight} {
			m, base := &n.moves[direction], float64(1+n.rank)*max(distance(n.size), distance(n.size+step))
			if count := int(s.cutoff / base); count > m.tried && !n.exhausted(direction) {
				c.upTo[direction], c.priority = min(count, m.tried+movesPerRound), min(c.priority, base*float64(1+m.tried))
			}
		}
		if c.upTo != [2]int{} {
			candidates = append(candidates, c)
		}
	}
	slices.SortStableFunc(candidates, func(x, y candidate) int { return cmp.Compare(x.priority, y.priority) })
	var round []expansion
	for _, c := range candidates[:min(len(candidates), max(nodesPerRound, int(s.cutoff/nodesPerRound)))] {
		round = append(round, c.expansion)
	}
	return round
}

// expand returns the trials for the moves that lead to new patterns.
func (s *Search) expand(round []expansion) (trials []trial) {
	// Proposals read each other's nodes, so all polishing comes first.
	incumbents := make([]float64, len(round))
	for i, e := range round {
		incumbents[i] = s.request.incumbent(s, e.node.size)
	}
	s.each(len(round), func(p *polisher, i int) {
		if n := round[i].node; !n.polished {
			p.start(n.f, s.layout.support(n.pattern), s.gain(n))
			s.polish(p, n, unbeaten, incumbents[i])
			n.polished = true
		}
	})
	slices.SortStableFunc(s.nodes, bySizeAndCost)
	proposed := make([][]trial, len(round))
	s.each(len(round), func(p *polisher, i int) { proposed[i] = s.propose(p, round[i]) })
	for _, t := range slices.Concat(proposed...) {
		if slices.ContainsFunc(trials, func(other trial) bool { return other.pattern == t.pattern }) {
			continue
		}
		// The search for a stable gain is expensive. It is worth it where such gains are scarce,
		// unless the pattern is part of one that costs too much already.
		size := s.layout.size(t.pattern)
		t.toBeat, t.shift = s.leastCost(size), float64(len(s.upTo(size))) < s.cutoff && t.supersetCost < s.request.incumbent(s, size)
		trials = append(trials, t)
	}
	return trials
}

// propose returns the trials for a polished node's next moves. It changes only
// that node's moves.
func (s *Search) propose(p *polisher, e expansion) (trials []trial) {
	n, f := e.node, (*forecast)(nil)
	look := func() { // a Lyapunov solve, which moves to known patterns do not need
		if f != nil {
			return
		}
		s.visit(p, n)
		f = newForecast(&p.metric, p.gain())
		p.work += f.work
		if !n.ranked {
			n.moves[drop].groups, n.moves[add].groups, n.ranked = s.rankDrops(f, n), s.rankAdditions(p, n, math.Inf(1)), true
		}
	}
	if !n.ranked {
		look()
	}
	for direction, count := range e.upTo {
		for m := &n.moves[direction]; m.tried < min(count, len(m.groups)); m.tried++ {
			g := m.groups[m.tried]
			t := trial{pattern: n.pattern.toggled(g)}
			if s.redundant(t.pattern, n, direction) {
				continue
			}
			if look(); direction == drop {
				t.supersetCost = n.cost
				t.starts = [][]float64{f.without(s.layout.groups[g].entries), f.gain}
			} else {
				t.starts = [][]float64{p.stepOn(s.layout.support(t.pattern)), f.gain}
			}
			trials = append(trials, t)
		}
	}
	return trials
}

const (
	// The stable gains on a pattern can form several connected components, each with its own
	// minimum. So the search for one is made from up to maxFailures starts, and a
	// pattern with suspectLoss times the loss of a larger neighbour is tried again.
	maxFailures = 3
	suspectLoss = 100
)

// redundant reports whether a move from a node to a pattern cannot find anything new.
func (s *Search) redundant(to pattern, from *node, direction int) bool {
	known := s.known[to]
	switch {
	case known == nil:
		return s.failures[to] >= maxFailures
	case direction == add:
		return known.cost <= from.cost+s.costTolerance(from) // as it must, with one group more
	}
	return s.loss(known) <= suspectLoss*s.loss(from)+smallRise*from.cost
}

// rankDrops orders a node's groups by the predicted rise in cost for their weight.
func (s *Search) rankDrops(f *forecast, n *node) []int {
	return s.dropSaliencies(f, n).first(maxMoves)
}

func (s *Search) dropSaliencies(f *forecast, n *node) (queue saliencyQueue) {
	for i, g := range s.layout.groups {
		if n.pattern.has(i) {
			queue = append(queue, salient{i, f.rise(g.entries) / g.weight})
		}
	}
	queue.order()
	return queue
}

// rankAdditions orders the groups that a node could gain within a budget, by the
// predicted saving for their weight. p must be visiting the node.
func (s *Search) rankAdditions(p *polisher, n *node, budget float64) []int {
	saved, gradient := make([]float64, len(s.layout.groups)), kernel.Flat(p.at.Gradient())
	p.work += p.metric.eachAddition(s.layout, n.pattern, func(h, _ int, _ []float64, sigma float64) {
		saved[s.layout.owner[h]] += gradient[h] * gradient[h] / (2 * sigma)
	})
	var queue saliencyQueue
	for i, g := range s.layout.groups {
		if !n.pattern.has(i) && within(n.size+g.weight, budget) {
			queue = append(queue, salient{i, -saved[i] / g.weight})
		}
	}
	queue.order()
	return queue.first(maxMoves)
}

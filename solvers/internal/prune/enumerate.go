package prune

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

const (
	// enumerationWork is what all enumerations of a search may take.
	enumerationWork = 4 * cost.Second
	// loopsPerStart is about how many Lyapunov solves a start on a pattern takes,
	// with the search for a stable gain.
	loopsPerStart = 100
	// Each pattern gets leastStarts, and up to mostStarts within spareWork.
	leastStarts = 3
	mostStarts  = 12
	spareWork   = 0.1 * cost.Second
	// Where there are no more patterns than groups, bounds are likely to leave one in boundedShare.
	boundedShare = 16
)

// fullPatterns returns the patterns within a budget that have no room for another
// group, or false if there are over limit of them. A pattern costs no less than
// one that contains it, so the best is among these.
func (l *layout) fullPatterns(budget float64, limit int) (patterns []pattern, few bool) {
	rest := make([]float64, len(l.groups)+1) // the weight of all groups from each on
	for g := len(l.groups) - 1; g >= 0; g-- {
		rest[g] = rest[g+1] + l.groups[g].weight
	}
	choices := 4 * limit * (len(l.groups) + 1)
	var choose func(g int, kept []int, size, lightestLeft float64) bool
	choose = func(g int, kept []int, size, lightestLeft float64) bool {
		switch choices--; {
		case choices < 0: // unequal weights can make for many dead ends
			return false
		case within(size+rest[g]+lightestLeft, budget):
			return true // a group that was left out would fit in any case
		case g == len(l.groups):
			patterns = append(patterns, l.none().toggled(kept...))
			return len(patterns) <= limit
		}
		weight := l.groups[g].weight
		return (!within(size+weight, budget) || choose(g+1, append(kept, g), size+weight, lightestLeft)) &&
			choose(g+1, kept, size, min(lightestLeft, weight))
	}
	few = limit > 0 && choose(0, nil, 0, math.Inf(1))
	return patterns, few
}

// enumerate settles every pattern within a budget if the work allows that, and reports
// whether it has. It is a branch and bound (Furnival and Wilson 1974): a set of patterns is
// discarded if their union costs too much, and otherwise split by one group.
func (s *Search) enumerate(budget float64) bool {
	if s.Enumerated(budget) {
		return s.ctx.Err() == nil
	}
	each := loopsPerStart * s.loopWork()
	limit := int(s.enumerationWork / (leastStarts * each))
	if s.enumerationWork > 0 {
		limit = max(limit, min(len(s.layout.groups), boundedShare*limit))
	}
	patterns, few := s.layout.fullPatterns(budget, limit)
	if !few {
		return false
	}
	starts := min(max(int(spareWork/(each*float64(len(patterns)))), leastStarts), mostStarts)
	s.enumerationWork = max(s.enumerationWork-each*float64(starts*len(patterns)), 0)
	order := s.byImportance()
	for sets := [][]pattern{patterns}; len(sets) > 0; s.rerank(int(s.maxCutoff())) {
		if s.ctx.Err() != nil || s.used() > 1 {
			return false
		}
		batch := sets[:min(len(sets), enumeratedAtOnce)]
		sets = sets[len(batch):]
		for _, set := range s.survivors(batch, budget, starts) {
			sets = append(sets, split(set, order)...)
		}
	}
	if s.ctx.Err() == nil && s.used() <= 1 { // or else the polishing was cut short
		s.enumerated = append(s.enumerated, budget)
	}
	return s.Enumerated(budget)
}

// enumeratedAtOnce sets lie between two reports of progress.
const enumeratedAtOnce = 64

// byImportance returns the groups, first those that the dense gain would miss most. The
// sets that lack one of them are large, and likely to be discarded.
func (s *Search) byImportance() []int {
	order := s.dropSaliencies(s.forecastAt(s.dense), s.dense).first(len(s.layout.groups))
	slices.Reverse(order)
	for g := range s.layout.groups {
		if !s.dense.pattern.has(g) {
			order = append(order, g)
		}
	}
	return order
}

// split divides a set by the first group that only some of its patterns have.
func split(set []pattern, order []int) [][]pattern {
	for _, g := range order {
		var halves [2][]pattern
		for _, p := range set {
			if p.has(g) {
				halves[0] = append(halves[0], p)
			} else {
				halves[1] = append(halves[1], p)
			}
		}
		if halves[0] != nil && halves[1] != nil {
			return halves[:]
		}
	}
	return nil
}

// survivors tries the union of each set, and returns the sets that may hold a better answer.
// The stable gains on a pattern can form several connected components, so it is tried from
// the best gain, from the dense one, and from perturbed copies of that.
func (s *Search) survivors(sets [][]pattern, budget float64, starts int) (open [][]pattern) {
	bound, best, dense := min(s.leastCost(budget), s.request.incumbent(s, budget)), s.best(budget), s.gain(s.dense)
	for try := 0; try <= starts; try++ {
		var trials []trial
		var tried [][]pattern
		for _, set := range sets {
			t := trial{pattern: union(set), starts: [][]float64{dense}, shift: true, seed: uint64(max(try-1, 0)), toBeat: unbeaten, bound: bound}
			if known := s.known[t.pattern]; len(set) > 1 && (known != nil && known.lowerBound <= bound || best != nil && best.cost <= bound && t.pattern.holds(best.pattern)) {
				open = append(open, set)
				continue
			}
			if tried = append(tried, set); try == 0 && best != nil {
				t.starts, t.shift = [][]float64{s.gain(best)}, false
			}
			if try > 0 || best != nil {
				trials = append(trials, t)
			}
		}
		s.attempt(trials...)
		sets = tried
	}
	for _, set := range sets {
		if known := s.known[union(set)]; len(set) > 1 && known != nil && known.lowerBound <= bound {
			open = append(open, set)
		}
	}
	return open
}

// Enumerated reports whether every pattern within a budget has been settled.
func (s *Search) Enumerated(budget float64) bool {
	return slices.ContainsFunc(s.enumerated, func(b float64) bool { return within(b, budget) && within(budget, b) })
}

// EnumeratedBelow reports whether every pattern smaller than size has been settled.
func (s *Search) EnumeratedBelow(size float64) bool {
	return size == 0 || s.Enumerated(justBelow(size))
}

func justBelow(size float64) float64 { return size * (1 - 10*sameSize) }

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

// enumerate tries every pattern within a budget, if the work left allows that,
// and reports whether it has.
func (s *Search) enumerate(budget float64) bool {
	if s.Enumerated(budget) {
		return s.ctx.Err() == nil
	}
	each := loopsPerStart * s.loopWork()
	patterns, few := s.layout.fullPatterns(budget, int(s.enumerationWork/(leastStarts*each)))
	if !few {
		return false
	}
	starts := min(max(int(spareWork/(each*float64(len(patterns)))), leastStarts), mostStarts)
	s.enumerationWork -= each * float64(starts*len(patterns))
	// The stable gains on a pattern can form several connected components, so each pattern is
	// tried from the best gain, from the dense one, and from perturbed copies of that.
	dense := s.gain(s.dense)
	for batch := range slices.Chunk(patterns, enumeratedAtOnce) {
		if s.ctx.Err() != nil || s.used() > 1 {
			return false
		}
		var trials []trial
		bound := s.leastCost(budget)
		for _, p := range batch {
			if best := s.best(budget); best != nil {
				trials = append(trials, trial{pattern: p, starts: [][]float64{s.gain(best)}, toBeat: unbeaten, bound: bound})
			}
			for seed := range starts {
				trials = append(trials, trial{pattern: p, starts: [][]float64{dense}, shift: true, seed: uint64(seed), toBeat: unbeaten, bound: bound})
			}
		}
		s.attempt(trials...)
		s.rerank(int(s.maxCutoff()))
	}
	if s.ctx.Err() == nil && s.used() <= 1 { // or else the polishing was cut short
		s.enumerated = append(s.enumerated, budget)
	}
	return s.Enumerated(budget)
}

// enumeratedAtOnce patterns lie between two reports of progress.
const enumeratedAtOnce = 64

// Enumerated reports whether every pattern within a budget has been tried.
func (s *Search) Enumerated(budget float64) bool {
	return slices.ContainsFunc(s.enumerated, func(b float64) bool { return within(b, budget) && within(budget, b) })
}

// EnumeratedBelow reports whether every pattern smaller than size has been tried.
func (s *Search) EnumeratedBelow(size float64) bool {
	return size == 0 || s.Enumerated(justBelow(size))
}

func justBelow(size float64) float64 { return size * (1 - 10*sameSize) }

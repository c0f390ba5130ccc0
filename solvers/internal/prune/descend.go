package prune

import (
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// A step of the descent drops at most maxDropFraction of a pattern's size, and is
// predicted to add at most maxLossGrowth to its loss and maxRise to its cost. It
// stands if the cost rose by at most tolerance times the prediction. Drops
// predicted to add under smallRise in all are taken without further limit.
const (
	maxDropFraction = 0.2
	maxLossGrowth   = 1
	maxRise         = 0.05
	tolerance       = 3
	smallRise       = 1e-8
)

// descend drops groups from the smallest node until the request needs nothing
// smaller, or no drop leaves a stable gain.
func (s *Search) descend() {
	for !s.stopped() {
		from := s.nodes[0]
		floor := s.request.floor(s, from)
		if within(from.size, floor) || from == s.stuckAt {
			return
		}
		n := s.stepDown(from, floor)
		if n == nil || s.nodes[0].size >= from.size {
			s.stuckAt = from
		} else if from.size-n.size > 2*s.meanWeight && n.cost > (1+smallLoss)*s.lqrCost {
			s.swapped(n)
		}
	}
}

// stepDown returns a smaller node, of at least about the size floor, or nil.
func (s *Search) stepDown(from *node, floor float64) *node {
	if n := s.dropMany(from, floor); n != nil {
		return n
	}
	return s.dropOne(from)
}

// sequence is a run of drops, each the cheapest after those before it.
type sequence struct {
	groups []int
	size   float64 // that is left
	rise   float64 // in cost, as predicted for all of them
}

// cheapestDrops takes groups out of a forecast for as long as more accepts the
// drops so far and the rise that one more would bring. After each it calls
// dropped, if that is set.
func (s *Search) cheapestDrops(f *forecast, from *node, more func(before sequence, rise float64) bool, dropped func(sequence)) sequence {
	// A drop changes the saliency of the groups that share a piece with it, mostly
	// upward. So a queue's saliencies may be stale, and are checked as they come up.
	queue, drops := s.dropSaliencies(f, from), sequence{size: from.size}
	saliency := func(g int) float64 { return f.rise(s.layout.groups[g].entries) / s.layout.groups[g].weight }
	for len(queue) > 0 && !s.stopped() {
		next := queue.cheapest(saliency)
		g := s.layout.groups[next.group]
		rise := drops.rise + next.saliency*g.weight
		if !more(drops, rise) {
			break
		}
		f.drop(g.entries)
		drops = sequence{append(drops.groups, next.group), drops.size - g.weight, rise}
		if dropped != nil {
			dropped(drops)
		}
	}
	return drops
}

// forecastAt returns the forecast at a node.
func (s *Search) forecastAt(n *node) (f *forecast) {
	s.each(1, func(p *polisher, _ int) {
		s.visit(p, n)
		f = newForecast(&p.metric, p.gain())
	})
	return f
}

// dropMany takes one step of two or more drops, down to floor at most. Where the
// prediction fails it tries fewer.
func (s *Search) dropMany(from *node, floor float64) *node {
	allowed := min(maxLossGrowth*s.lossScale(from), maxRise*from.cost)
	least, small := from.size*(1-maxDropFraction), smallRise*from.cost
	for most := len(s.layout.groups); most >= 2 && !s.stopped(); {
		f := s.forecastAt(from)
		drops := s.cheapestDrops(f, from, func(before sequence, rise float64) bool {
			return len(before.groups) < most && !within(before.size, floor) && (rise <= small || rise <= allowed && before.size > least)
		}, nil)
		s.work += f.work
		if len(drops.groups) < 2 {
			break
		}
		t := trial{pattern: from.pattern.toggled(drops.groups...), starts: [][]float64{f.gain}, toBeat: from.cost + max(tolerance*drops.rise, s.tolerableRise(from)) + small}
		var n *node
		s.each(1, func(p *polisher, _ int) { n = s.run(p, t) })
		if n != nil && n.cost <= t.toBeat && (n.feasible || !from.feasible) {
			s.add(n)
			s.Progress()
			return n
		}
		most = len(drops.groups) / tolerance
	}
	return nil
}

// tolerableRise is a rise in cost that the descent accepts whatever was predicted: one
// that is small beside the allowed loss or, once its allowance is used up, beside the node's.
func (s *Search) tolerableRise(from *node) float64 {
	return max(allowedFraction*s.request.allowedLoss(s), (s.used()-1)*s.loss(from))
}

const (
	// dropsAtOnce is how many single drops are polished side by side.
	dropsAtOnce = 4
	// Where the best of them multiplies the loss by plausibleGrowth or more, the
	// prediction has failed, and up to maxScreenedDrops are tried.
	plausibleGrowth  = 1.5
	maxScreenedDrops = 16
	// Where no drop is stable, the first maxShiftedDrops get a search for a stable gain.
	maxShiftedDrops = 12
)

// dropOne returns the best of the cheapest drops, which it tries a few at a time,
// or nil. They are polished only until they cannot match the node that they come from.
func (s *Search) dropOne(from *node) *node {
	var unstable []trial
	for !from.exhausted(drop) && !s.stopped() {
		trials := s.expand([]expansion{{from, [2]int{drop: from.moves[drop].tried + dropsAtOnce}}})
		for i := range trials {
			trials[i].toBeat, trials[i].shift = from.cost, false
		}
		s.attempt(trials...)
		if n := s.bestChild(from); n != nil && (s.loss(n) < plausibleGrowth*s.lossScale(from) || from.moves[drop].tried >= maxScreenedDrops) {
			return n
		}
		unstable = append(unstable, trials...)
	}
	for trials := range slices.Chunk(unstable[:min(len(unstable), maxShiftedDrops)], dropsAtOnce) {
		if s.bestChild(from) != nil || s.stopped() {
			break
		}
		for i := range trials {
			trials[i].shift = true
		}
		s.attempt(trials...)
	}
	return s.bestChild(from)
}

// bestChild returns the cheapest node among the drops that a node has tried, or nil.
func (s *Search) bestChild(from *node) (best *node) {
	for _, g := range from.moves[drop].groups[:from.moves[drop].tried] {
		if n := s.known[from.pattern.toggled(g)]; n != nil && (best == nil || n.cost < best.cost) {
			best = n
		}
	}
	return best
}

// fillAtOnce bounds the gains that wait in memory to be polished.
const fillAtOnce = 16

// fill tries patterns of the sizes between two nodes, by dropping groups from
// the larger. It takes every stride-th.
func (s *Search) fill(larger, smaller *node, stride int) {
	var trials []trial
	f := s.forecastAt(larger)
	between := func(before sequence, _ float64) bool { return !within(before.size-s.leastWeight, smaller.size) }
	s.cheapestDrops(f, larger, between, func(drops sequence) {
		if len(drops.groups)%stride != 0 {
			return
		}
		trials = append(trials, trial{pattern: larger.pattern.toggled(drops.groups...), starts: [][]float64{slices.Clone(f.gain)}, toBeat: unbeaten})
		if len(trials) == fillAtOnce {
			s.attempt(trials...)
			trials = nil
		}
	})
	s.work += f.work
	s.attempt(trials...)
}

// startDense archives the pattern of all allowed groups, if it finds a stable
// gain there. It starts from the system's first gain, with the forbidden entries dropped.
func (s *Search) startDense() {
	dense := kernel.Flat(s.f.Traits().Start)
	starts := [][]float64{dense}
	if slices.Contains(s.layout.owner, forbidden) {
		s.each(1, func(p *polisher, _ int) {
			unwanted := slices.DeleteFunc(slices.Clone(s.layout.order), func(at int) bool { return s.layout.owner[at] != forbidden })
			if p.start(s.f, s.layout.order, dense) {
				p.factorMetric()
				starts = [][]float64{newForecast(&p.metric, dense).without(unwanted), dense}
			}
		})
	}
	s.attempt(trial{pattern: s.layout.where(func(group) bool { return true }), starts: starts, shift: true, toBeat: unbeaten})
}

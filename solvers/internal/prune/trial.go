package prune

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// trial is a pattern to polish.
type trial struct {
	pattern pattern
	// starts are whole gains, of which the first that is stable on the pattern is used.
	starts [][]float64
	// shift allows the search for a stable gain, if no start is one.
	shift bool
	// seed, unless zero, is that of the noise that is added to the one start.
	seed uint64
	// toBeat is the cost that would make it the best of its size.
	toBeat float64
	// supersetCost is that of a pattern that contains this one, if any is known.
	supersetCost float64
	// bound, unless zero, replaces toBeat between stages.
	bound float64
	// stage, unless nil, is the one to begin with.
	stage cost.Function
}

// unbeaten is the toBeat of a trial that is not to be given up.
const unbeaten = math.MaxFloat64

const (
	// A trial is polished until the predicted decrease is below lossTolerance times its
	// loss per group, which is enough to compare patterns, or negligible times its cost.
	lossTolerance = 2e-3
	negligible    = 2e-13
	// A trial is given up if it could not beat the best of its size even with
	// safetyFactor times the predicted decrease. The prediction is too low in a
	// curved valley.
	safetyFactor = 8
	// It is also given up if its loss is firstSlack times too high at the start,
	// or if that ratio does not fall by the factor slackKept a step. The prediction is of
	// no use there, near the stability boundary.
	firstSlack = 100
	slackKept  = 0.75
	// maxTrialSteps ends a trial whose gains diverge.
	maxTrialSteps = 100
)

// run polishes a trial, and returns its node, or nil if it has no stable gain.
func (s *Search) run(p *polisher, t trial) *node {
	support := s.layout.support(t.pattern)
	if t.seed != 0 {
		t.starts = [][]float64{p.perturbed(s.f, support, t.starts[0], rand.New(rand.NewPCG(t.seed, 1)))}
	}
	stable := slices.ContainsFunc(t.starts, func(gain []float64) bool { return p.start(cmp.Or(t.stage, s.f), support, gain) })
	if !stable && (!t.shift || p.stabilise(s.f, support, t.starts[len(t.starts)-1], quickShift) != stabilised) {
		return nil
	}
	n := &node{pattern: t.pattern, size: s.layout.size(t.pattern)}
	s.polish(p, n, t.toBeat, cmp.Or(t.bound, t.toBeat))
	return n
}

// polishStage minimises the polisher's function, or gives up. The node says which.
func (s *Search) polishStage(p *polisher, n *node, toBeat float64) {
	n.polished = true
	lossToBeat, slack := toBeat-s.lqrCost, float64(firstSlack)
	p.minimise(s.maxSteps(), func(cost, predicted float64) bool {
		n.cost, n.polished = cost, true
		if predicted <= s.costTolerance(n) {
			return true
		}
		n.polished = cost-safetyFactor*predicted <= toBeat && cost <= toBeat+slack*lossToBeat
		slack *= slackKept
		return !n.polished
	})
}

func (s *Search) loss(n *node) float64 { return n.cost - s.lqrCost }

// allowedFraction of an allowed loss is too little to be careful with.
const allowedFraction = 1.0 / 16

// lossScale returns the loss against which steps and errors at a node are measured.
func (s *Search) lossScale(n *node) float64 {
	return max(s.loss(n), allowedFraction*s.request.allowedLoss(s))
}

// costTolerance returns the difference in cost that does not matter at a node.
func (s *Search) costTolerance(n *node) float64 {
	return lossTolerance*s.lossScale(n)/max(n.size/s.meanWeight, 1) + negligible*n.cost
}

// visit moves the polisher to a node's gain, polished, and factors the metric.
func (s *Search) visit(p *polisher, n *node) {
	p.start(n.f, s.layout.support(n.pattern), s.gain(n)) // it was stable before
	if !n.polished {
		s.polish(p, n, unbeaten, unbeaten)
	}
	p.factorMetric()
}

// gain returns all entries of a node's gain.
func (s *Search) gain(n *node) []float64 {
	gain := make([]float64, len(s.layout.owner))
	scatter(gain, n.values, s.layout.support(n.pattern))
	return gain
}

// each runs tasks on all cores, each with a polisher, and counts their work.
func (s *Search) each(count int, task func(p *polisher, i int)) {
	spent := make([]tally, count)
	parallel.Each(count, func(i int) {
		p := s.polishers.Get().(*polisher)
		defer s.polishers.Put(p)
		p.tally = tally{}
		task(p, i)
		spent[i] = p.tally
	})
	for _, t := range spent {
		s.loops, s.work = s.loops+t.loops, s.work+t.work+t.loopWork*s.stiffness
	}
}

// attempt runs the trials, and archives and returns their nodes.
func (s *Search) attempt(trials ...trial) []*node {
	nodes := make([]*node, len(trials))
	s.each(len(trials), func(p *polisher, i int) {
		if s.ctx.Err() == nil {
			nodes[i] = s.run(p, trials[i])
		}
	})
	for i, n := range nodes {
		if n != nil {
			s.add(n)
		} else if trials[i].shift {
			s.failures[trials[i].pattern]++
		}
	}
	s.Progress()
	return nodes
}

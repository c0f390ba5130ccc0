package prune

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// gapTolerance is the fraction of its loss to which a node's cost is bracketed, where that
// takes stages. Ties are broken with tiedGapTolerance.
const gapTolerance, tiedGapTolerance = 5e-3, 5e-4

// polish goes on from the polisher's gain, and puts the result in the node. It gives up
// within the first stage by toBeat, and between stages once the lower bound is above bound.
func (s *Search) polish(p *polisher, n *node, toBeat, bound float64) {
	if p.f != s.f {
		toBeat = unbeaten // a later stage's cost is no lower bound
	}
	s.polishStage(p, n, toBeat)
	for stage := 1; ; stage++ {
		lower := s.record(p, n)
		if !n.polished || cost.Closed(p.f, p.at, gapTolerance) {
			break
		}
		if n.polished = lower <= bound; !n.polished || stage == cost.MaxStages || !s.advance(p, n) {
			break
		}
		s.polishStage(p, n, unbeaten)
	}
	if s.accept != nil {
		s.screen(p, n)
	}
}

// record puts the polisher's gain in the node, and returns the lower bound there.
func (s *Search) record(p *polisher, n *node) float64 {
	lower, upper := cost.Bounds(p.at)
	n.f, n.values, n.cost, n.feasible = p.f, slices.Clone(p.values), upper, !math.IsInf(upper, 1)
	if n.lowerBound = lower - safetyFactor*p.predicted; !n.feasible {
		n.cost = p.at.Cost()
	}
	return lower
}

// advance moves the polisher to the next stage. If it finds no gain within a new limit,
// it returns to the node's.
func (s *Search) advance(p *polisher, n *node) bool {
	if p.stabilise(cost.Next(p.f, p.at), p.support, s.gain(n), limitShift) == stabilised {
		return true
	}
	p.start(n.f, p.support, s.gain(n))
	return false
}

// acceptWork is about how many evaluations of the cost [Settings.Accept] takes.
const acceptWork = 15

// screen lets a node stay feasible only if the gain that would be returned for it is accepted.
func (s *Search) screen(p *polisher, n *node) {
	if n.feasible = n.feasible && n.polished; !n.feasible {
		return
	}
	p.loopWork += acceptWork * s.f.Traits().Work
	if n.feasible = s.accept(p.at); n.feasible {
		s.refine(p, n)
	}
}

// refine polishes a feasible node, at which the polisher is, to round-off.
func (s *Search) refine(p *polisher, n *node) {
	refined := *n
	for stage := 1; ; stage++ {
		s.finishStage(p)
		if s.record(p, &refined); cost.Closed(p.f, p.at, tiedGapTolerance) || stage == cost.MaxStages || !s.advance(p, &refined) {
			break
		}
	}
	if !refined.feasible {
		p.start(n.f, p.support, s.gain(n))
		return
	}
	n.f, n.values, n.cost, n.polished, n.feasible = refined.f, refined.values, refined.cost, true, s.accept == nil || s.accept(p.at)
}

package prune

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Settings control a [Search].
type Settings struct {
	Request Request
	// Effort multiplies the work allowed for exchanges and enumeration.
	Effort      float64
	Enumeration bool
	// Safe says whether a stable loop may be used. It is called from several goroutines.
	Safe func(cost.Point) bool
	// Accept, if it is set, says whether a polished gain may be an answer. The search may
	// still pass through the others. It is called from several goroutines.
	Accept func(cost.Point) bool
}

// Search is a search under way. After [Search.Descend], call [Search.Improve]
// until it reports false. The answers may be read at any time. Cancelling the
// context ends every stage early.
type Search struct {
	// Progress is called, on the caller's goroutine, whenever patterns have been tried.
	Progress func()

	ctx       context.Context
	f         cost.Function
	lqrCost   float64
	layout    *layout
	request   Request
	accept    func(cost.Point) bool
	polishers sync.Pool
	archive

	leastWeight, meanWeight float64
	dense                   *node   // the largest that the descent began with
	stuckAt                 *node   // where the descent last found no stable drop
	cutoff                  float64 // on the priority of a move, for now
	improved                milestone
	enumerated              []float64 // the budgets whose patterns have all been settled
	finished, outOfWork     bool

	effort                float64
	loops                 int     // closed so far
	stiffness             float64 // the factor on the work of each
	work                  float64 // done so far
	stageStart, allowance float64 // the work when this stage began, and what it may add
	enumerationWork       float64 // that is left
}

// New prepares a search for the groups of a counting ball. Its budget plays no part.
func New(ctx context.Context, f cost.Function, term *sparsity.Term, settings Settings) *Search {
	s := &Search{
		ctx: ctx, f: f, lqrCost: f.Traits().Least, layout: newLayout(term, f.Traits().Gains), accept: settings.Accept, request: settings.Request, Progress: func() {},
		archive: archive{known: map[pattern]*node{}, failures: map[pattern]int{}}, effort: settings.Effort, cutoff: 1,
		leastWeight: math.Inf(1), meanWeight: 1, allowance: math.Inf(1), stiffness: 1,
	}
	s.polishers.New = func() any { return &polisher{ctx: ctx, safe: settings.Safe} }
	if settings.Enumeration {
		s.enumerationWork = enumerationWork * s.effort
	}
	for _, g := range s.layout.groups {
		s.leastWeight = min(s.leastWeight, g.weight)
	}
	if count := len(s.layout.groups); count > 0 {
		s.meanWeight = s.layout.size(s.layout.where(func(group) bool { return true })) / float64(count)
	}
	s.startDense()
	return s
}

// Offer adds the pattern of a stable point of the stage f, whose gain avoids the forbidden entries.
func (s *Search) Offer(f cost.Function, at cost.Point) {
	gain := kernel.Flat(at.Gain())
	_, upper := cost.Bounds(at)
	p := s.layout.where(func(g group) bool { return slices.ContainsFunc(g.entries, func(at int) bool { return gain[at] != 0 }) })
	if known := s.known[p]; known == nil || upper < known.cost || !known.feasible && f != s.f {
		s.attempt(trial{pattern: p, stage: f, starts: [][]float64{gain}, toBeat: unbeaten})
	}
}

// Empty reports whether no stable gain is known. The search then needs an Offer.
func (s *Search) Empty() bool { return len(s.nodes) == 0 }

// Descend finds a first answer.
func (s *Search) Descend() {
	s.dense = s.nodes[len(s.nodes)-1]
	s.each(1, func(p *polisher, _ int) {
		p.start(s.dense.f, s.layout.support(s.dense.pattern), s.gain(s.dense))
		s.stiffness = stiffness(p.at)
	})
	s.beginStage(s.descentWork())
	s.descend()
	s.outOfWork = s.used() > overrun
	s.beginStage(s.request.prepare(s))
}

// Improve runs a round of exchanges or, after the last, the enumeration. It
// reports whether there is more to do.
func (s *Search) Improve() bool {
	switch {
	case s.finished || s.ctx.Err() != nil:
		return false
	case s.used() < 1 && s.exchange():
		s.descend() // the round may have got past where it was stuck
		return true
	}
	s.beginStage(s.completionWork())
	s.request.complete(s)
	s.finished = true
	return false
}

package solvers

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// gains returns the one gain at a point, or those of a schedule.
func (m *model) gains(at cost.Point) []*mat.Dense {
	if !m.scheduled() {
		return []*mat.Dense{at.Gain()}
	}
	_, gains := cost.Split(m.f, at.Gain())
	return gains
}

// assess measures the gain at a point, and on a family each plant's design.
func (m *model) assess(at cost.Point, term *sparsity.Term) *Result {
	if loop, plain := at.(cost.Loop); plain && m.family == nil {
		return &Result{Design: Assess(m.members[0].System, loop.Loop, at.Gain(), term)}
	}
	return m.summarise(at, term, cost.Loops(at), m.gains(at))
}

// summarise is assess, given each plant's loop and the gains that close them.
func (m *model) summarise(at cost.Point, term *sparsity.Term, loops []*lqr.Loop, gains []*mat.Dense) *Result {
	// The residual comes first, since assessing a plant may change its loop's round-off.
	r := &Result{Design: Design{Stable: true, Abscissa: math.Inf(-1), MinDamping: 1, Residual: math.Inf(1), LQRCost: m.f.Traits().Least}}
	if !math.IsInf(at.Cost(), 1) {
		r.Residual = residual(at, term, 1)
	}
	plants := make([]Design, len(loops))
	parallel.Each(len(loops), func(i int) {
		plants[i] = measure(loops[i], gains[i%len(gains)], m.members[i].Function.Traits().Least, m.term)
		plants[i].MinDamping = 1
		for _, rate := range loops[i].Rates() {
			plants[i].MinDamping = min(plants[i].MinDamping, m.members[i].Damping(rate))
		}
	})
	worst := 0.0
	for i := range plants {
		own := &plants[i]
		own.Objective, own.Residual = own.Cost, r.Residual
		scaled := own.Cost * cmp.Or(r.LQRCost, 1) / cmp.Or(own.LQRCost, 1)
		r.Cost, worst = r.Cost+scaled/float64(len(plants)), max(worst, scaled)
		r.Stable, r.Abscissa, r.MinDamping = r.Stable && own.Stable, max(r.Abscissa, own.Abscissa), min(r.MinDamping, own.MinDamping)
	}
	stack := cmp.Or(at.Gain(), cost.Stack(gains)) // an unstable point has no gain
	r.K, r.Objective, r.Unproved = plants[0].K, term.Objective(r.Cost, stack), !r.Stable && r.Abscissa < 0
	pattern := r.K
	if m.family != nil {
		if r.Plants, r.WorstCase = plants, m.family.WorstCase; r.WorstCase {
			r.Objective = term.Objective(worst, stack)
		}
		if m.family.Schedule {
			pattern = patternOf(gains)
			r.K, r.Pattern = nil, pattern
		}
	}
	r.Nonzeros = sparsity.Nonzeros(pattern)
	r.Links, r.Blocks = m.term.Links(pattern)
	return r
}

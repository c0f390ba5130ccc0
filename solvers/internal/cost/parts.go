package cost

import (
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// parts are the functions that a composite one is made of. It is finite where all are.
type parts []Function

// traits adds up the sizes of the parts.
func (ps parts) traits() (t Traits) {
	t.Rows, t.Cols, t.Gains = ps[0].Traits().Rows, ps[0].Traits().Cols, 1
	for _, part := range ps {
		own := part.Traits()
		t.States, t.Loops, t.Work = max(t.States, own.States), t.Loops+own.Loops, t.Work+own.Work
	}
	return t
}

func (ps parts) shifted(rate float64) (shifted parts) {
	for _, part := range ps {
		shifted = append(shifted, part.Shifted(rate))
	}
	return shifted
}

// HidesModes implements [Function].
func (ps parts) HidesModes() bool { return slices.ContainsFunc(ps, Function.HidesModes) }

// LQRRates implements [Function].
func (ps parts) LQRRates() (slowest, fastest float64) {
	slowest = math.Inf(1)
	for _, part := range ps {
		slow, fast := part.LQRRates()
		slowest, fastest = min(slowest, slow), max(fastest, fast)
	}
	return slowest, fastest
}

// partPoints has a point for each part.
type partPoints struct {
	parts  parts
	points []Point // a later stage may have more parts, so spare ones stay within its capacity
	shared bool    // the work is enough for several cores

	gainOf func(part int) *mat.Dense
	// moved is false for the points that were passed over once another was unstable.
	moved []bool
}

// sharedWork is the work from which handing parts to other cores pays.
const sharedWork = 60e-6 * Second

// eachOf calls task for each index below count, on all cores if that pays.
func (p *partPoints) eachOf(count int, task func(i int)) {
	if p.shared {
		parallel.Each(count, task)
		return
	}
	for i := range count {
		task(i)
	}
}

// each calls task for every part.
func (p *partPoints) each(task func(i int, part Point)) {
	p.eachOf(len(p.points), func(i int) { task(i, p.points[i]) })
}

// pairWith shares the memory of each point with that of another's.
func (p *partPoints) pairWith(partner *partPoints) {
	for i, point := range partner.points {
		p.points = append(p.points, partner.parts[i].NewPoint(point))
	}
}

// mover is [Point.MoveTo] or [MoveForHessian].
type mover func(p Point, f Function, k *mat.Dense) bool

// move takes each part's point to its gain, and reports whether all are stable.
func (p *partPoints) move(ps parts, work float64, how mover, gainOf func(part int) *mat.Dense) bool {
	p.points = slices.Grow(p.points[:0], len(ps))[:len(ps)]
	p.parts, p.gainOf, p.shared, p.moved = ps, gainOf, work >= sharedWork, kernel.Grow(p.moved, len(ps))
	var unstable atomic.Bool
	p.eachOf(len(ps), func(i int) {
		if !suits(p.points[i], ps[i]) {
			p.points[i] = ps[i].NewPoint(nil)
		}
		if p.moved[i] = !unstable.Load(); p.moved[i] && !how(p.points[i], ps[i], gainOf(i)) {
			unstable.Store(true)
		}
	})
	return !unstable.Load()
}

// suits reports whether a point can be moved on a part. The kind of barrier in one place may
// differ from stage to stage.
func suits(p Point, f Function) bool {
	_, byPoles := p.(*dampingPoint)
	_, wanted := f.(*dampingBarrier)
	return p != nil && byPoles == wanted
}

// term returns a part's point, which it moves now if it was passed over.
func (p *partPoints) term(i int) Point {
	if !p.moved[i] {
		p.points[i].MoveTo(p.parts[i], p.gainOf(i))
		p.moved[i] = true
	}
	return p.points[i]
}

// largest returns the largest of a measure of the first count parts.
func (p *partPoints) largest(count int, measure func(Point) float64) float64 {
	values := make([]float64, count)
	p.eachOf(count, func(i int) { values[i] = measure(p.term(i)) })
	return slices.Max(values)
}

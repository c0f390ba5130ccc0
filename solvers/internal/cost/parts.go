package cost

import (
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// parts are the functions that a composite one is made of. It is finite where all are.
type parts []Function

// traits adds up the sizes of the parts.
func (ps parts) traits() (t Traits) {
	t.Rows, t.Cols = ps[0].Traits().Rows, ps[0].Traits().Cols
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

// partPoints has a point for each part. It answers what a composite [Point] is asked
// about stability.
type partPoints struct {
	parts  parts
	points []Point
	shared bool // the work is enough for several cores

	gainOf func(part int) *mat.Dense
	// moved is false for the points that were passed over once another was unstable.
	moved []bool
}

// sharedWork is the work from which handing parts to other cores pays.
const sharedWork = 60e-6 * Second

// each calls task for every part, on all cores if that pays.
func (p *partPoints) each(task func(i int, part Point)) {
	if p.shared {
		parallel.Each(len(p.points), func(i int) { task(i, p.points[i]) })
		return
	}
	for i, part := range p.points {
		task(i, part)
	}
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
	for _, part := range ps[min(len(p.points), len(ps)):] {
		p.points = append(p.points, part.NewPoint(nil))
	}
	p.parts, p.gainOf, p.shared = ps, gainOf, work >= sharedWork
	p.moved = slices.Grow(p.moved[:0], len(ps))[:len(ps)]
	var unstable atomic.Bool
	p.each(func(i int, part Point) {
		if p.moved[i] = !unstable.Load(); p.moved[i] && !how(part, ps[i], gainOf(i)) {
			unstable.Store(true)
		}
	})
	return !unstable.Load()
}

// largest returns the largest of a measure of the parts' poles.
func (p *partPoints) largest(measure func(Point) float64) float64 {
	values := make([]float64, len(p.points))
	p.each(func(i int, part Point) {
		if !p.moved[i] {
			part.MoveTo(p.parts[i], p.gainOf(i))
			p.moved[i] = true
		}
		values[i] = measure(part)
	})
	return slices.Max(values)
}

func (p *partPoints) Abscissa() float64 { return p.largest(Point.Abscissa) }

func (p *partPoints) Speed() float64 { return p.largest(Point.Speed) }

func (p *partPoints) Decay() float64 {
	least := math.Inf(1)
	for _, part := range p.points {
		least = min(least, part.Decay())
	}
	return least
}

func (p *partPoints) Verified() bool {
	var unproved atomic.Bool
	p.each(func(i int, part Point) {
		if !p.moved[i] || !part.Verified() {
			unproved.Store(true)
		}
	})
	return !unproved.Load()
}

package cost

import (
	"cmp"
	"math"
	"slices"
)

// Limits on the poles are met by an interior-point method with inverse barriers (Carroll
// 1961; Fiacco and McCormick 1968). The first stage ignores them, and is the only one if
// its minimiser meets them. Otherwise each plant that misses one gets a barrier B(K), and
// the stages minimise J + μ ΣB with a falling μ. Near a limit, B is inversely proportional
// to the pole's distance from it, so J is about μ ΣB above its least value.

// Limits are bounds on every closed-loop pole. Zero is no bound.
type Limits struct{ Damping, Decay float64 }

// limited is the state of that method in a sum, whose first term is J.
type limited struct {
	Limits
	plants []*Plant
	mu     float64
}

const (
	// firstMu keeps the poles well inside the limits, where the barriers are easy to minimise.
	firstMu = 0.1
	// muReduction shrinks the gap by its square root in each stage, which takes Newton's
	// method a few steps.
	muReduction = 30
	// A stage adds barriers for the fewestBarriers worst plants, or doubles their number.
	// Most plants of a long list never need one.
	fewestBarriers = 3
)

// WithLimits returns f, the cost of a gain on some plants, subject to limits on their poles.
func WithLimits(f Function, plants []*Plant, limits Limits) Function {
	if limits == (Limits{}) {
		return f
	}
	return &sum{
		parts: parts{f}, selections: []*selection{nil}, shares: []float64{1}, scales: []float64{1},
		traits: *f.Traits(), limits: &limited{Limits: limits, plants: plants},
	}
}

// violation is a plant's worst pole, which misses a limit.
type violation struct {
	plant     *Plant
	shortfall float64 // as a fraction of the limit
	decay     bool    // or else the damping
	rate      complex128
	rates     []complex128 // all of the plant's
}

// violations returns them for every plant and limit, the worst first.
func (p *sumPoint) violations() []violation {
	limits, loops := p.sum.limits, Loops(p)
	found := make([]violation, 2*len(loops))
	p.eachOf(len(loops), func(i int) {
		damping, decay := &found[2*i], &found[2*i+1]
		for _, rate := range loops[i].Rates() {
			if shortfall := 1 - limits.plants[i].Damping(rate)/limits.Damping; limits.Damping > 0 && shortfall > damping.shortfall {
				*damping = violation{limits.plants[i], shortfall, false, rate, loops[i].Rates()}
			}
			if shortfall := 1 + real(rate)/limits.Decay; limits.Decay > 0 && shortfall > decay.shortfall {
				*decay = violation{limits.plants[i], shortfall, true, rate, loops[i].Rates()}
			}
		}
	})
	found = slices.DeleteFunc(found, func(v violation) bool { return v.plant == nil })
	slices.SortStableFunc(found, func(x, y violation) int { return cmp.Compare(y.shortfall, x.shortfall) })
	return found
}

// barrierTotal returns μ ΣB.
func (p *sumPoint) barrierTotal() (total float64) {
	for i := 1; i < len(p.points); i++ {
		total += p.weight(i) * p.points[i].Cost()
	}
	return total
}

func (p *sumPoint) boundsWithLimits() (lower, upper float64) {
	if lower, upper = Bounds(p.points[0]); len(p.violations()) > 0 {
		upper = math.Inf(1)
	}
	return lower - p.barrierTotal(), upper
}

// nextWithLimits adds barriers and starts μ again if a limit is missed, and otherwise lowers μ.
func (p *sumPoint) nextWithLimits() Function {
	next, limits, terms := *p.sum, *p.sum.limits, slices.Clone(p.sum.parts)
	missed, own, inner := p.violations(), p.barrierTotal(), gap(p.points[0])
	next.selections, next.scales = slices.Clip(next.selections), slices.Clip(next.scales)
	for _, v := range missed[:min(len(missed), max(fewestBarriers, len(terms)-1))] {
		b := v.plant.barrier(limits.Limits, v)
		terms, next.selections, next.scales = append(terms, b.Function), append(next.selections, b.selection), append(next.scales, next.traits.Least/b.least)
	}
	switch {
	case len(missed) > 0:
		limits.mu = firstMu / float64(len(terms)-1)
	case own >= minorGap*inner:
		limits.mu /= muReduction
	}
	if len(missed) == 0 && inner >= minorGap*own {
		terms[0] = Next(terms[0], p.points[0])
	}
	next.setParts(terms)
	next.limits, next.shares = &limits, slices.Repeat([]float64{limits.mu}, len(terms))
	next.shares[0] = 1
	return &next
}

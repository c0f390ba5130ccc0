package cost

import (
	"math"
	"slices"
)

// The largest of the scaled costs xᵢ is minimised by the method of multipliers
// (Rockafellar 1976; Bertsekas 1982, section 3.4). Each stage minimises
//
//	φ = max over the simplex of  Σ wᵢxᵢ − ‖w − λ‖²/2ρ,
//
// whose maximiser w is the projection of λ + ρx. It is zero but for the worst plants,
// so the others need no gradient. The next stage takes that w for λ. The first has
// ρ = 0, and so is the mean.

const (
	// ρ is multiplied by rhoGrowth unless the last stage shrank the gap by that factor.
	rhoGrowth = 5
	// ρ times the largest loss starts at 1, and stops at mostRho to keep φ well conditioned.
	mostRho = 1e4
)

// maximise sets the shares w, the slacks and the cost from the terms' costs.
func (p *sumPoint) maximise() {
	s := p.sum
	p.shares, p.slacks = make([]float64, len(p.points)), make([]float64, len(p.points))
	largest := 0.0
	for i, term := range p.points {
		largest = max(largest, s.scales[i]*term.Cost())
	}
	for i, term := range p.points { // the projection ignores a constant, which would cost digits
		p.shares[i] = s.shares[i] + s.rho*(s.scales[i]*term.Cost()-largest)
	}
	level := simplexLevel(p.shares)
	p.cost = largest
	for i, term := range p.points {
		p.shares[i], p.slacks[i] = max(p.shares[i]-level, 0), min(p.shares[i]-level, 0)
		moved := p.shares[i] - s.shares[i]
		p.cost += p.shares[i]*(s.scales[i]*term.Cost()-largest) - moved*moved/(2*s.rho)
	}
}

// simplexLevel returns the t for which the positive parts of v − t sum to 1.
func simplexLevel(v []float64) (level float64) {
	total, count := 0.0, 0.0
	for _, x := range slices.Backward(slices.Sorted(slices.Values(v))) {
		if total, count = total+x, count+1; x <= (total-1)/count {
			break
		}
		level = (total - 1) / count
	}
	return level
}

// changeOfShares returns the part of φ − φ(base) that comes from the change in w.
func (p *sumPoint) changeOfShares(base *sumPoint) (change float64) {
	for i := range p.slacks {
		moved := p.shares[i] - base.shares[i]
		change += moved * (base.slacks[i] - moved/2) / p.sum.rho
	}
	return change
}

// shareChanges returns the derivative of w, given that of x on the plants with wᵢ > 0.
func (p *sumPoint) shareChanges(slopes []float64) []float64 {
	total, count := 0.0, 0.0
	for i, slope := range slopes {
		if p.shares[i] > 0 {
			total, count = total+slope, count+1
		}
	}
	changes := make([]float64, len(slopes))
	for i, slope := range slopes {
		if p.shares[i] > 0 {
			changes[i] = p.sum.rho * (slope - total/count)
		}
	}
	return changes
}

// bounds combines those of the terms. At a minimiser of Σ wᵢxᵢ, that sum is a lower bound
// on the largest xᵢ at any gain.
func (p *sumPoint) bounds() (lower, upper float64) {
	lowers, uppers := make([]float64, len(p.points)), make([]float64, len(p.points))
	p.each(func(i int, term Point) {
		low, up := Bounds(term)
		lowers[i], uppers[i] = p.sum.scales[i]*low, p.sum.scales[i]*up
	})
	for i, share := range p.shares {
		lower, upper = lower+share*lowers[i], upper+share*uppers[i]
	}
	switch p.sum.criterion {
	case Worst:
		return lower, slices.Max(uppers)
	case WorstApart:
		return slices.Max(lowers), slices.Max(uppers)
	}
	return lower, upper
}

// next updates the multipliers, and the stages of the terms.
func (p *sumPoint) next() Function {
	next, gaps := *p.sum, make([]float64, len(p.points))
	largest, mean := 0.0, 0.0
	for i, term := range p.points {
		x := next.scales[i] * term.Cost()
		gaps[i], largest, mean = next.scales[i]*gap(term), max(largest, x), mean+p.shares[i]*x
	}
	own := 0.0
	if next.criterion == Worst {
		own = largest - mean
	}
	minor, terms := minorGap*max(slices.Max(gaps), own), slices.Clone(next.parts)
	for i, term := range p.points {
		if gaps[i] >= minor {
			terms[i] = Next(terms[i], term)
		}
	}
	next.setParts(terms)
	if own > 0 && own >= minor {
		unit := 1 / math.Max(largest-next.traits.Least, own)
		if next.rho == 0 || rhoGrowth*own > next.lastGap {
			next.rho = min(max(rhoGrowth*next.rho, unit), mostRho*unit)
		}
		next.shares, next.lastGap = p.shares, own
	}
	return &next
}

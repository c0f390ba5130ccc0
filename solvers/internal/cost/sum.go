package cost

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// sum is Σ shareᵢ·scaleᵢ·Jᵢ(Kᵢ), where each Kᵢ is selected from the one gain K. The terms
// are the plants of a family or, with limits, a cost and the barriers that are added to it.
type sum struct {
	parts
	selections     []*selection
	shares, scales []float64
	traits         Traits

	criterion    Criterion
	rho, lastGap float64 // see worst.go

	limits *limited // nil without limits on the poles
}

func (s *sum) Traits() *Traits { return &s.traits }

// setParts replaces the terms, and counts their work.
func (s *sum) setParts(terms parts) {
	size := terms.traits()
	s.parts, s.traits.Loops, s.traits.Work = terms, size.Loops, size.Work
}

// firstStage returns a copy whose terms have equal shares.
func (s *sum) firstStage() *sum {
	first := *s
	first.shares, first.rho = slices.Repeat([]float64{1 / float64(len(s.parts))}, len(s.parts)), 0
	return &first
}

// Shifted gives all terms equal shares, so that each pushes its poles left.
func (s *sum) Shifted(rate float64) Function {
	shifted := s.firstStage()
	shifted.parts = s.shifted(rate)
	return shifted
}

func (*sum) NewPoint(partner Point) Point {
	p := new(sumPoint)
	if partner != nil {
		p.pairWith(&partner.(*sumPoint).partPoints)
	}
	return p
}

// sumPoint is the [Point] of a sum.
type sumPoint struct {
	partPoints
	sum            *sum
	k              mat.Dense
	cost           float64
	shares, slacks []float64 // the sum's shares or, for a largest loss, see worst.go

	gradient, left, right  kernel.Mat
	hasGradient, hasMetric bool
	views                  [3]mat.Dense
	scratch                []termScratch
}

// termScratch holds matrices of the size of one term's gain.
type termScratch struct{ gain, direction, product mat.Dense }

func (p *sumPoint) MoveTo(f Function, k *mat.Dense) bool { return p.moveTo(f.(*sum), k, Point.MoveTo) }

func (p *sumPoint) MoveForHessian(f Function, k *mat.Dense) bool {
	return p.moveTo(f.(*sum), k, MoveForHessian)
}

func (p *sumPoint) moveTo(s *sum, k *mat.Dense, how mover) bool {
	p.k.CloneFrom(k)
	p.sum, p.cost, p.scratch = s, math.Inf(1), kernel.Grow(p.scratch, len(s.parts))
	stable := p.move(s.parts, s.traits.Work, how, func(i int) *mat.Dense { return s.selections[i].apply(&p.scratch[i].gain, &p.k) })
	if stable {
		p.addCosts()
	}
	return stable
}

func (p *sumPoint) addCosts() {
	p.hasGradient, p.hasMetric = false, false
	if p.sum.rho > 0 {
		p.maximise()
		return
	}
	p.cost, p.shares, p.slacks = 0, p.sum.shares, nil
	for i, term := range p.points {
		p.cost += p.weight(i) * term.Cost()
	}
}

// weight returns the derivative of the sum with respect to a term.
func (p *sumPoint) weight(i int) float64 { return p.shares[i] * p.sum.scales[i] }

// eachActive calls task for the terms that have weight.
func (p *sumPoint) eachActive(task func(i int, term Point)) {
	p.each(func(i int, term Point) {
		if p.shares[i] > 0 {
			task(i, term)
		}
	})
}

// total returns the weighted sum of a number from each term, added in their order.
func (p *sumPoint) total(number func(i int, term Point) float64) (total float64) {
	numbers := make([]float64, len(p.points))
	p.eachActive(func(i int, term Point) { numbers[i] = number(i, term) })
	for i, x := range numbers {
		total += p.weight(i) * x
	}
	return total
}

// add sets dst to the weighted sum of a derivative from each term, added in their order.
func (p *sumPoint) add(dst []float64, derivative func(i int, term Point) *mat.Dense) {
	derivatives := make([]*mat.Dense, len(p.points))
	p.eachActive(func(i int, term Point) { derivatives[i] = derivative(i, term) })
	clear(dst)
	for i, d := range derivatives {
		if d != nil {
			p.sum.selections[i].addTranspose(dst, p.weight(i), d)
		}
	}
}

func (p *sumPoint) Gain() *mat.Dense { return &p.k }

func (p *sumPoint) Cost() float64 { return p.cost }

func (p *sumPoint) CostAbove(base Point) float64 {
	from := base.(*sumPoint)
	return p.total(func(i int, term Point) float64 { return term.CostAbove(from.points[i]) }) + p.changeOfShares(from)
}

func (p *sumPoint) CostError() float64 {
	return p.total(func(_ int, term Point) float64 { return term.CostError() })
}

func (p *sumPoint) Sharpen() {
	p.eachActive(func(_ int, term Point) { term.Sharpen() })
	p.addCosts()
}

func (p *sumPoint) Gradient() *mat.Dense {
	if !p.hasGradient {
		p.gradient.Resize(p.k.Dims())
		p.add(p.gradient.Data, func(_ int, term Point) *mat.Dense { return term.Gradient() })
		p.hasGradient = true
	}
	return p.gradient.Share(&p.views[0])
}

// plantTerms counts the terms that are not barriers. They come first.
func (p *sumPoint) plantTerms() int {
	if p.sum.limits != nil {
		return 1
	}
	return len(p.points)
}

// Abscissa is that of the plants, but at a gain that misses a limit it includes the
// barriers, and so says how far to shift.
func (p *sumPoint) Abscissa() float64 {
	if math.IsInf(p.cost, 1) {
		return p.largest(len(p.points), Point.Abscissa)
	}
	return p.largest(p.plantTerms(), Point.Abscissa)
}

func (p *sumPoint) Speed() float64 { return p.largest(p.plantTerms(), Point.Speed) }

func (p *sumPoint) Decay() float64 {
	return -p.largest(p.plantTerms(), func(term Point) float64 { return -term.Decay() })
}

func (p *sumPoint) Verified() bool {
	proved := make([]bool, p.plantTerms())
	p.eachOf(len(proved), func(i int) { proved[i] = p.term(i).Verified() })
	return !slices.Contains(proved, false)
}

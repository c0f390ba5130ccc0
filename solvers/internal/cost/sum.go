package cost

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// sum is Σ wᵢJᵢ(K): one gain for several plants.
type sum struct {
	parts
	weights []float64
	traits  Traits
}

// NewSum returns the weighted sum of functions whose gains have one size.
func NewSum(terms []Function, weights []float64) Function {
	s := &sum{parts: terms, weights: weights, traits: parts(terms).traits()}
	for i, term := range terms {
		s.traits.Least += weights[i] * term.Traits().Least
	}
	s.traits.Start = s.bestStart()
	return s
}

// ownStarts is how many of the terms' own starts are tried. Trying all would take a
// time that grows with the square of their number.
const ownStarts = 5

// bestStart returns the cheapest among the mean of the terms' starts and a few of
// those themselves, from the cheapest plant's to the dearest's. If none is stable, it
// returns the mean.
func (s *sum) bestStart() *mat.Dense {
	byCost := slices.SortedStableFunc(slices.Values(s.parts), func(x, y Function) int { return cmp.Compare(x.Traits().Least, y.Traits().Least) })
	mean := mat.NewDense(s.traits.Rows, s.traits.Cols, nil)
	for _, term := range byCost {
		kernel.Axpy(kernel.Flat(mean), 1/float64(len(byCost)), kernel.Flat(term.Traits().Start), kernel.Flat(mean))
	}
	starts := []*mat.Dense{mean}
	for i := range ownStarts {
		starts = append(starts, byCost[i*(len(byCost)-1)/(ownStarts-1)].Traits().Start)
	}
	best, least, at := mean, math.Inf(1), s.NewPoint(nil)
	for _, start := range slices.Compact(starts) {
		if at.MoveTo(s, start) && at.Cost() < least {
			best, least = start, at.Cost()
		}
	}
	return best
}

func (s *sum) Traits() *Traits { return &s.traits }

func (s *sum) Shifted(rate float64) Function {
	return &sum{parts: s.shifted(rate), weights: s.weights, traits: s.traits}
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
	weights []float64
	k       mat.Dense
	cost    float64

	gradient, left, right  kernel.Mat
	hasGradient, hasMetric bool
	products               []mat.Dense // one for each term
	views                  [3]mat.Dense
}

func (p *sumPoint) MoveTo(f Function, k *mat.Dense) bool { return p.moveTo(f.(*sum), k, Point.MoveTo) }

func (p *sumPoint) MoveForHessian(f Function, k *mat.Dense) bool {
	return p.moveTo(f.(*sum), k, MoveForHessian)
}

func (p *sumPoint) moveTo(s *sum, k *mat.Dense, how mover) bool {
	p.k.CloneFrom(k)
	p.weights, p.cost, p.hasGradient, p.hasMetric = s.weights, math.Inf(1), false, false
	if !p.move(s.parts, s.traits.Work, how, func(int) *mat.Dense { return &p.k }) {
		return false
	}
	p.cost = p.total(func(_ int, term Point) float64 { return term.Cost() })
	return true
}

// total returns the weighted sum of a number from each term, added in their order.
func (p *sumPoint) total(number func(i int, term Point) float64) float64 {
	numbers := make([]float64, len(p.points))
	p.each(func(i int, term Point) { numbers[i] = number(i, term) })
	return kernel.Dot(p.weights, numbers)
}

// add sets dst to the weighted sum of a matrix from each term, added in their order.
func (p *sumPoint) add(dst kernel.Mat, matrix func(i int, term Point) *mat.Dense) {
	matrices := make([]*mat.Dense, len(p.points))
	p.each(func(i int, term Point) { matrices[i] = matrix(i, term) })
	clear(dst.Data)
	for i, m := range matrices {
		kernel.Axpy(dst.Data, p.weights[i], kernel.Flat(m), dst.Data)
	}
}

func (p *sumPoint) Gain() *mat.Dense { return &p.k }

func (p *sumPoint) Cost() float64 { return p.cost }

func (p *sumPoint) CostAbove(base Point) float64 {
	return p.total(func(i int, term Point) float64 { return term.CostAbove(base.(*sumPoint).points[i]) })
}

func (p *sumPoint) CostError() float64 {
	return p.total(func(_ int, term Point) float64 { return term.CostError() })
}

func (p *sumPoint) Sharpen() {
	p.hasGradient, p.hasMetric = false, false
	p.cost = p.total(func(_ int, term Point) float64 {
		term.Sharpen()
		return term.Cost()
	})
}

func (p *sumPoint) Gradient() *mat.Dense {
	if !p.hasGradient {
		p.gradient.Resize(p.k.Dims())
		p.add(p.gradient, func(_ int, term Point) *mat.Dense { return term.Gradient() })
		p.hasGradient = true
	}
	return p.gradient.Share(&p.views[0])
}

// Metric approximates Σ wᵢ·2SᵢVLᵢ by one product. With sᵢ the geometric mean of the
// diagonal of Sᵢ, the factors are the mean of Sᵢ/sᵢ and Σ wᵢsᵢLᵢ. That is exact if the Sᵢ
// are multiples of each other, and does not depend on units.
func (p *sumPoint) Metric() (left, right *mat.Dense) {
	if !p.hasMetric {
		p.Gradient() // which finds every Lᵢ, on all cores
		m, n := p.k.Dims()
		p.left.Resize(m, m)
		p.right.Resize(n, n)
		clear(p.left.Data)
		clear(p.right.Data)
		for i, term := range p.points {
			s, l := term.Metric()
			scale := geometricMean(s)
			kernel.Axpy(p.left.Data, 1/(scale*float64(len(p.points))), kernel.Flat(s), p.left.Data)
			kernel.Axpy(p.right.Data, p.weights[i]*scale, kernel.Flat(l), p.right.Data)
		}
		p.hasMetric = true
	}
	return p.left.Share(&p.views[1]), p.right.Share(&p.views[2])
}

// geometricMean returns that of the positive entries on the diagonal, or else 1.
func geometricMean(s *mat.Dense) float64 {
	logs, count := 0.0, 0.0
	for i := range s.RawMatrix().Rows {
		if x := s.At(i, i); x > 0 {
			logs, count = logs+math.Log(x), count+1
		}
	}
	return math.Exp(logs / max(count, 1))
}

func (p *sumPoint) Remainder(dst, v *mat.Dense) error {
	return p.addProducts(dst, func(term Point, own *mat.Dense) error { return term.Remainder(own, v) })
}

func (p *sumPoint) HessianOn(dst, v *mat.Dense, entries []int) error {
	return p.addProducts(dst, func(term Point, own *mat.Dense) error { return term.HessianOn(own, v, entries) })
}

// addProducts sets dst to the weighted sum of what each term writes to a matrix of its own.
func (p *sumPoint) addProducts(dst *mat.Dense, product func(term Point, own *mat.Dense) error) error {
	p.products = kernel.Grow(p.products, len(p.points))
	errs := make([]error, len(p.points))
	p.add(kernel.Of(dst), func(i int, term Point) *mat.Dense {
		own := &p.products[i]
		if own.IsEmpty() {
			own.ReuseAs(p.k.Dims())
		}
		errs[i] = product(term, own)
		return own
	})
	return cmp.Or(errs...)
}

// HessianMatrix takes the terms in turn, since a matrix for each could fill the memory.
func (p *sumPoint) HessianMatrix(dst *mat.Dense, entries []int) error {
	own := mat.NewDense(len(entries), len(entries), nil)
	dst.Zero()
	for i, term := range p.points {
		if !HessianMatrix(term, own, entries) {
			return errNoShortcut
		}
		kernel.Axpy(kernel.Flat(dst), p.weights[i], kernel.Flat(own), kernel.Flat(dst))
	}
	return nil
}

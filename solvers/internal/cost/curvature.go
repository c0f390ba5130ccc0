package cost

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Metric approximates Σ wᵢ·2SᵢVLᵢ by one product, in a way that does not depend on units.
func (p *sumPoint) Metric() (left, right *mat.Dense) {
	if !p.hasMetric {
		m, n := p.k.Dims()
		p.left.Resize(m, m)
		p.right.Resize(n, n)
		clear(p.left.Data)
		clear(p.right.Data)
		if p.hasMetric = true; p.sum.traits.Gains > 1 {
			p.setScheduleMetric()
		} else {
			p.setCommonMetric()
		}
	}
	return p.left.Share(&p.views[1]), p.right.Share(&p.views[2])
}

// setCommonMetric takes for the left factor the mean of Sᵢ/sᵢ, weighted by the terms'
// costs, and Σ wᵢsᵢLᵢ for the right, where sᵢ is the geometric mean of Sᵢ's diagonal.
// That is exact if the Sᵢ are multiples of each other. A term whose gain holds several
// copies of K contributes the diagonal blocks of its factors.
func (p *sumPoint) setCommonMetric() {
	p.Gradient() // which finds every Lᵢ, on all cores
	total := 0.0
	for i, term := range p.points {
		if p.shares[i] == 0 {
			continue
		}
		if s, l := term.Metric(); s != nil {
			scale, copies, share := geometricMean(s), float64(s.RawMatrix().Rows/p.left.Rows), cmp.Or(p.weight(i)*term.Cost(), 1)
			addDiagonalBlocks(p.left, share/(scale*copies), s)
			addDiagonalBlocks(p.right, p.weight(i)*scale, l)
			total += share
		}
	}
	p.left.SetScaled(1/total, p.left)
}

// addDiagonalBlocks adds a multiple of each diagonal block of m that has dst's size.
func addDiagonalBlocks(dst kernel.Mat, factor float64, m *mat.Dense) {
	for row := range m.RawMatrix().Rows {
		i := row % dst.Rows
		kernel.Axpy(dst.Row(i), factor, m.RawRowView(row)[row-i:][:dst.Cols], dst.Row(i))
	}
}

// setScheduleMetric exchanges the roles: each gain has its own left factor, and the right
// one is the mean of Lᵢ/lᵢ.
func (p *sumPoint) setScheduleMetric() {
	all := p.scheduleMetrics()
	for plant, f := range all {
		scale, s := geometricMean(f.Right), kernel.Of(f.Left)
		addDiagonalBlocks(p.right, 1/(scale*float64(len(all))), f.Right)
		for i := range s.Rows {
			for j, x := range s.Row(i) {
				p.left.Row(i*len(all) + plant)[j*len(all)+plant] = f.Scale * scale * x
			}
		}
	}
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
	return p.product(dst, v, Point.Remainder)
}

func (p *sumPoint) HessianOn(dst, v *mat.Dense, _ []int) error {
	return p.product(dst, v, func(term Point, dst, v *mat.Dense) error { return term.HessianOn(dst, v, nil) })
}

// product sets dst to the weighted sum of the terms' products with v, and adds the
// curvature that comes from the change of the weights along v.
func (p *sumPoint) product(dst, v *mat.Dense, product func(term Point, dst, v *mat.Dense) error) error {
	errs, slopes := make([]error, len(p.points)), make([]float64, len(p.points))
	p.add(kernel.Flat(dst), func(i int, term Point) *mat.Dense {
		own := &p.scratch[i]
		direction := p.sum.selections[i].apply(&own.direction, v)
		own.product.Reset()
		own.product.ReuseAs(direction.Dims())
		errs[i] = product(term, &own.product, direction)
		slopes[i] = p.sum.scales[i] * kernel.Dot(kernel.Flat(term.Gradient()), kernel.Flat(direction))
		return &own.product
	})
	for i, change := range p.shareChanges(slopes) {
		if change != 0 {
			p.sum.selections[i].addTranspose(kernel.Flat(dst), change*p.sum.scales[i], p.points[i].Gradient())
		}
	}
	return cmp.Or(errs...)
}

// HessianMatrix takes the terms in turn, since a matrix for each could fill the memory.
// With gᵢ the gradient of xᵢ, the weights of a largest loss add ρ(Σ gᵢgᵢ' − Σgᵢ·Σgᵢ'/count).
func (p *sumPoint) HessianMatrix(dst *mat.Dense, entries []int) error {
	dst.Zero()
	total, count := make([]float64, len(entries)), 0.0
	for i, term := range p.points {
		if p.shares[i] == 0 {
			continue
		}
		count++
		own, places, scale := p.sum.selections[i].locate(entries)
		h, err := hessianOf(term, own)
		if err != nil {
			return err
		}
		gradient, slope := kernel.Flat(term.Gradient()), scale*p.sum.scales[i]
		for a, row := range places {
			total[row] += slope * gradient[own[a]]
			for b, col := range places {
				dst.RawRowView(row)[col] += p.weight(i)*scale*scale*h.At(a, b) + p.sum.rho*slope*gradient[own[a]]*slope*gradient[own[b]]
			}
		}
	}
	for row, x := range total {
		kernel.Axpy(dst.RawRowView(row), -p.sum.rho*x/count, total, dst.RawRowView(row))
	}
	return nil
}

// hessianOf returns a term's Hessian on some entries, by its shortcut or else by a product
// for each. So one term with defective poles does not take the shortcut from the others.
func hessianOf(term Point, entries []int) (*mat.Dense, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	h := mat.NewDense(len(entries), len(entries), nil)
	if HessianMatrix(term, h, entries) {
		return h, nil
	}
	m, n := term.Gain().Dims()
	unit, column := mat.NewDense(m, n, nil), mat.NewDense(m, n, nil)
	for a, at := range entries {
		kernel.Flat(unit)[at] = 1
		if err := term.HessianOn(column, unit, entries); err != nil {
			return nil, err
		}
		kernel.Flat(unit)[at] = 0
		for b, other := range entries {
			h.Set(a, b, kernel.Flat(column)[other])
		}
	}
	symmetric := kernel.Of(h)
	symmetric.AddTranspose(0.5)
	return h, nil
}

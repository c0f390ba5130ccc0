package cost

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// dampingBarrier keeps a plant's damping ratios above sin φ. It is a sum over the poles
// s = σ + iω, as rates, of
//
//	b(c) = (1 − 2c)³/c  for c < ½,      c = κ·max((arg s − π/2 − φ)/(π/2 − φ), −στ − 1).
//
// The slack c is 0 at the limit. Its second term leaves free the poles that do not count
// under the delay τ; see [Counts].
type dampingBarrier struct {
	Function // the plant's loop, for its size
	plant    *Plant
	problem  *lqr.Problem // with A − I for A in discrete time
	phi      float64
	shift    float64 // that is taken from every rate
}

// steepness is κ. The barrier has a kink where two poles meet, so it acts only on those
// that are within a tenth of the way from the limit to the real axis.
const steepness = 5

func newDampingBarrier(p *Plant, damping float64) *dampingBarrier {
	b := &dampingBarrier{Function: Of(p.System), plant: p, problem: p.System.Problem(), phi: math.Asin(damping)}
	if b.problem.Dt != 0 {
		addDiagonal(b.problem.A, -1)
	}
	return b
}

func (b *dampingBarrier) Shifted(rate float64) Function {
	shifted := *b
	shifted.shift += rate
	return &shifted
}

func (*dampingBarrier) NewPoint(Point) Point { return &dampingPoint{Point: Loop{new(lqr.Loop)}} }

// slack returns c for a rate with ω > 0. It is the real part of an analytic function h of
// the eigenvalue λ of the drift, whose first two derivatives slack also returns.
func (b *dampingBarrier) slack(rate complex128) (c float64, h1, h2 complex128) {
	s, width := rate-complex(b.shift, 0), math.Pi/2-b.phi
	c, h1 = (cmplx.Phase(s)-math.Pi/2-b.phi)/width, complex(0, -1/width)/s
	h2 = -h1 / s
	if fast := -real(s)*b.plant.delay - 1; fast > c {
		c, h1, h2 = fast, complex(-b.plant.delay, 0), 0
	}
	if dt := complex(b.problem.Dt, 0); dt != 0 { // s = log(1 + λ)/dt
		ds := cmplx.Exp(-rate*dt) / dt
		h1, h2 = h1*ds, (h2-h1*dt)*ds*ds
	}
	return steepness * c, steepness * h1, steepness * h2
}

// nearPole is a pole that the barrier acts on, with its conjugate.
type nearPole struct {
	perturbation
	h1, h2           complex128
	slope, curvature float64 // of b
}

// dampingPoint is the [Point] of a dampingBarrier. Its loop is only located, and gives the poles.
type dampingPoint struct {
	Point
	barrier  *dampingBarrier
	k        mat.Dense
	cost     float64
	near     []nearPole
	gradient *mat.Dense // nil until it is needed
}

func (p *dampingPoint) MoveTo(f Function, k *mat.Dense) bool {
	p.k.CloneFrom(k)
	p.barrier, p.cost, p.near, p.gradient = f.(*dampingBarrier), math.Inf(1), p.near[:0], nil
	loop := p.Point.(Loop)
	if loop.Locate(p.barrier.plant.System, k) != nil {
		return false
	}
	total := 0.0
	for i, rate := range loop.Rates() {
		pole, count := loop.Poles()[i], 2.0
		if imag(rate) == 0 || imag(pole) < 0 {
			continue
		} else if imag(pole) == 0 { // negative, in discrete time
			rate, count = complex(real(rate), math.Abs(imag(rate))), 1
		}
		c, h1, h2 := p.barrier.slack(rate)
		if !(c > 0) {
			return false
		}
		if u := 1 - 2*c; u > 0 {
			if p.barrier.problem.Dt != 0 {
				pole--
			}
			total += count * u * u * u / c
			p.near = append(p.near, nearPole{
				perturbation: perturbation{eigenvalue: pole}, h1: h1, h2: h2,
				slope: -count * u * u * (6*c + u) / (c * c), curvature: count * u * (24*c*c + 12*u*c + 2*u*u) / (c * c * c),
			})
		}
	}
	p.cost = total
	return true
}

func (p *dampingPoint) Gain() *mat.Dense { return &p.k }

func (p *dampingPoint) Cost() float64 { return p.cost }

func (p *dampingPoint) CostAbove(base Point) float64 { return p.cost - base.Cost() }

func (*dampingPoint) CostError() float64 { return 0 }

// Metric returns nil: the curvature has no such factors.
func (*dampingPoint) Metric() (left, right *mat.Dense) { return nil, nil }

// Abscissa returns the least shift that gives every pole a positive slack.
func (p *dampingPoint) Abscissa() float64 {
	b, most := p.barrier, math.Inf(-1)
	for _, rate := range p.Point.(Loop).Rates() {
		most = max(most, real(rate)+min(math.Abs(imag(rate))*math.Tan(b.phi), 1/b.plant.delay)-b.shift)
	}
	return most
}

func (p *dampingPoint) Gradient() *mat.Dense {
	if p.gradient == nil {
		m, n := p.k.Dims()
		p.gradient = mat.NewDense(m, n, nil)
		for i := range p.near {
			pole := &p.near[i]
			pole.set(p.barrier.problem, &p.k)
			pole.addFirst(p.gradient, complex(pole.slope, 0)*pole.h1)
		}
	}
	return p.gradient
}

func (p *dampingPoint) HessianOn(dst, v *mat.Dense, _ []int) error {
	p.Gradient()
	dst.Zero()
	for i := range p.near {
		pole := &p.near[i]
		change, slope := pole.along(v), complex(pole.slope, 0)
		pole.addFirst(dst, complex(pole.curvature*real(pole.h1*change), 0)*pole.h1+slope*pole.h2*change)
		pole.addSecond(dst, slope*pole.h1, v)
	}
	return nil
}

func (p *dampingPoint) Remainder(dst, v *mat.Dense) error { return p.HessianOn(dst, v, nil) }

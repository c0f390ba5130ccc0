package cost

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// barrier is the LQR cost of an auxiliary plant, whose closed loop is stable just when
// the poles of a given plant lie in a region. So it grows without bound as a pole nears
// the region's edge, and it stays smooth where poles meet.
type barrier struct {
	Function
	selection *selection // of its gain from the plant's
	least     float64    // its size: the auxiliary plant's own LQR cost
}

const (
	// A barrier stands this fraction inside its limit, so that a pole which it lets pass
	// also passes a test with other round-off.
	inside = 1e-6
	// The circles that stand for a spiral stand further inside, so that one or two are enough.
	circleInside = 2e-3
	// leastAngle keeps the circle's radius from cancellation. The spiral is a circle to seven digits there.
	leastAngle = 1e-3
)

// barrier returns one that the pole of a violation does not pass, and all poles within the
// limit do. With ζ = sin φ and a sample time h, the regions are
//
//	decay α     Re s < −α                |z| < exp(−αh)
//	damping ζ   Re(exp(±iφ) s) < 0       inside the spiral z = exp(−θ tan φ ± iθ)
//
// The spiral is replaced by a circle that touches it at the pole's angle θ. More circles
// follow as they are needed, as cutting planes do (Kelley 1960). A delay's own poles are exempt
// from the limit, so its circle is wider. If one of them is outside even that, the barrier
// is on the poles themselves, which converges far less reliably.
func (p *Plant) barrier(limits Limits, v violation) *barrier {
	h := p.System.SampleTime()
	angle := func(inside float64) float64 {
		return math.Asin(limits.Damping + inside*limits.Damping*(1-limits.Damping))
	}
	switch {
	case v.decay:
		return p.cached(Limits{Decay: limits.Decay}, func() *barrier { return p.decayBarrier(limits.Decay * (1 + inside)) })
	case h == 0:
		return p.cached(Limits{Damping: limits.Damping}, func() *barrier { return p.rotatedBarrier(cmplx.Rect(1, angle(inside)), 0) })
	}
	phi, theta := angle(circleInside), max(math.Abs(imag(v.rate))*h, leastAngle)
	c := centre(phi, theta)
	radius := cmplx.Abs(1 - c)
	if p.delay > 0 {
		c, radius = c+(delayWidening-1)*(c-spiral(phi, theta)), delayWidening*radius
		if slices.ContainsFunc(v.rates, func(s complex128) bool {
			return !Counts(s, p.delay) && !(cmplx.Abs(cmplx.Exp(s*complex(h, 0))-c) < radius)
		}) {
			return p.cached(Limits{Damping: limits.Damping}, func() *barrier { return &barrier{newDampingBarrier(p, math.Sin(angle(inside))), p.selection, 1} })
		}
	}
	// This takes the circle to the unit circle, and the point of it that is nearest to 1 to 1.
	g := complex(cmplx.Abs(1-c)/radius, 0) / (1 - c)
	return p.rotatedBarrier(g, cmplx.Abs(1-c)/radius)
}

// delayWidening makes a circle nearly its tangent.
const delayWidening = 10

func spiral(phi, theta float64) complex128 { return cmplx.Rect(math.Exp(-theta*math.Tan(phi)), theta) }

// centre returns that of the circle through z = 1 which touches the spiral at θ. The spiral's
// curvature rises with θ, so the circle encloses its upper half. It encloses the lower half
// too if the centre is not above the real axis. Near θ = π that fails, and the centre is
// put on the axis, which excludes a little that is allowed.
func centre(phi, theta float64) complex128 {
	z, normal := spiral(phi, theta), cmplx.Rect(1, theta+phi)
	chord := z - 1
	square := real(chord * cmplx.Conj(chord))
	if c := z - complex(square/(2*real(chord*cmplx.Conj(normal))), 0)*normal; imag(c) <= 0 {
		return c
	}
	return complex(1+square/(2*real(chord)), 0)
}

func (p *Plant) cached(key Limits, build func() *barrier) *barrier {
	b, known := p.barriers.Load(key)
	if !known {
		b, _ = p.barriers.LoadOrStore(key, build())
	}
	return b.(*barrier)
}

func (p *Plant) decayBarrier(rate float64) *barrier {
	aux := p.auxiliary()
	if aux.Dt == 0 {
		addDiagonal(aux.A, rate)
	} else {
		aux.A.Scale(math.Exp(rate*aux.Dt), aux.A)
		aux.B.Scale(math.Exp(rate*aux.Dt), aux.B)
	}
	return newBarrier(aux, p.selection)
}

// rotatedBarrier returns the barrier for the stability of g·Acl or, in discrete time, of
// aI + g(Acl − I). With G the real 2×2 form of g, the matrix G⊗Acl has the eigenvalues of
// g·Acl and their conjugates, and is the closed loop of (G⊗A, G⊗B) with the gain I⊗K.
func (p *Plant) rotatedBarrier(g complex128, a float64) *barrier {
	aux := p.auxiliary()
	if aux.Dt != 0 {
		addDiagonal(aux.A, -1)
	}
	rotation := mat.NewDense(2, 2, []float64{real(g), -imag(g), imag(g), real(g)})
	identity := mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	doubled := &lqr.Problem{
		A: kronecker(rotation, aux.A), B: kronecker(rotation, aux.B), C: kronecker(identity, aux.C),
		Q: kronecker(identity, aux.Q), R: kronecker(identity, aux.R), Sx: kronecker(identity, aux.Sx), Dt: aux.Dt,
	}
	addDiagonal(doubled.A, a)
	m, n := aux.Dims()
	return newBarrier(doubled, newSelection(2*m, 2*n, 1, func(i, j int) int {
		switch at := i%m*n + j%n; {
		case i/m != j/n:
			return none
		case p.selection != nil:
			return p.selection.source[at]
		default:
			return at
		}
	}))
}

// newBarrier also serves a problem without an LQR gain, on which no gain is stable.
func newBarrier(aux *lqr.Problem, selected *selection) *barrier {
	system := new(lqr.System)
	if system.Reset(context.Background(), aux) != nil {
		return &barrier{Of(system), selected, 1}
	}
	return &barrier{Of(system), selected, system.Cost()}
}

// auxiliary returns a copy of the plant with weights under which every mode counts, whatever
// its units. With v the states' variances under LQR, they are Sx = diag(v) and Q = Sx⁻¹.
func (p *Plant) auxiliary() *lqr.Problem {
	aux, n := p.System.Problem(), p.System.States()
	aux.Q, aux.Sx, aux.R, aux.N = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), nil, nil
	var excited lqr.System // a shift also excites the states that Sx does not
	var loop lqr.Loop
	excited.SetShifted(p.System.FullState(), 0)
	solved := loop.Close(&excited, p.System.Gain()) == nil
	for i := range n {
		variance := 1.0
		if solved && loop.Covariance().At(i, i) > 0 {
			variance = loop.Covariance().At(i, i)
		}
		aux.Sx.Set(i, i, variance)
		aux.Q.Set(i, i, 1/variance)
	}
	if curvature, _ := loop.Metric(); solved && loop.Cost() > 0 { // so that inputs cost about as much as states
		aux.R = new(mat.Dense)
		aux.R.Scale(float64(n)/loop.Cost(), curvature)
	}
	return aux
}

// kronecker returns a⊗b, or nil for a nil b.
func kronecker(a, b *mat.Dense) *mat.Dense {
	if b == nil {
		return nil
	}
	var product mat.Dense
	product.Kronecker(a, b)
	return &product
}

func addDiagonal(a *mat.Dense, x float64) {
	for i := range a.RawMatrix().Rows {
		a.Set(i, i, a.At(i, i)+x)
	}
}

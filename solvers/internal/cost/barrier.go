package cost

import (
	"cmp"
	"context"
	"math"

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
	// The tangents of a curved limit stand further inside, so that few are needed.
	tangentInside = 2e-4
)

// barrier returns one that the pole of a violation does not pass, and all poles within the
// limit do. With ζ = sin φ and a sample time h, the regions are
//
//	decay α     Re s < −α                |z| < exp(−αh)
//	damping ζ   Re(exp(±iφ) s) < 0       inside the spiral z = exp(−θ tan φ ± iθ)
//
// The spiral is replaced by its tangent at the pole's angle θ, and gets more tangents as
// they are needed (Kelley 1960). Past its leftmost point it is not convex, and a vertical
// line through its end serves, which excludes a little that is allowed.
func (p *Plant) barrier(limits Limits, v violation) *barrier {
	h := p.System.SampleTime()
	switch {
	case v.decay:
		return p.cached(Limits{Decay: limits.Decay}, func() *barrier { return p.decayBarrier(limits.Decay * (1 + inside)) })
	case h == 0:
		phi := math.Asin(limits.Damping + inside*limits.Damping*(1-limits.Damping))
		return p.cached(Limits{Damping: limits.Damping}, func() *barrier { return p.halfPlanes(phi, 0) })
	}
	phi, theta := math.Asin(limits.Damping+tangentInside*limits.Damping*(1-limits.Damping)), math.Abs(imag(v.rate))*h
	if theta+phi >= math.Pi {
		return p.halfPlanes(math.Pi, math.Exp(-math.Pi*math.Tan(phi)))
	}
	return p.halfPlanes(theta+phi, math.Exp(-theta*math.Tan(phi))*math.Cos(phi))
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

// halfPlanes returns the barrier for Re(exp(±iφ)λ) < offset on every pole λ. With G the
// rotation by φ, the matrix G⊗Acl has the eigenvalues exp(±iφ)λ, and is the closed loop of
// (G⊗A, G⊗B) with the gain I⊗K. A discrete plant's is divided by its sample time.
func (p *Plant) halfPlanes(phi, offset float64) *barrier {
	aux := p.auxiliary()
	unit := 1 / cmp.Or(aux.Dt, 1)
	sin, cos := math.Sincos(phi)
	rotation := mat.NewDense(2, 2, []float64{unit * cos, -unit * sin, unit * sin, unit * cos})
	identity := mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	doubled := &lqr.Problem{
		A: kronecker(rotation, aux.A), B: kronecker(rotation, aux.B), C: kronecker(identity, aux.C),
		Q: kronecker(identity, aux.Q), R: kronecker(identity, aux.R), Sx: kronecker(identity, aux.Sx),
	}
	addDiagonal(doubled.A, -unit*offset)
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

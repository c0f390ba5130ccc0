package adaptive

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

const (
	// FirstLength suits a curvature of twice the metric's. The metric is the Hessian at
	// the LQR gain, but the cost steepens away from it.
	FirstLength = 0.5
	// maxGrowth limits a length to this many times the last, since the curvature
	// along one step may be slight, or negative.
	maxGrowth = 4
	// retreat divides the length after the gate has refused a step.
	retreat = 3
)

// Past is what a layer knows of the one before it.
type Past struct {
	K, Gradient kernel.Mat
	Length      float64
}

// Length chooses t from the curvature c along the last step s, in which ∇J changed
// by y. It is the rule of Barzilai and Borwein (1988), in the metric M:
//
//	c = <s, y>/<s, Ms>      t = w·min(1/c, 4·t_past)
//
// Where s = 0, the gate has refused the last step, and t = t_past/3. Its zero value
// is ready.
type Length struct {
	s, y, rs, ms kernel.Mat
	// The derivatives of the last result.
	byWeight, byPast, bySecant, bySquare float64
}

// Choose returns t, for the weight w.
func (l *Length) Choose(in Inputs, past Past, w float64) float64 {
	l.s.Set(in.K)
	l.y.Set(in.Gradient)
	kernel.Axpy(l.s.Data, -1, past.K.Data, l.s.Data)
	kernel.Axpy(l.y.Data, -1, past.Gradient.Data, l.y.Data)
	l.rs.SetProduct(2, in.R, l.s, 0)
	l.ms.SetProduct(1, l.rs, in.L, 0)
	secant, square := kernel.Dot(l.s.Data, l.y.Data), kernel.Dot(l.s.Data, l.ms.Data)
	l.byWeight, l.byPast, l.bySecant, l.bySquare = 0, 0, 0, 0
	switch {
	case kernel.MaxAbs(l.s.Data) == 0:
		l.byPast = 1.0 / retreat
		return past.Length / retreat
	case square > 0 && square < maxGrowth*past.Length*secant:
		l.byWeight, l.bySecant, l.bySquare = square/secant, -w*square/secant/secant, w/secant
	default:
		l.byWeight, l.byPast = maxGrowth*past.Length, maxGrowth*w
	}
	return w * l.byWeight
}

// Backward follows [Length.Choose]. Given the gradient dt of a loss for t, it sets
// the gradients for the K, Gradient, R and L of the inputs and for the past, and
// returns that for the weight.
func (l *Length) Backward(d *Inputs, dPast *Past, dt float64, in Inputs) float64 {
	dSecant, dSquare := dt*l.bySecant, dt*l.bySquare
	d.K.SetScaled(dSecant, l.y)
	kernel.Axpy(d.K.Data, 2*dSquare, l.ms.Data, d.K.Data)
	d.Gradient.SetScaled(dSecant, l.s)
	d.L.SetProduct(dSquare, l.s, l.rs, kernel.TransA)
	l.ms.SetProduct(1, l.s, in.L, 0)
	l.rs.SetTranspose(l.s)
	d.R.SetProduct(2*dSquare, l.ms, l.rs, 0)
	dPast.K.SetScaled(-1, d.K)
	dPast.Gradient.SetScaled(-1, d.Gradient)
	dPast.Length = dt * l.byPast
	return dt * l.byWeight
}

// Layers runs adaptive layers after each other on one plant. Its zero value is ready.
type Layers struct {
	step   Step
	length Length
	past   Past // its length is zero before the first layer
}

// Begin forgets the last plant.
func (a *Layers) Begin() { a.past.Length = 0 }

// Propose sets out to the next layer's X. Its centre is V, and the weights are
// factors on t and on θ = tγ.
func (a *Layers) Propose(out *mat.Dense, term *sparsity.Term, loop *lqr.Loop, centre *mat.Dense, onLength, onThreshold float64) {
	in := At(loop)
	in.V, in.Length = kernel.Of(centre), onLength*FirstLength
	if a.past.Length > 0 {
		in.Length = a.length.Choose(in, a.past, onLength)
	}
	in.Threshold = in.Length * onThreshold * term.Level()
	a.step.Solve(out, term, in)
	a.past.K.Set(in.K)
	a.past.Gradient.Set(in.Gradient)
	a.past.Length = in.Length
}

// Objective returns what the gate compares: F of a stable loop, which is infinite,
// even at γ = 0, if a forbidden entry is not zero.
func Objective(term *sparsity.Term, loop *lqr.Loop) float64 {
	if term.Level() == 0 && !term.Admits(loop.Gain()) {
		return math.Inf(1)
	}
	return term.Objective(loop.Cost(), loop.Gain())
}

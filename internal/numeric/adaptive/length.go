package adaptive

import "github.com/sparselqr/sparselqr/internal/numeric/kernel"

const (
	// FirstLength suits a curvature of twice the metric's. The metric is the Hessian at
	// the LQR gain, but the cost steepens away from it.
	FirstLength = 0.5
	// maxGrowth limits a length to this many times the last, since the curvature
	// along one step may be slight, or negative.
	maxGrowth = 4
	// backtrackFactor divides the length after the gate has rejected a step.
	backtrackFactor = 3
)

// Past is what a step knows of the one before it.
type Past struct {
	K, Gradient kernel.Mat
	Length      float64
}

// Length chooses t from the curvature c along the last step s, in which ∇J changed
// by y. It is the rule of Barzilai and Borwein (1988), in the metric M:
//
//	c = <s, y>/<s, Ms>      t = w·min(1/c, 4·t_past)
//
// Where s = 0, the gate has rejected the last step, and t = t_past/3. Its zero value
// is ready.
type Length struct {
	s, y, rs, ms kernel.Mat
	// The derivatives of the last result.
	byWeight, byPast, bySecant, bySquare float64
}

// Choose returns t, for the weight w.
func (l *Length) Choose(in Inputs, past Past, w float64) float64 {
	l.s.Set(in.K)
	kernel.Axpy(l.s.Data, -1, past.K.Data, l.s.Data)
	l.rs.SetProduct(2, in.R, l.s, 0)
	l.ms.SetProduct(1, l.rs, in.L, 0)
	return l.along(l.s, l.ms, in.Gradient, past, w)
}

// along is Choose for a caller that has s and Ms.
func (l *Length) along(s, ms, gradient kernel.Mat, past Past, w float64) float64 {
	l.y.Resize(s.Rows, s.Cols)
	kernel.Axpy(l.y.Data, -1, past.Gradient.Data, gradient.Data)
	secant, square := kernel.Dot(s.Data, l.y.Data), kernel.Dot(s.Data, ms.Data)
	l.byWeight, l.byPast, l.bySecant, l.bySquare = 0, 0, 0, 0
	switch {
	case square == 0 && kernel.MaxAbs(s.Data) == 0:
		l.byPast = 1.0 / backtrackFactor
		return past.Length / backtrackFactor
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

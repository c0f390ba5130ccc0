package adaptive

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Mix is the model Hessian aT + bM, where T is the loop's remainder and M the metric.
type Mix struct{ Remainder, Metric float64 }

// Model predicts ∇J near a loop's gain, without a Lyapunov solve. Its zero value is ready.
type Model struct {
	change, remainder, metric kernel.Mat // D, TD and MD
	left, other               kernel.Mat // 2RD, and scratch
	views                     [3]mat.Dense
}

// apply sets D to in.K − from, and multiplies it by T and M.
func (m *Model) apply(loop Loop, in Inputs, from kernel.Mat) {
	m.change.Resize(from.Rows, from.Cols)
	kernel.Axpy(m.change.Data, -1, from.Data, in.K.Data)
	m.multiply(loop, in, m.change)
}

func (m *Model) multiply(loop Loop, in Inputs, v kernel.Mat) {
	m.remainder.Resize(v.Rows, v.Cols)
	_ = loop.Remainder(m.remainder.Share(&m.views[0]), v.Share(&m.views[1])) // the loop is stable, and the sizes are its own
	m.left.SetProduct(2, in.R, v, 0)
	m.metric.SetProduct(1, m.left, in.L, 0)
}

// Fit returns the mix whose curvature along the last step s is the one that the length
// t stands for, M/t. With r = <s, Ts>/<s, Ms>, that is a multiple of M + T where r > 0.
// Otherwise a multiple could be huge, or negative, so M makes up the rest:
//
//	a = 1/(t·max(1 + r, 1))      b = 1/t − ar
//
// Where s = 0, the gate has rejected the last step, and a = 0.
func (m *Model) Fit(loop Loop, in Inputs, past kernel.Mat) Mix {
	m.apply(loop, in, past)
	return m.fit(in.Length)
}

// fit is Fit once D is s.
func (m *Model) fit(length float64) Mix {
	r, square := m.curvatureRatio()
	if !(square > 0) {
		return Mix{0, 1 / length}
	}
	a := 1 / (length * max(1+r, 1))
	return Mix{a, 1/length - a*r}
}

func (m *Model) curvatureRatio() (r, square float64) {
	square = kernel.Dot(m.change.Data, m.metric.Data)
	return kernel.Dot(m.change.Data, m.remainder.Data) / square, square
}

// Predict sets dst to the gradient at in.K, given in.Gradient at the gain from.
func (m *Model) Predict(dst kernel.Mat, loop Loop, in Inputs, from kernel.Mat, mix Mix) {
	m.apply(loop, in, from)
	kernel.Axpy(dst.Data, mix.Remainder, m.remainder.Data, in.Gradient.Data)
	kernel.Axpy(dst.Data, mix.Metric, m.metric.Data, dst.Data)
}

// FitBackward follows [Model.Fit], whose result was mix. Given the gradient of a loss for
// that, it sets the gradients for K, R, L and the length, and adds to dGain what T gives
// for the loop's gain. That for the past gain is minus K's.
func (m *Model) FitBackward(d *Inputs, dGain []float64, mix, dMix Mix, loop Differentiable, in Inputs) {
	r, square := m.curvatureRatio()
	if !(square > 0) {
		r, square = 0, 1
	}
	dA := dMix.Remainder - r*dMix.Metric
	dR := -mix.Remainder * dMix.Metric
	if r > 0 {
		dR -= dA * mix.Remainder / (1 + r)
	}
	d.Length = -(dMix.Metric/in.Length + dA*mix.Remainder) / in.Length
	// r changes as <s, (T − rM)s>/<s, Ms> does with r and the divisor held.
	m.backward(d, dGain, m.change, Mix{dR / square, -r * dR / square}, loop, in)
	d.K.SetScaled(2, d.K)
}

// PredictBackward follows [Model.Predict], as FitBackward does Fit. It returns the
// gradient for the mix.
func (m *Model) PredictBackward(d *Inputs, dGain []float64, dOut kernel.Mat, mix Mix, loop Differentiable, in Inputs) Mix {
	dMix := Mix{kernel.Dot(dOut.Data, m.remainder.Data), kernel.Dot(dOut.Data, m.metric.Data)}
	m.backward(d, dGain, dOut, mix, loop, in)
	return dMix
}

// backward finds the gradients of <Z, (aT + bM)D>, and puts that for D in d.K.
func (m *Model) backward(d *Inputs, dGain []float64, z kernel.Mat, mix Mix, loop Differentiable, in Inputs) {
	d.L.SetProduct(mix.Metric, z, m.left, kernel.TransA)
	m.left.SetProduct(2, m.change, in.L, 0)
	m.other.SetTranspose(m.left)
	d.R.SetProduct(mix.Metric, z, m.other, 0)

	m.multiply(loop, in, z)
	d.K.SetScaled(mix.Remainder, m.remainder)
	kernel.Axpy(d.K.Data, mix.Metric, m.metric.Data, d.K.Data)
	if mix.Remainder != 0 {
		_ = loop.RemainderGradient(m.remainder.Share(&m.views[0]), z.Share(&m.views[1]), m.change.Share(&m.views[2]))
		kernel.Axpy(dGain, mix.Remainder, m.remainder.Data, dGain)
	}
}

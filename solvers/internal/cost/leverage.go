package cost

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Leverage weights the inputs by how much they change the state's covariance L, relative to L
// itself. J is far from quadratic once L has changed by much, and an input that drives states which
// are hardly excited does that long before it costs anything. Its zero value is ready.
type Leverage struct {
	inverse, gradient, product, left kernel.Mat
	inverter                         kernel.Inverter
	factors                          []float64
}

// leverageRidge, as a share of L's diagonal, bounds the weight of a state that is never excited.
const leverageRidge = 1e-10

// Left returns the left factor of the metric at a point of f, with each input scaled by a factor
// from 1 to most. Within those limits, the diagonal is then in proportion to that of
//
//	B'YB,      Y = lyap(Acl, L⁻¹).
//
// In discrete time B'Y·Acl·B stands for that. It takes one Lyapunov solve, and reports false
// unless f is one plant's cost, with several inputs and state feedback, and that diagonal is positive.
func (w *Leverage) Left(f Function, at Point, most float64) (left kernel.Mat, ok bool) {
	plant, ok := f.(*loopCost)
	if !ok || plant.system.OutputFeedback() || plant.traits.Rows == 1 {
		return left, false
	}
	loop, bt := at.(Loop), plant.inputs()
	w.inverse.Set(kernel.Of(loop.Covariance()))
	for i := range w.inverse.Rows {
		w.inverse.Row(i)[i] *= 1 + leverageRidge
	}
	if !w.inverter.Invert(w.inverse) {
		return left, false
	}
	var views [2]mat.Dense
	w.gradient.Resize(bt.Rows, bt.Cols)
	_ = loop.CovarianceGradient(w.gradient.Share(&views[0]), w.inverse.Share(&views[1])) // −2B'YL; the loop is stable
	w.product.SetProduct(-1, w.gradient, w.inverse, 0)
	metric, _ := loop.Metric()
	w.left.Set(kernel.Of(metric))
	w.factors = kernel.Grow(w.factors, bt.Rows)
	for i := range w.factors {
		w.factors[i] = math.Sqrt(kernel.Dot(w.product.Row(i), bt.Row(i)) / w.left.At(i, i))
	}
	least := slices.Min(w.factors)
	if !(least > 0) || !kernel.Finite(w.factors) {
		return left, false
	}
	for i, factor := range w.factors {
		w.factors[i] = min(factor/least, most)
	}
	for i, factor := range w.factors {
		kernel.Scale(w.left.Row(i), factor, w.factors)
	}
	return w.left, true
}

package solvers

// warmUp takes the first steps of [Newton], which are those of [Adaptive]. One costs a
// third or less of a Newton step, and on an easy plant they finish the solve.
type warmUp struct {
	adaptiveSteps
	predicted []float64 // the decrease that each step's model predicted
	rejected  int       // steps in a row
	// over stays set along a path, where the plant is as hard at the next point.
	over bool
}

// All of these are empirical.
const (
	// The warm-up goes on while the predicted decrease shrinks by the factor warmUpRate
	// in every warmUpSpan steps. At that rate it converges in about twenty steps.
	warmUpSpan, warmUpRate = 3, 0.01
	// Once the residual is within nearTarget times its target, few steps are left, so the
	// slower finalRate will do.
	nearTarget, finalRate = 30, 0.3
	// It also ends after warmUpRejections in a row, which show that the metric is far from the Hessian.
	warmUpRejections = 2
	// warmUpAccuracy is the relative suboptimality to which each step minimises its model.
	warmUpAccuracy = 1e-2
)

func (w *warmUp) restart(r *run) {
	w.adaptiveSteps.restart(r)
	w.layers.Accuracy, w.predicted, w.rejected = warmUpAccuracy, w.predicted[:0], 0
}

// step takes one unless the warm-up is over, and reports whether it did.
func (w *warmUp) step(r *run) bool {
	if w.over {
		return false
	}
	before := r.at
	w.adaptiveSteps.step(r)
	w.predicted = append(w.predicted, w.layers.PredictedDecrease())
	if r.at == before {
		w.rejected++
	} else {
		w.rejected = 0
	}
	rate := warmUpRate
	if w.rejected == 0 && r.residual() < nearTarget*r.target {
		rate = finalRate
	}
	last := len(w.predicted) - 1
	if w.rejected == warmUpRejections || last >= warmUpSpan && !(w.predicted[last] < rate*w.predicted[last-warmUpSpan]) {
		*w = warmUp{over: true}
	}
	return true
}

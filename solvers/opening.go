package solvers

// opening takes Newton's first steps, which are those of [Metric]. One costs a third or
// less of a Newton step, and on an easy plant they finish the solve.
type opening struct {
	metricSteps
	promises []float64 // the fall that each step's model predicted
	// over stays set along a path, where the plant is as hard at the next point.
	over bool
}

const (
	// The opening lasts while every openingSpan steps shrink the promise by openingPace.
	// At that pace they reach a solution in about twenty. Both are empirical.
	openingSpan, openingPace = 3, 0.01
	// Within nearTarget times the residual that is asked for, few steps are left, and
	// closingPace is enough.
	nearTarget, closingPace = 30, 0.3
	// openingAccuracy is the share of its promise that a step may leave.
	openingAccuracy = 1e-2
)

func (o *opening) restart(r *run) {
	o.metricSteps.restart(r)
	o.layers.Accuracy, o.promises = openingAccuracy, o.promises[:0]
}

// step reports whether it took one.
func (o *opening) step(r *run) bool {
	if o.over {
		return false
	}
	before := r.at
	o.metricSteps.step(r)
	o.promises = append(o.promises, o.layers.PredictedDecrease())
	pace := openingPace
	if accepted := r.at != before; accepted && r.residual() < nearTarget*r.target {
		pace = closingPace
	}
	if last := len(o.promises) - 1; last >= openingSpan && !(o.promises[last] < pace*o.promises[last-openingSpan]) {
		*o = opening{over: true}
	}
	return true
}

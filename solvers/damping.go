package solvers

import "github.com/sparselqr/sparselqr/internal/numeric/quadratic"

// damper sets the damping μ of Newton's model as Levenberg and Marquardt do: up
// after a step that the model predicted badly, down after one that it predicted
// well. A large μ makes the step short, and turns it toward the metric's.
type damper struct {
	damping float64
	// relief divides the damping after a good step.
	relief float64
	// momentum is the last step if the next may build on it, and otherwise empty.
	// It carries a damped run along a curved valley.
	momentum []float64
}

const (
	// A step that achieves less than poorRatio of the predicted decrease is bad, and
	// one over goodRatio is good: the usual limits of trust-region methods.
	poorRatio = 0.25
	goodRatio = 0.75
	// Where the model had to be damped to be convex, less damping would only fail
	// again. So the relief then drops to 1, and regains maxRelief over four steps.
	maxRelief      = 4
	reliefRecovery = 1.4
	// leastLength limits how much one failed search raises the damping.
	leastLength = 1e-2
)

func (d *damper) reset() { d.damping, d.relief, d.momentum = 0, maxRelief, d.momentum[:0] }

// adapt learns from a step along direction, of which the search took the share
// length, and which lowered the objective by gained.
func (d *damper) adapt(step quadratic.Step, direction []float64, length, gained float64) {
	ratio := gained / -(step.Linear + step.Quadratic/2)
	// The model's whole curvature along the step, in the units of the damping.
	// Adding it to the damping halves the step.
	curvature := step.Damping + max(step.Quadratic/step.Metric, 0)
	if !(curvature > 0) {
		curvature = 1
	}
	d.relief = min(reliefRecovery*d.relief, maxRelief)
	if notConvex := step.Damping > d.damping; notConvex {
		d.relief = 1
	}
	hadMomentum := len(d.momentum) > 0
	d.damping, d.momentum = step.Damping, d.momentum[:0]
	switch {
	case hadMomentum && (length < 1 || ratio < poorRatio):
		// The momentum takes the blame, and has just been dropped.
	case length < 1: // so that the next step is as short as the search made this one
		d.damping += (1/max(length, leastLength) - 1) * curvature
	case ratio < poorRatio:
		d.damping += curvature / 2
	case ratio > goodRatio:
		d.damping /= d.relief
		if limitedByDamping := step.Damping*step.Metric > 2*step.Quadratic; limitedByDamping {
			d.momentum = append(d.momentum, direction...)
		}
	}
}

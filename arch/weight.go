package arch

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Weight describes a number that a layer learns, or a matrix of them.
type Weight struct {
	Name string
	// Meaning, such as "step", goes beside the name in plots.
	Meaning string
	Role    Role
	// Start is its value before training. Choose it so that the layer does
	// nothing once its steps are zero: a deeper network is then never worse.
	Start float64
	// Min and Max are the range of a Plain weight. If both are zero it has no
	// bounds. The other roles are kept positive.
	Min, Max float64
	// Unused marks a weight that is only stored, so that plots leave it out.
	Unused bool
	// Shape, unless it is Single, makes it a matrix, which [Layer.Matrix] gives. The
	// other fields hold for each of its numbers.
	Shape Shape
}

// Role tells training how a weight scales with the plant, so that one learning
// rate serves for any units.
type Role int

// The roles.
const (
	// Plain is a number of order one, such as a momentum.
	Plain Role = iota
	// Step multiplies a gradient, and so scales with one over the cost's curvature.
	// Training searches for its size. Several start in the ratios of their Starts.
	Step
	// RelativeStep is a step in a metric that holds the curvature, so that one is
	// a full step on any plant.
	RelativeStep
	// Threshold is for shrinking after the step that is listed last before it.
	// Its Start is a multiple of γ times that step. At one, the solution is a
	// fixed point of the layer. Matrices of one shape pair number by number; otherwise
	// the step counts as the geometric mean of its numbers.
	Threshold
	// GammaFactor multiplies γ. At one, the solution is a fixed point of the layer.
	GammaFactor
)

// IsStep reports whether the weight is a step of either role.
func (w Weight) IsStep() bool { return w.Role == Step || w.Role == RelativeStep }

// Clamp returns the number in the weight's range that is nearest to x.
func (w Weight) Clamp(x float64) float64 {
	if w.Min == 0 && w.Max == 0 {
		return x
	}
	return min(max(x, w.Min), w.Max)
}

func checkWeights(weights []Weight) error {
	if len(weights) == 0 {
		return errors.New("it has nothing to learn; give it Weights")
	}
	for i, w := range weights {
		switch earlier := weights[:i]; {
		case w.Name == "" || slices.ContainsFunc(earlier, func(other Weight) bool { return other.Name == w.Name }):
			return fmt.Errorf("weight %d is called %q; give each a name of its own", i+1, w.Name)
		case w.Role < Plain || w.Role > GammaFactor:
			return fmt.Errorf("weight %s has an unknown role; use Plain, Step, RelativeStep, Threshold or GammaFactor", w.Name)
		case w.Shape < Single || w.Shape > PerColumn:
			return fmt.Errorf("weight %s has an unknown shape; use Single, PerEntry, PerBlock, PerRow or PerColumn", w.Name)
		case math.IsInf(w.Start, 0) || w.Clamp(w.Start) != w.Start || w.Min > w.Max:
			return fmt.Errorf("weight %s starts at %g; give a finite Start from Min to Max", w.Name, w.Start)
		case w.Role != Plain && (w.Start <= 0 || w.Min != 0 || w.Max != 0):
			return fmt.Errorf("weight %s is a step or a threshold; give it a positive Start, and no Min or Max", w.Name)
		case w.Role == Threshold && !slices.ContainsFunc(earlier, Weight.IsStep):
			return fmt.Errorf("the threshold %s has no step; list one before it", w.Name)
		}
	}
	return nil
}

// Check returns an error unless the values can be the weights of a layer, with one
// value for each matrix.
func (r *Registered) Check(values []float64) error {
	weights := r.definition.Weights
	if len(values) != len(weights) {
		return fmt.Errorf("%s layers have %d", r.Name(), len(weights))
	}
	for i, w := range weights {
		switch x := values[i]; {
		case math.IsNaN(x) || math.IsInf(x, 0):
			return errors.New("they must be finite")
		case w.Role == Threshold && x < 0:
			return fmt.Errorf("they must be finite, and %s not negative", w.Name)
		case r.Adaptive() && w.Role != Plain && x <= 0:
			return fmt.Errorf("%s must be positive", w.Name)
		case w.Clamp(x) != x:
			return fmt.Errorf("%s must be from %g to %g", w.Name, w.Min, w.Max)
		}
	}
	return nil
}

// FirstStep returns the position and description of the first weight that is a
// step. The position is −1 if there is none.
func (r *Registered) FirstStep() (int, Weight) {
	i := slices.IndexFunc(r.definition.Weights, Weight.IsStep)
	if i < 0 {
		return i, Weight{}
	}
	return i, r.definition.Weights[i]
}

// Start returns a layer's starting weights, scaled so that its first step has that size.
func (r *Registered) Start(size, gamma float64) []float64 {
	_, first := r.FirstStep()
	values, step := make([]float64, len(r.definition.Weights)), 0.0
	for i, w := range r.definition.Weights {
		switch {
		case w.Role == first.Role && w.IsStep():
			step = size * (w.Start / first.Start)
			values[i] = step
		case w.IsStep(): // in other units than the first, so the size says nothing of it
			step = w.Start
			values[i] = step
		case w.Role == Threshold:
			values[i] = w.Start * step * gamma
		default:
			values[i] = w.Start
		}
	}
	return values
}

// Untrained returns the weights of a layer, from 0, in a network that is not trained.
func (r *Registered) Untrained(layer int, gamma float64) []float64 {
	_, first := r.FirstStep()
	values := r.Start(first.Start, gamma)
	if adjust := r.definition.Untrained; adjust != nil {
		adjust(layer, values)
	}
	return values
}

package fitting

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/internal/program"
)

// table holds the numbers of each layer's weights, a layer to a row.
type table = [][]float64

// Adam does not move the weights, but a parameter θ for each, which is free of
// the plant's units. The weight's role says how:
//
//	a step        w = exp(θ)
//	a threshold   w = γ·step·exp(thresholdScale·θ)
//	a factor on γ w = exp(factorScale·θ)
//	any other     w = θ, within its range
//
// With a threshold's θ at zero, the solution is a fixed point of the layer.
// Leaving that costs accuracy at once, so it moves more slowly than the others.
const thresholdScale = 0.2

// factorScale falls with the layer, counted from 0, about as fast as the error does:
// a factor that is off by δ leaves an error of δ for the later layers to remove.
func factorScale(layer int) float64 {
	const ratio, least = 0.3, 1e-9
	return max(math.Pow(ratio, float64(layer)), least)
}

// pairThresholds returns, for each number of a layer that is a threshold, the steps that it scales with.
func pairThresholds(weights []arch.Weight, layout program.Layout) []program.Span {
	steps, last := make([]program.Span, layout.Width()), 0
	for j, w := range weights {
		if w.IsStep() {
			last = j
		}
		for i := layout[j].From; i < layout[j].To && w.Role == arch.Threshold; i++ {
			if steps[i] = layout[last]; w.Shape == weights[last].Shape {
				own := layout[last].From + i - layout[j].From
				steps[i] = program.Span{From: own, To: own + 1}
			}
		}
	}
	return steps
}

// stepOf returns the step that the threshold at j scales with: one of the row's, or the geometric mean of several.
func (t *trainer) stepOf(j int, row []float64) float64 {
	steps := row[t.stepsOf[j].From:t.stepsOf[j].To]
	if len(steps) == 1 {
		return steps[0]
	}
	return stat.GeometricMean(steps, nil)
}

// weights returns the weights that the parameters stand for.
func (t *trainer) weights(parameters []float64) (weights table) {
	for layer := range slices.Chunk(parameters, len(t.roles)) {
		row := make([]float64, len(layer))
		for j, w := range t.roles {
			switch {
			case w.IsStep():
				row[j] = math.Exp(layer[j])
			case w.Role == arch.Threshold:
				row[j] = t.model.Goal.Gamma * t.stepOf(j, row) * math.Exp(thresholdScale*layer[j])
			case w.Role == arch.GammaFactor:
				row[j] = math.Exp(factorScale(len(weights)) * layer[j])
			default:
				row[j] = w.Clamp(layer[j])
			}
		}
		weights = append(weights, row)
	}
	return weights
}

// parameters inverts weights. A step of zero has no logarithm, so an idle layer
// gets a share of the shortest other step, from which it can learn again.
func (t *trainer) parameters(weights table) (parameters []float64) {
	const idleShare = 0.25
	for i, row := range weights {
		for j, w := range t.roles {
			theta := row[j]
			switch {
			case w.IsStep():
				if theta == 0 {
					theta = idleShare * shortest(weights, j)
				}
				theta = math.Log(theta)
			case w.Role == arch.Threshold && theta > 0:
				theta = math.Log(theta/(t.model.Goal.Gamma*t.stepOf(j, row))) / thresholdScale
			case w.Role == arch.GammaFactor:
				theta = math.Log(theta) / factorScale(i)
			}
			parameters = append(parameters, theta)
		}
	}
	return parameters
}

// shortest returns the least step in a column that is not zero.
func shortest(weights table, column int) float64 {
	least := math.Inf(1)
	for _, row := range weights {
		least = min(least, cmp.Or(row[column], least))
	}
	return least
}

// chain turns the gradient for the weights into that for the parameters, over a scale.
func (t *trainer) chain(weights, ofWeights table, scale float64) (gradient []float64) {
	for i, row := range weights {
		d, layer := ofWeights[i], make([]float64, len(row))
		for j, w := range t.roles {
			switch {
			case w.IsStep():
				layer[j] = d[j] * row[j]
			case w.Role == arch.Threshold:
				layer[j] = thresholdScale * d[j] * row[j]
				steps := layer[t.stepsOf[j].From:t.stepsOf[j].To]
				floats.AddConst(d[j]*row[j]/float64(len(steps)), steps) // the threshold grows with its step
			case w.Role == arch.GammaFactor:
				layer[j] = factorScale(i) * d[j] * row[j]
			default:
				layer[j] = d[j]
			}
		}
		for _, x := range layer {
			gradient = append(gradient, x/scale)
		}
	}
	return gradient
}

// clamp puts parameters back into their ranges, outside which they would drift
// without effect.
func (t *trainer) clamp(parameters []float64) {
	for i, theta := range parameters {
		parameters[i] = t.roles[i%len(t.roles)].Clamp(theta)
	}
}

package fitting

import (
	"cmp"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/graph"
)

// table holds a number for each weight of each layer, a layer to a row.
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

// weights returns the weights that the parameters stand for.
func (t *trainer) weights(parameters []float64) (weights table) {
	for layer := range slices.Chunk(parameters, len(t.roles)) {
		row, step := make([]float64, len(layer)), 0.0
		for j, w := range t.roles {
			switch {
			case w.IsStep():
				step = math.Exp(layer[j])
				row[j] = step
			case w.Role == arch.Threshold:
				row[j] = t.model.Goal.Gamma * step * math.Exp(thresholdScale*layer[j])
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
		step := 0.0
		for j, w := range t.roles {
			theta := row[j]
			switch {
			case w.IsStep():
				if step = row[j]; step == 0 {
					theta = idleShare * shortest(weights, j)
				}
				theta = math.Log(theta)
			case w.Role == arch.Threshold && theta > 0:
				theta = math.Log(theta/(t.model.Goal.Gamma*step)) / thresholdScale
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

// chain returns the gradient of the loss's logarithm for the parameters. The
// logarithm keeps its size steady while the loss falls by orders of magnitude.
func (t *trainer) chain(weights table, out *graph.Output) (gradient []float64) {
	for i, row := range weights {
		d, layer, step := out.GradientTable[i], make([]float64, len(row)), 0
		for j, w := range t.roles {
			switch {
			case w.IsStep():
				layer[j], step = d[j]*row[j], j
			case w.Role == arch.Threshold:
				layer[j] = thresholdScale * d[j] * row[j]
				layer[step] += d[j] * row[j] // the threshold grows with its step
			case w.Role == arch.GammaFactor:
				layer[j] = factorScale(i) * d[j] * row[j]
			default:
				layer[j] = d[j]
			}
		}
		for _, x := range layer {
			gradient = append(gradient, x/out.Loss)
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

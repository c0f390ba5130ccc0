package train

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Training moves three parameters for each layer, which have no scale:
//
//	w1 = exp(θ1),   w2 = γ·w1·exp(c·θ2),   w3 = θ3.
//
// At θ2 = 0 the solution is a fixed point of the layer. Leaving that costs
// accuracy at once, so c makes θ2 move more slowly than the others.
const thresholdPace = 0.2

func (t *trainer) weights(parameters []float64) []checkpoints.Weights {
	weights := make([]checkpoints.Weights, len(parameters)/3)
	for i := range weights {
		step := math.Exp(parameters[3*i])
		weights[i] = checkpoints.Weights{
			W1: step, W2: t.model.Goal.Gamma * step * math.Exp(thresholdPace*parameters[3*i+1]), W3: parameters[3*i+2],
		}
	}
	return weights
}

// parameters inverts weights. A layer that does nothing gets a short step, so
// that it can learn again.
func (t *trainer) parameters(weights []checkpoints.Weights) (parameters []float64) {
	shortest := math.Inf(1)
	for _, w := range weights {
		shortest = min(shortest, cmp.Or(w.W1, shortest))
	}
	for _, w := range weights {
		ratio := 1.0
		if w.W2 > 0 {
			ratio = w.W2 / (t.model.Goal.Gamma * w.W1)
		}
		parameters = append(parameters, math.Log(cmp.Or(w.W1, shortest/4)), math.Log(ratio)/thresholdPace, w.W3)
	}
	return parameters
}

// chain returns the gradient of the loss's logarithm for the parameters.
func (t *trainer) chain(weights []checkpoints.Weights, out *graph.Output) (gradient []float64) {
	for i, w := range weights {
		d := out.Gradient[i]
		gradient = append(gradient, (d.W1*w.W1+d.W2*w.W2)/out.Loss, thresholdPace*d.W2*w.W2/out.Loss, d.W3/out.Loss)
	}
	return gradient
}

// adam is the update of Kingma and Ba (2015). A gradient far above the recent
// ones is clipped first, and one that is not finite is skipped.
func adam(state *checkpoints.Stage, gradient []float64, rate float64) {
	const meanDecay, squareDecay, clipAbove = 0.9, 0.99, 3
	size := kernel.Norm(gradient)
	if !(size > 0 && size <= math.MaxFloat64) {
		return
	}
	clip := 1.0
	if state.Updates > 0 {
		usual := math.Sqrt(floats.Sum(state.Square) / (1 - math.Pow(squareDecay, float64(state.Updates))))
		clip = min(1, clipAbove*usual/size)
	}
	state.Updates++
	meanWeight, squareWeight := 1-math.Pow(meanDecay, float64(state.Updates)), 1-math.Pow(squareDecay, float64(state.Updates))
	for i, g := range gradient {
		g *= clip
		state.Mean[i] += (1 - meanDecay) * (g - state.Mean[i])
		state.Square[i] += (1 - squareDecay) * (g*g - state.Square[i])
		if state.Square[i] > 0 {
			state.Parameters[i] -= rate * state.Mean[i] / meanWeight / (math.Sqrt(state.Square[i]/squareWeight) + 1e-6*clip*size)
		}
	}
}

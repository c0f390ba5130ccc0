package fitting

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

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

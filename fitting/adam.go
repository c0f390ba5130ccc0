package fitting

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

const (
	// Adam's means of the gradient and of its square reach back about 10 and 100
	// updates. The usual 1000 would be longer than a stage.
	meanDecay, squareDecay = 0.9, 0.99
	// clipAbove is the most that a gradient may be, in multiples of the usual size.
	// A plant near instability has a huge one, which would steer many updates.
	clipAbove = 3
	// negligible is Adam's ε, as a share of the gradient: it keeps a weight whose
	// slope is only round-off from moving at the full rate.
	negligible = 1e-6
)

// adam is the update of Kingma and Ba (2015). A gradient far above the recent
// ones is clipped first, and one that is not finite is skipped.
func adam(state *checkpoints.Stage, gradient []float64, rate float64) {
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
			state.Parameters[i] -= rate * state.Mean[i] / meanWeight / (math.Sqrt(state.Square[i]/squareWeight) + negligible*clip*size)
		}
	}
}

package fitting

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

const (
	// These are Adam's β₁ and β₂. Its means of the gradient and of its square span about 10 and
	// 100 updates. The usual 1000 would be longer than a stage.
	meanDecay, squareDecay = 0.9, 0.99
	// clipAbove is the most that a gradient may be, in multiples of the usual size.
	// A plant near instability has a huge one, which would steer many updates.
	clipAbove = 3
	// negligible is Adam's ε, as a share of the gradient: it keeps a weight whose
	// slope is only round-off from moving at the full rate.
	negligible = 1e-6
)

// adam is the update of Kingma and Ba (2015), with gradient clipping, and a rate for each parameter.
func adam(state *checkpoints.Stage, gradient []float64, rate func(int) float64) {
	usual := math.Inf(1)
	if state.Updates > 0 {
		usual = math.Sqrt(floats.Sum(state.Square) / weightOf(squareDecay, state))
	}
	clipped, epsilon := clipAndAverage(state, gradient, usual)
	meanWeight, squareWeight := weightOf(meanDecay, state), weightOf(squareDecay, state)
	for i, g := range clipped {
		state.Square[i] += (1 - squareDecay) * (g*g - state.Square[i])
		if state.Square[i] > 0 {
			state.Parameters[i] -= rate(i) * state.Mean[i] / meanWeight / (math.Sqrt(state.Square[i]/squareWeight) + epsilon)
		}
	}
}

// clipAndAverage clips a gradient that is far above the usual size, and takes it into the state's mean.
// It returns the clipped one, and Adam's ε. For one that is zero or not finite it returns nil,
// and changes nothing.
func clipAndAverage(state *checkpoints.Stage, gradient []float64, usual float64) (clipped []float64, epsilon float64) {
	size := kernel.Norm(gradient)
	if !(size > 0 && size <= math.MaxFloat64) {
		return nil, 0
	}
	clip := min(1, clipAbove*usual/size)
	clipped = floats.ScaleTo(make([]float64, len(gradient)), clip, gradient)
	state.Updates++
	for i, g := range clipped {
		state.Mean[i] += (1 - meanDecay) * (g - state.Mean[i])
	}
	return clipped, negligible * clip * size
}

// weightOf returns Adam's bias correction: the sum of the weights in a mean with that decay, which began at zero.
func weightOf(decay float64, state *checkpoints.Stage) float64 {
	return 1 - math.Pow(decay, float64(state.Updates))
}

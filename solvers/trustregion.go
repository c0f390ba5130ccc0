package solvers

import "math"

const (
	// A step that achieves less than poorRatio of the predicted decrease is bad, and
	// one over goodRatio is good: the usual limits of trust-region methods.
	poorRatio = 0.25
	goodRatio = 0.75
	// The usual doubling is kept for a model that is right to within exactRatio. In a
	// curved valley its error grows so fast that doubling after a good step overshoots.
	exactRatio = 0.02
	goodGrowth = 1.4
	// leastLength limits how much one failed search shrinks the radius.
	leastLength = 0.1
)

// nextRadius returns the trust radius after a step of that norm, of which the search took the fraction length, and
// which achieved that ratio of the predicted decrease.
func nextRadius(radius, norm, length, ratio float64) float64 {
	switch {
	case !(norm > 0):
		return radius
	case length < 1:
		return norm * max(length, leastLength)
	case ratio < poorRatio:
		return norm / 2
	case math.Abs(ratio-1) < exactRatio:
		return max(radius, 2*norm)
	case ratio > goodRatio:
		return max(radius, goodGrowth*norm)
	}
	return norm
}

// The region's norm scales each input by its [cost.Leverage], up to a limit. That lets the inputs
// which keep J quadratic take long steps. But the norm also preconditions the model, which it does
// best without scaling. So the limit grows from 1 with each step that had to be shortened, and
// falls back with each that ends within insideRegion radii. All are empirical.
const (
	scaleGrowth, scaleDecay = 1.3, 2
	insideRegion            = 0.7
	maxScale                = 100
)

// nextScale returns that limit after a step of so many radii, of which the search took the fraction length.
func nextScale(scale, radii, length float64) float64 {
	switch {
	case length < 1:
		return min(scale*scaleGrowth, maxScale)
	case radii < insideRegion:
		return max(scale/scaleDecay, 1)
	}
	return scale
}

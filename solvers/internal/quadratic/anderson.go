package quadratic

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// memory is the number of steps that an extrapolation combines. Empirical: more save
// few products.
const memory = 5

// history holds the last steps s, oldest first, with the change y of the slope along
// each. Since the slope has the penalty's part, y sees the bend of a block's norm, and
// the kink at which an entry has stopped.
type history struct {
	steps []secant
	slope []float64 // at the end of the last step; empty before the first

	factor  kernel.Cholesky
	weights []float64
}

type secant struct {
	s move
	y []float64
	// Its products with the steps before it, newest first, starting with itself:
	// <s, y> made symmetric, and <s, Ms>.
	curvature, metric [memory]float64
}

func (h *history) forget() { h.steps, h.slope = h.steps[:0], h.slope[:0] }

const (
	// independent is the least pivot, as a share of its diagonal entry, with which a step
	// counts as a direction of its own.
	independent = 1e-6
	// runUp times the last step is the way ahead where the model curves down along it.
	runUp = 2
	// farthest is the longest way ahead, in radii. Longer ones would leap the region's edge.
	farthest = 0.25
)

// extrapolate takes the last step and the slope at its end. It sets ahead to the
// combination of steps that leads to the least value.
func (h *history) extrapolate(ahead, step move, slope []float64, radius float64) {
	if len(h.slope) > 0 {
		h.add(step, slope)
	}
	h.slope = append(h.slope[:0], slope...)
	if len(h.steps) == 0 {
		clear(ahead)
		return
	}
	for len(h.steps) > 1 && !h.solve() {
		h.dropOldest()
	}
	if len(h.steps) == 1 && !h.solve() {
		h.weights = append(h.weights[:0], runUp)
	}
	square := 0.0
	for i, w := range h.weights {
		for j := range i {
			square += 2 * w * h.weights[j] * h.steps[i].metric[i-j]
		}
		square += w * w * h.steps[i].metric[0]
	}
	share := min(1, farthest*radius/math.Sqrt(math.Abs(square)))
	const chunk = 2048 // numbers at a time, so that the sum stays in the first cache
	for first := 0; first < len(ahead); first += chunk {
		sum := ahead[first:min(first+chunk, len(ahead))]
		clear(sum)
		for i, w := range h.weights {
			kernel.Axpy(sum, share*w, h.steps[i].s[first:], sum)
		}
	}
}

func (h *history) add(step move, slope []float64) {
	if len(h.steps) == memory {
		h.dropOldest()
	}
	count := len(h.steps)
	h.steps = slices.Grow(h.steps, 1)[:count+1] // with the memory of one that was dropped
	newest := &h.steps[count]
	newest.s, newest.y = append(newest.s[:0], step...), kernel.Grow(newest.y, len(slope))
	kernel.Axpy(newest.y, -1, h.slope, slope)
	for age := range h.steps {
		other := &h.steps[count-age]
		newest.curvature[age] = (kernel.Dot(step.change(), other.y) + kernel.Dot(other.s.change(), newest.y)) / 2
		newest.metric[age] = kernel.Dot(step.change(), other.s.metric())
	}
}

// dropOldest keeps that step's memory, just past the others.
func (h *history) dropOldest() {
	oldest := h.steps[0]
	last := copy(h.steps, h.steps[1:])
	h.steps[last], h.steps = oldest, h.steps[:last]
}

// solve sets the weights that make the slope orthogonal to every step. It reports false
// unless the model is convex in their span.
func (h *history) solve() bool {
	h.factor.Start(len(h.steps))
	h.weights = h.weights[:0]
	for i := range h.steps {
		for j := range i + 1 {
			h.factor.Row(i)[j] = h.steps[i].curvature[i-j]
		}
	}
	if !h.factor.Factor(independent) {
		return false
	}
	for i := range h.steps {
		h.weights = append(h.weights, -kernel.Dot(h.steps[i].s.change(), h.slope))
	}
	h.factor.Solve(h.weights)
	return true
}

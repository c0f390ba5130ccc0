package quadratic

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// memory is the number of steps that an extrapolation combines. Empirical: more save
// few products.
const memory = 5

// anderson accelerates the proximal steps (Anderson 1965; Walker and Ni 2011). It holds
// the last steps s, oldest first, with the change y of the residual along each. The
// residual is the model's gradient plus a subgradient of the penalty, so y also sees the
// curvature of a block's norm, and the kink at which an entry has stopped.
type anderson struct {
	steps    []secant
	residual []float64 // at the end of the last step; empty before the first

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

func (h *anderson) forget() { h.steps, h.residual = h.steps[:0], h.residual[:0] }

const (
	// independent is the least pivot, as a fraction of its diagonal entry, with which a step
	// counts as linearly independent.
	independent = 1e-6
	// negativeCurvatureStep times the last step is the extrapolation where the model has negative curvature along it.
	negativeCurvatureStep = 2
	// maxExtrapolation is the longest extrapolation, in radii. Longer ones would leave the trust region.
	maxExtrapolation = 0.25
)

// extrapolate takes the last step and the residual at its end. It sets extrapolation to the
// combination of steps that leads to the least value.
func (h *anderson) extrapolate(extrapolation, step move, residual []float64, radius float64) {
	if len(h.residual) > 0 {
		h.add(step, residual)
	}
	h.residual = append(h.residual[:0], residual...)
	if len(h.steps) == 0 {
		clear(extrapolation)
		return
	}
	for len(h.steps) > 1 && !h.solve() {
		h.dropOldest()
	}
	if len(h.steps) == 1 && !h.solve() {
		h.weights = append(h.weights[:0], negativeCurvatureStep)
	}
	square := 0.0
	for i, w := range h.weights {
		for j := range i {
			square += 2 * w * h.weights[j] * h.steps[i].metric[i-j]
		}
		square += w * w * h.steps[i].metric[0]
	}
	shrink := min(1, maxExtrapolation*radius/math.Sqrt(math.Abs(square)))
	const chunk = 2048 // numbers at a time, so that the sum stays in the first cache
	for first := 0; first < len(extrapolation); first += chunk {
		sum := extrapolation[first:min(first+chunk, len(extrapolation))]
		clear(sum)
		for i, w := range h.weights {
			kernel.Axpy(sum, shrink*w, h.steps[i].s[first:], sum)
		}
	}
}

func (h *anderson) add(step move, residual []float64) {
	if len(h.steps) == memory {
		h.dropOldest()
	}
	count := len(h.steps)
	h.steps = slices.Grow(h.steps, 1)[:count+1] // with the memory of one that was dropped
	newest := &h.steps[count]
	newest.s, newest.y = append(newest.s[:0], step...), kernel.Grow(newest.y, len(residual))
	kernel.Axpy(newest.y, -1, h.residual, residual)
	for age := range h.steps {
		other := &h.steps[count-age]
		newest.curvature[age] = (kernel.Dot(step.change(), other.y) + kernel.Dot(other.s.change(), newest.y)) / 2
		newest.metric[age] = kernel.Dot(step.change(), other.s.metric())
	}
}

// dropOldest keeps that step's memory, just past the others.
func (h *anderson) dropOldest() {
	oldest := h.steps[0]
	last := copy(h.steps, h.steps[1:])
	h.steps[last], h.steps = oldest, h.steps[:last]
}

// solve sets the weights that make the residual orthogonal to every step. It reports false
// unless the model is convex in their span.
func (h *anderson) solve() bool {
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
		h.weights = append(h.weights, -kernel.Dot(h.steps[i].s.change(), h.residual))
	}
	h.factor.Solve(h.weights)
	return true
}

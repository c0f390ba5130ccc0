package quadratic

import (
	"context"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// iterative minimises the model with products alone, by steps 1 to 3 of the
// package comment.
type iterative struct {
	*Model
	// scale makes scale·M bound the model's curvature along the steps taken.
	scale float64
	// at is the best point so far. A proximal step leads from from to next.
	at, from, next point

	// The vectors of conjugate gradients are whole gains, zero off the active set.
	step, stepImage    []float64 // the result, and (H + μM) times it
	residual, scaled   []float64 // scaled is the preconditioned residual
	direction, product []float64 // product is (H + μM)·direction
	curved             []float64 // product, with the penalty's curvature added
}

// point is an X with the gradient of the model's smooth part, and the model's
// value. That is 0 at K, so −value is the decrease so far.
type point struct {
	x, gradient []float64
	value       float64
}

// These are empirical. The limits trade the quality of one step against its cost.
const (
	maxRounds     = 12  // of conjugate gradients and a proximal step
	maxCGSteps    = 200 // in one round
	maxRescalings = 20  // of M, in one proximal step

	// innerTightening makes the parts of a round this much more accurate than the
	// whole, so that their errors alone do not call for another round.
	innerTightening = 10

	// A proximal step is taken again if the curvature along it is more than
	// curvatureSlack times what scale·M assumed. Below 2, it still lowers the model.
	curvatureSlack = 1.5
	// scaleHeadroom then sets the scale above the curvature seen, since the new
	// step points elsewhere. More means fewer repeats, and shorter steps.
	scaleHeadroom = 1.2
)

// stepShares are the parts of a conjugate-gradient step to try. They are
// empirical, and fall fast since each try costs a product. The last leaves a plain
// proximal step, which lowers the model anywhere but at its minimiser.
var stepShares = [...]float64{1, 0.5, 0.2, 0.04, 0}

// minimise is [dense.minimise] by iteration.
func (it *iterative) minimise(ctx context.Context, m *Model) (x, gradient []float64, needed float64) {
	it.Model, it.scale = m, 1+m.damping
	resize(len(m.linear), &it.at.x, &it.at.gradient, &it.from.x, &it.from.gradient, &it.next.x, &it.next.gradient)
	copy(it.from.x, m.K.Data)
	copy(it.from.gradient, m.linear)
	it.proximalStep(0)
	it.at, it.next = it.next, it.at
	for round := 0; round < maxRounds && m.Hessian != nil; round++ { // with M for H, that step was exact
		if needed = it.conjugateGradients(ctx); needed > 0 || !it.advance(ctx) {
			break
		}
	}
	return it.at.x, it.at.gradient, needed
}

// advance moves along the conjugate-gradient step, and corrects the active set by
// a proximal step from there. It shortens the move until the two together lower
// the model, and reports whether another round is worth while.
func (it *iterative) advance(ctx context.Context) bool {
	for _, t := range stepShares {
		if ctx.Err() != nil {
			break
		}
		kernel.Axpy(it.from.x, t, it.step, it.at.x)
		kernel.Axpy(it.from.gradient, t, it.stepImage, it.at.gradient)
		negligible := 0.0
		if t == 1 { // a full step with so small a correction is the last
			negligible = it.Accuracy * -it.at.value / innerTightening
		}
		corrected := it.proximalStep(negligible)
		if it.next.value < it.at.value {
			it.at, it.next = it.next, it.at
			return t < 1 || corrected > it.Accuracy*-it.at.value
		}
		if corrected <= it.Accuracy*-it.at.value {
			break
		}
	}
	return false
}

// proximalStep sets it.next to the minimiser, around it.from, of the model with
// scale·M for its curvature. It returns the step's square in that metric,
// and spends no product on a step whose square is negligible.
func (it *iterative) proximalStep(negligible float64) float64 {
	var size float64
	for range maxRescalings {
		it.eachBlock(func(b *rowBlock) {
			b.minimise(b.of(it.next.x), b.of(it.from.x), b.of(it.from.gradient), it.scale, it.Accuracy)
		})
		kernel.Axpy(it.change, -1, it.from.x, it.next.x)
		size = it.metricSquare(it.change)
		if it.scale*size > negligible {
			it.apply(it.image, it.change) // otherwise M·change, left there by metricSquare, stands in
		}
		kernel.Axpy(it.next.gradient, 1, it.image, it.from.gradient)
		curvature := kernel.Dot(it.change, it.image)
		if !(curvature > curvatureSlack*it.scale*size) {
			break
		}
		it.scale = scaleHeadroom * curvature / size
	}
	kernel.Axpy(it.change, -1, it.K.Data, it.next.x)
	// A quadratic changes by the step times the mean of the gradients at its ends.
	smooth := (kernel.Dot(it.change, it.linear) + kernel.Dot(it.change, it.next.gradient)) / 2
	it.next.value = smooth + it.PenaltyAbove(it.next.x)
	return it.scale * size
}

// conjugateGradients sets it.step to Newton's step on the active set of it.at. On
// negative curvature it returns the damping that would just remove it.
func (it *iterative) conjugateGradients(ctx context.Context) (needed float64) {
	resize(len(it.linear), &it.step, &it.stepImage, &it.residual, &it.scaled, &it.direction, &it.product, &it.curved)
	it.eachBlock(func(b *rowBlock) {
		b.factorActiveSet(b.of(it.at.x), it.scale)
		b.descent(b.of(it.residual), b.of(it.at.gradient))
	})
	gained, previous := -it.at.value, 1.0
	for range maxCGSteps {
		it.eachBlock(func(b *rowBlock) { b.precondition(b.of(it.scaled), b.of(it.residual)) })
		square := kernel.Dot(it.residual, it.scaled)
		// square measures the decrease still to be had, were the curvature scale·M.
		// Most of it is nearer (1 + μ)M, hence the ratio.
		if !(square*it.scale/(1+it.damping) > it.Accuracy*gained/innerTightening) || ctx.Err() != nil {
			break
		}
		kernel.Axpy(it.direction, square/previous, it.direction, it.scaled)
		previous = square

		it.apply(it.product, it.direction)
		for i := range it.blocks {
			b := &it.blocks[i]
			b.addPenaltyCurvature(b.of(it.curved), b.of(it.product), b.of(it.direction))
		}
		curvature := kernel.Dot(it.direction, it.curved)
		if !(curvature > 0) {
			return it.damping - curvature/it.metricSquare(it.direction)
		}
		t := square / curvature
		kernel.Axpy(it.step, t, it.direction, it.step)
		kernel.Axpy(it.stepImage, t, it.product, it.stepImage)
		kernel.Axpy(it.residual, -t, it.curved, it.residual)
		gained += t * square / 2
	}
	return 0
}

package quadratic

import (
	"context"

	"github.com/sparselqr/sparselqr/internal/kernel"
)

// iterative minimises the model with products alone. Two moves alternate. A
// proximal step in the metric M, solved exactly, picks the face: the groups
// that are not zero. Conjugate gradients, preconditioned by M on that face,
// then minimise the model there.
type iterative struct {
	*Model
	// scale makes scale·M bound the model's curvature along the steps taken.
	scale          float64
	at, from, next point

	// The vectors of conjugate gradients are whole gains, zero off the face.
	step, stepImage                              []float64 // the result, and (H + μM) times it
	residual, scaled, direction, product, curved []float64
}

// point is an X with the gradient of the model's smooth part, and its value.
type point struct {
	x, gradient []float64
	value       float64
}

const (
	maxRounds  = 12
	maxCGSteps = 200
)

// minimise is [dense.minimise] by iteration.
func (it *iterative) minimise(ctx context.Context, m *Model) (x, gradient []float64, needed float64) {
	it.Model, it.scale = m, 1+m.damping
	resize(len(m.linear), &it.at.x, &it.at.gradient, &it.from.x, &it.from.gradient, &it.next.x, &it.next.gradient)
	copy(it.from.x, m.K.Data)
	copy(it.from.gradient, m.linear)
	it.proximalStep(0)
	it.at, it.next = it.next, it.at
	for range maxRounds {
		if needed = it.conjugateGradients(ctx); needed > 0 || !it.advance(ctx) {
			break
		}
	}
	return it.at.x, it.at.gradient, needed
}

// advance follows the conjugate-gradient step as far as a proximal step from
// there, which mends the signs that it crossed, still lowers the model. It
// reports whether another round is worth while.
func (it *iterative) advance(ctx context.Context) bool {
	for _, t := range []float64{1, 0.5, 0.2, 0.04, 0} {
		if ctx.Err() != nil {
			break
		}
		kernel.Axpy(it.from.x, t, it.step, it.at.x)
		kernel.Axpy(it.from.gradient, t, it.stepImage, it.at.gradient)
		negligible := 0.0
		if t == 1 { // no round follows such a step
			negligible = it.Accuracy * -it.at.value / 10
		}
		mended := it.proximalStep(negligible)
		if it.next.value < it.at.value {
			it.at, it.next = it.next, it.at
			return t < 1 || mended > it.Accuracy*-it.at.value
		}
		if mended <= it.Accuracy*-it.at.value {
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
	for range 20 {
		it.eachStrip(func(s *strip) {
			s.minimise(s.of(it.next.x), s.of(it.from.x), s.of(it.from.gradient), it.scale, it.Accuracy)
		})
		kernel.Axpy(it.change, -1, it.from.x, it.next.x)
		size = it.metricSquare(it.change)
		if it.scale*size > negligible {
			it.apply(it.image, it.change)
		}
		kernel.Axpy(it.next.gradient, 1, it.image, it.from.gradient)
		curvature := kernel.Dot(it.change, it.image)
		if !(curvature > 1.5*it.scale*size) {
			break
		}
		it.scale = 1.2 * curvature / size
	}
	kernel.Axpy(it.change, -1, it.K.Data, it.next.x)
	smooth := (kernel.Dot(it.change, it.linear) + kernel.Dot(it.change, it.next.gradient)) / 2
	it.next.value = smooth + it.PenaltyAbove(it.next.x)
	return it.scale * size
}

// conjugateGradients sets it.step to Newton's step on the face of it.at. On
// negative curvature it returns the damping that would just remove it.
func (it *iterative) conjugateGradients(ctx context.Context) (needed float64) {
	resize(len(it.linear), &it.step, &it.stepImage, &it.residual, &it.scaled, &it.direction, &it.product, &it.curved)
	it.eachStrip(func(s *strip) {
		s.factorFace(s.of(it.at.x), it.scale)
		s.descent(s.of(it.residual), s.of(it.at.gradient))
	})
	gained, previous := -it.at.value, 1.0
	for range maxCGSteps {
		it.eachStrip(func(s *strip) { s.precondition(s.of(it.scaled), s.of(it.residual)) })
		square := kernel.Dot(it.residual, it.scaled)
		// The preconditioner is scale·M, and most of the curvature is nearer (1 + μ)M.
		if !(square*it.scale/(1+it.damping) > it.Accuracy*gained/10) || ctx.Err() != nil {
			break
		}
		kernel.Axpy(it.direction, square/previous, it.direction, it.scaled)
		previous = square

		it.apply(it.product, it.direction)
		for i := range it.strips {
			s := &it.strips[i]
			s.curve(s.of(it.curved), s.of(it.product), s.of(it.direction))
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

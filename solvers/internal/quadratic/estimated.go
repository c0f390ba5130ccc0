package quadratic

import (
	"context"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// estimated minimises the model as [dense] does, but with an estimate of H.
// One true product checks each step.
type estimated struct {
	dense
	misled      bool      // an estimate has failed its check
	way, curved []float64 // D and HD
}

// These are empirical.
const (
	// Up to a size³ of affordableCube·mn², the exact minimiser takes less than ten products.
	affordableCube = 14
	// estimateError is the most that the error in <D, HD> may be, as a share of the
	// first-order change. Newton's method then gains about that factor in each step.
	estimateError = 0.01
)

// minimise reports false if the set is too large, or the estimate too dear or too poor.
func (e *estimated) minimise(ctx context.Context, p *Problem) (Step, bool) {
	if e.misled || !e.working.chooseFew(p, denseShare) {
		return Step{}, false
	}
	size, product := float64(len(e.working.entries)), float64(len(p.K.Data))*float64(p.K.Cols)
	if size > maxDenseEntries || size*size*size > affordableCube*product || !e.setUp(p, p.Estimate) {
		return Step{}, false
	}
	step := e.dense.minimise(ctx, p)
	resize(len(step.X), &e.way, &e.curved)
	kernel.Axpy(e.way, -1, p.K.Data, step.X)
	p.Hessian(kernel.Over(p.K.Rows, p.K.Cols, e.curved), kernel.Over(p.K.Rows, p.K.Cols, e.way), e.working.entries)
	guess := step.Quadratic
	step.Quadratic = kernel.Dot(e.way, e.curved)
	e.misled = !(math.Abs(step.Quadratic-guess) < estimateError*-step.Linear)
	return step, !e.misled
}

package quadratic

import (
	"context"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// iterative lowers the model by proximal steps. Each minimises it with scale·M in
// place of H, about a centre that is extrapolated from the last steps.
type iterative struct {
	*Problem
	// scale bounds the curvature that the steps meet, as a multiple of M.
	scale float64

	r        kernel.Mat // R, less what couples two rows of groups; M is taken with it
	left     kernel.Sparse
	proximal adaptive.Step
	anderson anderson
	working  workingSet
	scope    workingSet // that set if it is small, or else all groups and no entries

	x, next       []float64 // X, and the one after it
	at, last      move      // from K to X, and the step that led there
	extrapolation move      // from X to the centre
	back          move      // from X to the best so far
	best          Step
	values        []float64 // the least value of the model after each product

	residual []float64 // see propose and advance
	sparse   kernel.Sparse
	product  kernel.Mat
}

// move holds a change D of the gain, and then HD and MD, so that moves add up as vectors do.
type move []float64

func (m move) change() []float64  { return m[:len(m)/3] }
func (m move) hessian() []float64 { return m[len(m)/3:][:len(m)/3] }
func (m move) metric() []float64  { return m[len(m)/3*2:] }

// These are empirical. The limits trade the quality of one step against its cost.
const (
	maxProducts = 400
	// scaleDecay lets the scale fall below a curvature that the steps no longer meet.
	scaleDecay = 0.9
	// proximalAccuracy is the relative suboptimality of each proximal step.
	proximalAccuracy = 1e-2
	// iterativeThreshold is that of [workingSet.choose]. Twice as much began to cost iterations.
	iterativeThreshold = 0.25
)

// minimise returns the step, and the number of products that it took.
func (it *iterative) minimise(ctx context.Context, p *Problem) (best Step, products int) {
	it.setUp(p)
	restart := true
	for tries := 0; tries < maxProducts && ctx.Err() == nil; tries++ {
		norm := it.propose(restart, tries == 0)
		if restart = norm > overshoot*p.Radius && it.least() == 0; restart { // the first step must fit
			it.scale *= norm / p.Radius
			continue
		}
		if !(norm <= overshoot*p.Radius) || kernel.MaxAbs(it.last.change()) == 0 {
			break
		}
		improved := it.advance(norm)
		products++
		if restart = it.least() == 0; restart { // and must lower the model
			it.scale = max(2*it.scale, it.curvature())
			continue
		}
		if norm > p.Radius || it.converged(improved) {
			break
		}
		it.scale = max(scaleDecay*it.scale, it.curvature())
		if improved {
			it.anderson.extrapolate(it.extrapolation, it.last, it.residual, p.Radius)
		} else { // go back to the best point
			it.anderson.forget()
			copy(it.extrapolation, it.back)
		}
	}
	return it.best, products
}

func (it *iterative) setUp(p *Problem) {
	it.Problem, it.values = p, append(it.values[:0], 0)
	it.scale = max(it.scale/2, 1) // the last problem's is a first estimate
	if it.scope = (workingSet{groups: p.Groups}); it.working.chooseFew(p, iterativeThreshold) {
		it.scope = it.working
	}
	size := len(p.K.Data)
	resize(size, &it.x, &it.next, &it.residual)
	resize(3*size, (*[]float64)(&it.at), (*[]float64)(&it.last), (*[]float64)(&it.extrapolation), (*[]float64)(&it.back))
	it.best = Step{X: append(it.best.X[:0], p.K.Data...)}

	it.r.Resize(p.R.Rows, p.R.Cols)
	clear(it.r.Data)
	for i := range p.Groups {
		if g := &p.Groups[i]; g.Col == 0 {
			kernel.Copy(it.r.View(g.Row, g.Row, g.Rows, g.Rows), p.R.View(g.Row, g.Row, g.Rows, g.Rows))
		}
	}
	it.left.Set(it.r)
}

func (it *iterative) matrix(v []float64) kernel.Mat { return kernel.Over(it.K.Rows, it.K.Cols, v) }

// propose finds the next X, from K if restart is set, and returns its distance from K. It
// leaves the step in last, but for its product with H. All but the first share its factors.
func (it *iterative) propose(restart, first bool) float64 {
	if restart {
		copy(it.x, it.K.Data)
		clear(it.at)
		clear(it.extrapolation)
		it.anderson.forget()
	}
	// The gradient at the centre, taken back to X by scale·M.
	kernel.Axpy(it.residual, 1, it.at.hessian(), it.Gradient.Data)
	kernel.Axpy(it.residual, 1, it.extrapolation.hessian(), it.residual)
	kernel.Axpy(it.residual, -it.scale, it.extrapolation.metric(), it.residual)
	x := it.matrix(it.x)
	in := adaptive.Inputs{
		K: x, V: x, Gradient: it.matrix(it.residual), R: it.r, L: it.L,
		Length: 1 / it.scale, Threshold: it.Gamma / it.scale, Accuracy: proximalAccuracy,
	}
	if first {
		it.proximal.Solve(it.matrix(it.next), adaptive.Groups(it.scope.groups), in)
	} else {
		it.proximal.Continue(it.matrix(it.next), in)
	}
	kernel.Axpy(it.last.change(), -1, it.x, it.next)
	it.setMetric(it.last)
	change, metric := it.last.change(), it.last.metric()
	return math.Sqrt(math.Abs(kernel.Dot(it.at.change(), it.at.metric()) + 2*kernel.Dot(change, it.at.metric()) + kernel.Dot(change, metric)))
}

func (it *iterative) setMetric(m move) {
	it.sparse.Set(it.matrix(m.change()))
	it.sparse.Times(&it.product, it.L)
	clear(m.metric())
	it.left.AddTimes(it.matrix(m.metric()), 2, it.product)
}

// advance moves to the next X, and reports whether that is the best so far. It leaves in residual
// the model's gradient, with the penalty's subgradient that the proximal step chose. That
// is (H − scale·M) times the proximal step, whose own model has no residual at its end.
func (it *iterative) advance(norm float64) (improved bool) {
	it.Hessian(it.matrix(it.last.hessian()), it.matrix(it.last.change()), it.scope.entries)
	kernel.Axpy(it.at, 1, it.last, it.at)
	it.x, it.next = it.next, it.x
	// From here on, extrapolation leads from the last centre to X: the proximal step itself.
	kernel.Axpy(it.extrapolation, -1, it.extrapolation, it.last)
	kernel.Axpy(it.residual, -it.scale, it.extrapolation.metric(), it.extrapolation.hessian())

	step := Step{X: it.best.X, Norm: norm, Quadratic: kernel.Dot(it.at.change(), it.at.hessian())}
	step.Linear = kernel.Dot(it.at.change(), it.Gradient.Data) + it.PenaltyAbove(it.x)
	if improved = step.Decrease(1) > it.best.Decrease(1); improved {
		it.best = step
		copy(step.X, it.x)
		clear(it.back)
	} else {
		kernel.Axpy(it.back, -1, it.last, it.back)
	}
	it.values = append(it.values, it.least())
	return improved
}

// least returns the lowest value of the model so far, which is zero at K.
func (it *iterative) least() float64 { return -it.best.Decrease(1) }

// curvature returns that of H along the last proximal step, as a multiple of M's.
func (it *iterative) curvature() float64 {
	change := it.extrapolation.change()
	if square := kernel.Dot(change, it.extrapolation.metric()); square > 0 {
		return kernel.Dot(change, it.extrapolation.hessian()) / square
	}
	return 0
}

// converged reports whether the last third of the steps has lowered the model too little to go on.
// After a step that did not lower it, a few more are allowed.
func (it *iterative) converged(improved bool) bool {
	const fewest, patience = 3, 8
	steps := len(it.values) - 1
	recent := max(steps/3, 1)
	return steps >= fewest && (improved || recent >= patience) &&
		it.values[steps-recent]-it.least() <= it.Accuracy*-it.least()
}

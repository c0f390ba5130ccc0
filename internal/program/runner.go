package program

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/metric"
)

// Term is the penalty or the ball, as a sparsity.Term gives it.
type Term interface {
	adaptive.Penalty
	metric.Shrinker
	Dims() (m, n int)
	Residual(k, gradient *mat.Dense, natural func(row, col int) float64) float64
	ProxBackward(dst, gradient, out, k *mat.Dense, a float64) float64
}

// Loop is a closed loop of type L on a system of type S, as an lqr.Loop is.
type Loop[S, L any] interface {
	adaptive.Loop
	adaptive.Point[L]
	// Close moves the loop to a gain. It returns an error if that is unstable.
	Close(system S, k *mat.Dense) error
}

// Residual is the solvers' residual, as far as that is relative to γ. It is cheaper, and no larger.
func Residual(term Term, loop adaptive.Loop) float64 {
	return term.Residual(loop.Gain(), loop.Gradient(), func(int, int) float64 { return math.Inf(1) })
}

// Trusted reports whether a learned start's gain is within its limit on the [Residual]. Zero is no limit.
func Trusted(term Term, loop adaptive.Loop, limit float64) bool {
	return limit == 0 || Residual(term, loop) <= limit
}

// Runner takes one plant through the layers of a network, each followed by its gate,
// without a graph. Once warm it does not allocate.
type Runner[S any, L Loop[S, L]] struct {
	// At is closed with the current gain, which is stable, and Trial with the last proposal.
	At, Trial L

	system     S
	prediction [3]*mat.Dense // the sum, the thresholds and the gain
	machine
}

// NewRunner returns a runner that works in the two loops, for layers with those weights and that many states.
func NewRunner[S any, L Loop[S, L]](at, trial L, term Term, groups []adaptive.Group, layout Layout, states int) *Runner[S, L] {
	return &Runner[S, L]{At: at, Trial: trial, machine: newMachine(term, groups, layout, states)}
}

// Predict returns the gain of a learned start: features·weights, shrunk by the thresholds or, if there
// are none, projected. It is valid until the next prediction.
func (r *Runner[S, L]) Predict(features []float64, weights [][]float64, thresholds []float64) *mat.Dense {
	if r.prediction[0] == nil {
		r.prediction = [3]*mat.Dense{r.newGain(), r.newGain(), r.newGain()}
	}
	f, sum := &r.frame, kernel.Flat(r.prediction[0])
	clear(sum)
	for i, x := range features {
		kernel.Axpy(sum, x, weights[i], sum)
	}
	copy(kernel.Flat(r.prediction[1]), thresholds)
	if f.In, f.Out = append(f.In[:0], r.prediction[:2]...), r.prediction[2]; len(thresholds) == 0 {
		Project.Forward(f)
	} else {
		ShrinkEach.Forward(f)
	}
	return f.Out
}

// Begin starts on a plant, from a stable gain.
func (r *Runner[S, L]) Begin(system S, start *mat.Dense) error {
	r.system = system
	r.forget()
	return r.At.Close(system, start)
}

// Layer runs a layer, and reports whether its gate accepted the proposal. Every gate rejects
// an unstable gain, and that of an adaptive layer also one that raises the objective.
func (r *Runner[S, L]) Layer(p *Program, weights []float64) bool {
	accepted := r.Trial.Close(r.system, r.run(p, r.At, weights)) == nil
	if accepted && p.Adapts() {
		accepted, _ = adaptive.Gate(r.frame.Term, r.At, r.Trial, adaptive.AsComputed)
	}
	if accepted {
		r.At, r.Trial = r.Trial, r.At
	}
	return accepted
}

// Err returns the error of any operation that has failed since Begin.
func (r *Runner[S, L]) Err() error { return r.frame.Err }

// Package dynamics describes how closed loops behave: their modes, their damping, and
// their responses in time.
package dynamics

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

// Loop is a closed loop, stable or not.
type Loop struct {
	lqr.Loop
	Stable bool

	dt       float64
	states   int           // the plant's own, which come before any queue
	member   solvers.Plant // says which poles count
	feedback kernel.Mat    // F in u = −Fx
	matrix   *mat.Dense    // E⁻¹(A − BF)
}

// Comparison is a plant under a gain, and under LQR's, which is nil if there is none.
type Comparison struct {
	Gain, LQR *Loop

	problem *lqr.Problem
	system  *lqr.System
}

// Open returns the plant without feedback.
func (c *Comparison) Open() (*Loop, error) {
	m, n := c.system.Dims()
	return closeLoop(c.problem, c.system, mat.NewDense(m, n, nil))
}

func closeLoop(p *lqr.Problem, system *lqr.System, k *mat.Dense) (*Loop, error) {
	l := &Loop{dt: p.Dt, states: system.States()}
	err := l.Close(system, k)
	if err != nil && !errors.Is(err, lqr.ErrUnstable) {
		return nil, err
	}
	l.Stable = err == nil
	if l.feedback.Set(kernel.Of(k)); system.OutputFeedback() {
		l.feedback.SetProduct(1, kernel.Of(k), kernel.Of(p.C), 0)
	}
	var closed kernel.Mat
	closed.Set(kernel.Of(p.A))
	kernel.Mul(closed, -1, kernel.Of(p.B), l.feedback, kernel.Add)
	if l.matrix = closed.Dense(); p.E != nil {
		// The system has judged E's condition, after scaling it.
		if err := l.matrix.Solve(p.E, closed.Dense()); err != nil && !errors.As(err, new(mat.Condition)) {
			return nil, fmt.Errorf("cannot divide by E: %w", err)
		}
	}
	return l, nil
}

// Effort returns the mean, over the initial states, of the integral of |u|², or in
// discrete time of its sum. It is infinite for an unstable loop.
func (l *Loop) Effort() float64 {
	if !l.Stable {
		return math.Inf(1)
	}
	var weighted kernel.Mat
	weighted.SetProduct(1, l.feedback, kernel.Of(l.Covariance()), 0)
	return kernel.Dot(weighted.Data, l.feedback.Data)
}

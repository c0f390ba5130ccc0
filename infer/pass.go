package infer

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/metric"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// pass is the memory of one forward pass. It computes what package layers
// builds as nodes.
type pass struct {
	term      *sparsity.Term
	system    lqr.System
	at, trial *lqr.Loop
	solves    int

	// The objectives of the first gain that meets the goal, of the current gain and of the best one.
	start, objective, least float64
	best                    *mat.Dense

	proposal         *mat.Dense
	previous, centre []float64
	metric           metric.Step
}

func newPass(term *sparsity.Term) *pass {
	m, n := term.Dims()
	sizes := term.GroupSizes()
	return &pass{
		term: term, at: new(lqr.Loop), trial: new(lqr.Loop),
		best: mat.NewDense(m, n, nil), proposal: mat.NewDense(m, n, nil),
		previous: make([]float64, m*n), centre: make([]float64, m*n),
		metric: metric.Step{G: term, Rows: sizes.Rows, Cols: sizes.Cols},
	}
}

// begin starts from the plant's LQR gain.
func (p *pass) begin(ctx context.Context, problem *lqr.Problem) error {
	if err := p.system.Reset(ctx, problem); err != nil {
		return err
	}
	if err := p.at.Close(&p.system, p.system.Gain()); err != nil {
		return fmt.Errorf("cannot start from the LQR gain: %w", err)
	}
	p.solves = 2 // its cost and gradient
	copy(p.previous, kernel.Flat(p.at.Gain()))
	p.start, p.least = math.Inf(1), math.Inf(1)
	p.best.Copy(p.at.Gain())
	if p.term.Goal().Ball == "" { // the LQR gain is no rival to those inside a ball
		p.measure()
	}
	return nil
}

// measure notes the current gain's objective. The first that is finite is the start.
func (p *pass) measure() {
	p.objective = p.term.Objective(p.at.Cost(), p.at.Gain())
	if math.IsInf(p.start, 1) {
		p.start = p.objective
	}
	if p.objective < p.least {
		p.least = p.objective
		copy(kernel.Flat(p.best), kernel.Flat(p.at.Gain()))
	}
}

// diverged reports whether the last layers gave back over a quarter of what
// the first had gained. Long learned steps do that on a rare plant whose
// curvature is unlike any in training.
func (p *pass) diverged() bool {
	return p.objective-p.least > (p.start-p.least)/4+1e-9*p.least
}

// layer proposes a gain, and reports whether the gate let it pass.
func (p *pass) layer(architecture checkpoints.Architecture, w checkpoints.Weights, last bool) bool {
	k, gradient, y := kernel.Flat(p.at.Gain()), kernel.Flat(p.at.Gradient()), kernel.Flat(p.proposal)
	if architecture == checkpoints.Metric {
		kernel.Mix(p.centre, -w.W3, p.previous, k)
		copy(p.previous, k)
		p.metric.Forward(y, p.system.InputWeight(), &metric.Inputs{
			K: k, V: p.centre, Gradient: gradient, L: kernel.Flat(p.at.Covariance()), W1: w.W1, W2: w.W2,
		})
	} else {
		kernel.Axpy(y, -w.W1, gradient, k)
		p.term.Prox(p.proposal, p.proposal, w.W2)
		if architecture == checkpoints.FISTA && !last {
			kernel.Mix(y, w.W3, y, k)
		}
	}
	p.solves++
	if p.trial.Close(&p.system, p.proposal) != nil {
		return false
	}
	if !last {
		p.solves++
	}
	p.at, p.trial = p.trial, p.at
	p.measure()
	return true
}

package infer

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// pass is the memory of one forward pass.
type pass struct {
	term      *sparsity.Term
	system    lqr.System
	at, trial *lqr.Loop
	solves    int

	// The objectives of the first gain that meets the goal, of the current gain and of the best one.
	start, objective, least float64
	best                    *mat.Dense

	machine   *program.Machine
	projected *mat.Dense // for the fallback
}

func newPass(term *sparsity.Term, states int) *pass {
	m, n := term.Dims()
	return &pass{
		term: term, at: new(lqr.Loop), trial: new(lqr.Loop),
		best: mat.NewDense(m, n, nil), projected: mat.NewDense(m, n, nil),
		machine: program.NewMachine(term, states),
	}
}

// begin starts from the plant's LQR gain or, with outputs, from a stable gain near it.
func (p *pass) begin(ctx context.Context, problem *lqr.Problem) error {
	if err := p.system.Reset(ctx, problem); err != nil {
		return err
	}
	start, err := solvers.StableStart(ctx, &p.system)
	if err != nil {
		return err
	}
	if err := p.at.Close(&p.system, start); err != nil {
		return fmt.Errorf("cannot start from the LQR gain: %w", err)
	}
	p.solves = 2 // its cost and gradient
	p.machine.Begin()
	p.start, p.least = math.Inf(1), math.Inf(1)
	p.best.Copy(p.at.Gain())
	if p.term.Is(sparsity.AnyPenalty) { // the LQR gain is no rival to those inside a ball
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
	const givenBack, roundOff = 0.25, 1e-9
	return p.objective-p.least > givenBack*(p.start-p.least)+roundOff*p.least
}

// layer proposes a gain, and reports whether the gate let it pass.
func (p *pass) layer(step *program.Program, weights []float64, last bool) bool {
	proposal := p.machine.Run(step, p.at, weights)
	p.solves++
	if p.trial.Close(&p.system, proposal) != nil {
		return false
	}
	if !last {
		p.solves++
	}
	p.at, p.trial = p.trial, p.at
	if step.MeetsGoal() || p.term.Is(sparsity.AnyPenalty) { // a gain outside the ball must not become the best
		p.measure()
	}
	return true
}

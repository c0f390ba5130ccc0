package infer

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// pass is the memory of one forward pass.
type pass struct {
	// The term is the goal of the network owner, laid over the last plant and its agents.
	term   *sparsity.Term
	owner  *Network
	agents sparsity.Blocks

	system    lqr.System
	at, trial *lqr.Loop
	solves    int

	// The objectives of the first gain that meets the goal, of the current gain and of the best one.
	start, objective, least float64
	best                    *mat.Dense

	descends bool // the gate also refuses a rise in the objective

	machine   *program.Machine
	projected *mat.Dense // for the fallback
}

// use gives the pass a term, and new memory if that has another size.
func (p *pass) use(term *sparsity.Term, states int) {
	m, n := term.Dims()
	if p.term = term; p.best != nil && p.best.RawMatrix().Rows == m && p.best.RawMatrix().Cols == n {
		return
	}
	p.at, p.trial = new(lqr.Loop), new(lqr.Loop)
	p.best, p.projected = mat.NewDense(m, n, nil), mat.NewDense(m, n, nil)
	p.machine = program.NewMachine(term, states)
}

// begin starts from the plant's LQR gain or, with outputs, from a stable gain near it.
func (p *pass) begin(ctx context.Context) error {
	start, err := solvers.StableStart(ctx, &p.system)
	if err != nil {
		return err
	}
	if err := p.at.Close(&p.system, start); err != nil {
		return fmt.Errorf("cannot start from the LQR gain: %w", err)
	}
	p.solves = 2 // its cost and gradient
	p.machine.Begin(p.term)
	p.start, p.least = math.Inf(1), math.Inf(1)
	p.best.Copy(p.at.Gain())
	if p.term.Is(sparsity.AnyPenalty) { // the LQR gain is no rival to those inside a ball
		p.measure()
	}
	return nil
}

// measure notes the current gain's objective. The first that is finite is the start.
func (p *pass) measure() {
	p.objective = p.objectiveOf(p.at)
	if math.IsInf(p.start, 1) {
		p.start = p.objective
	}
	if p.objective < p.least {
		p.least = p.objective
		copy(kernel.Flat(p.best), kernel.Flat(p.at.Gain()))
	}
}

func (p *pass) objectiveOf(loop *lqr.Loop) float64 {
	if p.descends {
		return adaptive.Objective(p.term, loop)
	}
	return p.term.Objective(loop.Cost(), loop.Gain())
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
	if p.descends {
		if accepted, _ := adaptive.Gate(p.term, p.at, p.trial, adaptive.AsComputed); !accepted {
			return false
		}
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

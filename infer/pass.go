package infer

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// customLoss is graph.Custom, whose package links gorgonia.
const customLoss = "custom"

// pass is the memory of one forward pass.
type pass struct {
	// The term is the goal of the network owner, laid over the last plant and its agents.
	term   *sparsity.Term
	owner  *Network
	agents sparsity.Blocks

	*program.Runner[*lqr.System, *lqr.Loop]
	system lqr.System
	solves int // Lyapunov solves
	// learned says that the pass began from a learned start, and has solved no Riccati equation unless solved is set.
	learned, solved bool
	problem         *lqr.Problem
	features        []float64
	startResidual   float64 // of a learned start, as far as that is relative to γ

	// The objectives of the first gain that meets the goal, of the current gain and of the best one.
	start, objective, least float64
	best                    *mat.Dense

	projected *mat.Dense // for the fallback
}

// use gives the pass a term, and new memory if that has another size.
func (p *pass) use(term *sparsity.Term, layout program.Layout, states int) {
	m, n := term.Dims()
	groups := adaptive.Groups(term.Groups())
	if p.term = term; p.best != nil && p.best.RawMatrix().Rows == m && p.best.RawMatrix().Cols == n {
		p.SetTerm(term, groups)
		return
	}
	p.best, p.projected = mat.NewDense(m, n, nil), mat.NewDense(m, n, nil)
	p.Runner = program.NewRunner(new(lqr.Loop), new(lqr.Loop), term, groups, layout, states)
}

// begin starts from the plant's LQR gain or, with outputs, from a stable gain near it.
func (p *pass) begin(ctx context.Context) error {
	if err := p.solve(ctx); err != nil {
		return err
	}
	start := p.system.Gain()
	if p.system.OutputFeedback() {
		var err error
		if start, err = solvers.StableStart(ctx, &p.system); err != nil {
			return err
		}
	}
	if err := p.Begin(&p.system, start); err != nil {
		return fmt.Errorf("cannot start from the LQR gain: %w", err)
	}
	p.record()
	return nil
}

// solve gives the system its LQR solution, unless it has that. Loops must then be closed again.
func (p *pass) solve(ctx context.Context) (err error) {
	if !p.solved {
		err = p.system.Reset(ctx, p.problem)
		p.solved = err == nil
	}
	return err
}

// beginLearned starts from the learned start, and reports whether that is stable and trusted. Where no layer
// follows, it must be proved stable.
func (p *pass) beginLearned(start *checkpoints.Start) bool {
	if p.system.ResetWithoutLQR(p.problem, p.owner.nominal) != nil {
		return false // begin says why
	}
	p.features = start.Features(p.features, p.problem)
	if p.Begin(&p.system, p.Predict(p.features, start.Weights, start.Thresholds)) != nil ||
		!program.Trusted(p.term, p.At, start.MaxResidual) || p.owner.depth == 0 && !p.proved() {
		p.solves++
		return false
	}
	p.learned, p.startResidual = true, program.Residual(p.term, p.At)
	p.record()
	return true
}

// residualWarning is for a learned start that is unusually far from a solution, where the layers have
// not made up for that. The plant may lie between two local minima, or differ in entries that were
// constant in training, which the start does not read.
func (p *pass) residualWarning(residual float64) []string {
	// A few plants in a thousand of a smooth family are above it.
	const unusual = 6
	record := p.owner.model.Training
	if !p.learned || record == nil || !(record.UsualResidual > 0) || residual <= record.UsualResidual || max(residual, p.startResidual) <= unusual*record.UsualResidual {
		return nil
	}
	return []string{fmt.Sprintf("the learned start is poor for this plant: the residual is %.3g, where %.3g was usual in training; use Network.Refine, or train on more plants like it",
		residual, record.UsualResidual)}
}

// record takes note of the start.
func (p *pass) record() {
	p.solves += 2 // its cost and gradient
	p.start, p.least = math.Inf(1), math.Inf(1)
	p.best.Copy(p.At.Gain())
	if p.learned || p.term.Is(sparsity.AnyPenalty) { // the dense LQR gain lies outside a ball
		p.measure()
	}
}

// measure records the current gain's objective. The first that is finite is the start.
func (p *pass) measure() {
	if p.adaptive() {
		p.objective = adaptive.Objective(p.term, p.At)
	} else {
		p.objective = p.term.Objective(p.At.Cost(), p.At.Gain())
	}
	if math.IsInf(p.start, 1) {
		p.start = p.objective
	}
	if p.objective < p.least {
		p.least = p.objective
		copy(kernel.Flat(p.best), kernel.Flat(p.At.Gain()))
	}
}

func (p *pass) proved() bool {
	return p.At.VerifiedWithoutPoles() && (p.owner.skipPoles || p.At.Verified())
}

// assess measures the current gain, and proves it stable.
func (p *pass) assess() solvers.Design {
	if p.owner.skipPoles {
		return solvers.AssessWithoutPoles(&p.system, p.At, p.At.Gain(), p.term)
	}
	return solvers.Assess(&p.system, p.At, p.At.Gain(), p.term)
}

func (p *pass) adaptive() bool { return p.owner.architecture.Adaptive() }

// diverged reports whether the last layers lost over a quarter of the decrease
// in the objective that the first had achieved. Long learned steps do that on a rare plant whose
// curvature is unlike any in training.
//
// A learned start leaves almost no decrease, and LQR's objective is not known. A small share
// of the penalty, or without one of the cost, then stands in for the decrease that it saved.
//
// Layers that were trained on a loss of one's own may raise the objective on purpose.
func (p *pass) diverged() bool {
	const lostShare, savedShare, roundOff = 0.25, 0.04, 1e-9
	if record := p.owner.model.Training; record != nil && record.Loss == customLoss && !math.IsInf(p.objective, 1) {
		return false
	}
	decrease := p.start - p.least
	if p.learned {
		decrease += savedShare * cmp.Or(p.term.Objective(0, p.best), p.least)
	}
	return p.objective-p.least > lostShare*decrease+roundOff*p.least
}

// layer proposes a gain, and reports whether the gate accepted it.
func (p *pass) layer(step *program.Program, weights []float64, last bool) bool {
	p.solves++ // the proposal's cost
	if !p.Layer(step, weights) {
		return false
	}
	if !last {
		p.solves++ // its gradient, for the next layer
	}
	if step.MeetsGoal() || p.term.Is(sparsity.AnyPenalty) { // a gain outside the ball must not become the best
		p.measure()
	}
	return true
}

// Package infer runs a trained network without gorgonia, for control loops,
// and hands its gain to a solver as a warm start.
package infer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Network is a model ready to run. Make one with [New]. It is safe for
// concurrent use.
type Network struct {
	model        *checkpoints.Model
	architecture *arch.Registered
	weights      [][]float64
	steps        []*program.Program // of each layer
	term         *sparsity.Term
	name         string
	// spare is the gain for the nominal plant, if the goal has a budget or
	// forbidden entries. It serves a plant on which the layers miss those.
	spare  *mat.Dense
	passes sync.Pool
}

// New checks a model and prepares it. The network has its own copy.
//
// If the goal has a budget or forbidden entries, New finds the nominal plant's
// gain by [Network.GainContext], so that [Network.Gain] never has to search.
func New(model *checkpoints.Model) (*Network, error) { return NewContext(context.Background(), model) }

// NewContext is [New] with a way to cancel it.
func NewContext(ctx context.Context, model *checkpoints.Model) (*Network, error) {
	model = model.Clone()
	term, err := model.Term()
	if err != nil {
		return nil, err
	}
	architecture, _ := model.Definition() // Term has checked it
	if !architecture.HasStep() {
		return nil, errors.New("the model has a custom layer, which is code and not in the checkpoint; run it with package graph, or write the layer with package arch")
	}
	net := &Network{model: model, architecture: architecture, weights: model.Table(), term: term, name: "dnn-" + string(model.Architecture)}
	for i := range net.weights {
		net.steps = append(net.steps, architecture.Program(i == 0, i == len(net.weights)-1))
	}
	net.passes.New = func() any { return newPass(term, architecture.States()) }
	if term.Is(sparsity.AnyBall) || term.Forbids() {
		nominal, err := net.GainContext(ctx, model.Plant)
		if err == nil {
			net.spare = nominal.K
		} else if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return net, nil
}

// Gain returns the network's gain for p. It is stable, as [solvers.Assess]
// confirms, and within the goal's budget and forbidden entries. It is not a
// converged solution: its status is [solvers.Approximate], its residual says
// how near it is, and warnings say when not to trust it. Where the last layer
// is unstable, or the layers diverge, a solver's step takes their place.
//
// Its work is bounded: the layers, and at most that one step. If no layer
// gives a stable gain within the goal, the step starts from the nominal
// plant's gain. If that is unstable on p too, the error wraps
// [solvers.ErrInfeasible], and [Network.GainContext] may still find a gain.
//
// With output feedback, the search of [solvers.StableStart] comes first where the
// gain nearest to LQR's is unstable. That is not bounded.
//
// Once warm, Gain allocates only its result, unless it feeds back outputs.
func (net *Network) Gain(p *lqr.Problem) (*solvers.Result, error) {
	return net.gain(context.Background(), p, net.stepOnce)
}

// GainContext is [Network.Gain] without the bound on its work. Where the layers
// miss the budget or the forbidden entries, it searches for a stable gain as
// [solvers.Solve] does. That can take hundreds of times as long, and ends when
// ctx is cancelled.
func (net *Network) GainContext(ctx context.Context, p *lqr.Problem) (*solvers.Result, error) {
	return net.gain(ctx, p, net.searchAndStep)
}

func (net *Network) gain(ctx context.Context, p *lqr.Problem, mend fallback) (*solvers.Result, error) {
	run, err := net.borrow(p)
	if err != nil {
		return nil, err
	}
	defer net.passes.Put(run)
	return net.forward(ctx, p, run, mend)
}

// borrow returns the memory for a pass on p, to be put back into net.passes.
func (net *Network) borrow(p *lqr.Problem) (*pass, error) {
	if net == nil || net.model == nil {
		return nil, errors.New("the network has no model; make it with infer.New")
	}
	if err := net.checkSize(p); err != nil {
		return nil, err
	}
	return net.passes.Get().(*pass), nil
}

// forward runs the layers, and leaves p's prepared system in run.
func (net *Network) forward(ctx context.Context, p *lqr.Problem, run *pass, mend fallback) (*solvers.Result, error) {
	began := time.Now()
	if err := run.begin(ctx, p); err != nil {
		return nil, err
	}
	accepted := false
	for i, w := range net.weights {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		accepted = run.layer(net.steps[i], w, i == len(net.weights)-1)
	}

	result := &solvers.Result{Solves: run.solves}
	if accepted && !run.diverged() {
		result.Design = solvers.Assess(&run.system, run.at, run.at.Gain(), net.term)
	}
	if !result.Stable {
		stepped, from, err := mend(ctx, run)
		if err != nil {
			return nil, err
		}
		result.Design, result.Solves = stepped.Design, run.solves+stepped.Solves
		result.Warnings = []string{fmt.Sprintf("%s, so this is one backtracked %s step from %s; use Network.Refine", run.fault(), stepped.Method, from)}
	}
	result.Method, result.Status, result.Level = net.name, solvers.Approximate, net.term.Level()
	result.Iterations = len(net.model.Layers)
	result.Warnings = append(result.Warnings, net.model.Warnings(p)...)
	result.Elapsed = time.Since(began)
	return result, nil
}

func (net *Network) checkSize(p *lqr.Problem) error {
	m, n := net.term.Dims()
	if inputs, states := p.Dims(); inputs != 0 && (inputs != m || states != n) {
		return fmt.Errorf("%s; train a network for this plant, or use solve", goals.ContrastSizes(net.model.Plant, p, "plant"))
	}
	return nil
}

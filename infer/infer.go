// Package infer runs a trained network without gorgonia, for control loops,
// and hands its gain to a solver as a warm start.
package infer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Network is a model ready to run. It is safe for concurrent use.
type Network struct {
	model  checkpoints.Model
	term   *sparsity.Term
	name   string
	passes sync.Pool
}

// New checks a model and prepares it.
func New(model *checkpoints.Model) (*Network, error) {
	term, err := model.Term()
	if err != nil {
		return nil, err
	}
	if model.Architecture == checkpoints.Custom {
		return nil, errors.New("the model has a custom layer, which is code and not in the checkpoint; run it with package graph")
	}
	net := &Network{model: *model, term: term, name: "dnn-" + string(model.Architecture)}
	net.model.Layers = slices.Clone(model.Layers)
	net.passes.New = func() any { return newPass(term) }
	return net, nil
}

// Gain returns the network's gain for p. It is stable, as confirmed by its
// eigenvalues, and within the goal's budget and forbidden entries. It is not a
// converged solution: its status is [solvers.Approximate], its residual says
// how near it is, and warnings say when not to trust it. Where the last layer
// is unstable, or the layers diverge, a solver's step takes their place.
//
// Once warm, Gain allocates only its result.
func (net *Network) Gain(p *lqr.Problem) (*solvers.Result, error) {
	return net.gain(context.Background(), p)
}

func (net *Network) gain(ctx context.Context, p *lqr.Problem) (*solvers.Result, error) {
	began := time.Now()
	if err := net.checkSize(p); err != nil {
		return nil, err
	}
	run := net.passes.Get().(*pass)
	defer net.passes.Put(run)
	if err := run.begin(ctx, p); err != nil {
		return nil, err
	}
	accepted := false
	for i, w := range net.model.Layers {
		accepted = run.layer(net.model.Architecture, w, i == len(net.model.Layers)-1)
	}

	result := &solvers.Result{Solves: run.solves}
	if accepted && !run.diverged() {
		result.Design = solvers.Assess(&run.system, run.at, run.at.Gain(), net.term)
	}
	if !result.Stable {
		if err := net.rescue(ctx, p, run, result); err != nil {
			return nil, err
		}
	}
	goal := net.term.Goal()
	result.Method, result.Status, result.Level = net.name, solvers.Approximate, goal.Gamma+goal.Budget
	result.Iterations = len(net.model.Layers)
	net.warnIfFar(result, p)
	result.Elapsed = time.Since(began)
	return result, nil
}

func (net *Network) checkSize(p *lqr.Problem) error {
	m, n := net.term.Dims()
	if inputs, states := p.Dims(); inputs != 0 && (inputs != m || states != n) {
		return fmt.Errorf("the checkpoint is for %d states and %d inputs, but the plant has %d and %d; train a network for this plant, or use solve",
			n, m, states, inputs)
	}
	return nil
}

// rescue takes one backtracked step of the solver from the best gain of the
// pass. That makes it sparse, and cannot make it worse.
func (net *Network) rescue(ctx context.Context, p *lqr.Problem, run *pass, result *solvers.Result) error {
	var method solvers.Method = solvers.ISPA{}
	if net.model.Architecture != checkpoints.ISPA {
		ista := solvers.ISTA{}
		if step := net.model.Layers[len(net.model.Layers)-1].W1; net.model.Architecture != checkpoints.Metric && step > 1e-100 {
			ista.Rho = 1 / step
		}
		method = ista
	}
	stepped, err := solvers.Solve(ctx, p, method, solvers.Settings{Goal: net.term.Goal(), Init: run.best, MaxIter: 1})
	if err != nil {
		return err
	}
	cause := "the last layer's gain was unstable"
	switch {
	case run.diverged() && run.objective > run.start:
		cause = fmt.Sprintf("the network's gain was worse than its start (objective %.6g against %.6g)", run.objective, run.start)
	case run.diverged():
		cause = fmt.Sprintf("the last layers made the gain worse (objective %.6g against %.6g)", run.objective, run.least)
	}
	result.Design = stepped.Design
	result.Solves += stepped.Solves
	result.Warnings = append(result.Warnings, fmt.Sprintf(
		"%s, so this is one backtracked %s step from its best; use --refine", cause, stepped.Method))
	return nil
}

// farther is how far past the training set's radius a plant may lie.
const farther = 1.5

func (net *Network) warnIfFar(result *solvers.Result, p *lqr.Problem) {
	if d := net.model.Distance(p); net.model.Training != nil && d > farther*net.model.Radius+1e-9 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"the plant is far from the training set: %.3g%% from the nominal plant, against at most %.3g%% in training; use --refine, or train on plants like it",
			100*d, 100*net.model.Radius))
	}
}

// Package infer runs a trained network without gorgonia, for control loops,
// and hands its gain to a solver as a warm start.
package infer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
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
	layout       program.Layout
	name         string
	// What it runs with, which [Network.With] may have changed.
	goal    sparsity.Goal
	weights [][]float64
	depth   int
	term    *sparsity.Term // on the nominal plant, if there is one and the goal is the model's
	// nominalGain is the gain for the nominal plant, if the goal has a budget or
	// forbidden entries. It is the fallback for a plant on which the layers violate those.
	nominalGain        *mat.Dense
	nominal            *lqr.System // with a learned start
	lqrCost, skipPoles bool        // see Options
	passes             *sync.Pool
}

var errNoModel = errors.New("the network has no model; make it with infer.New")

// New checks a model and prepares it. The network has its own copy.
//
// If the goal has a budget or forbidden entries, New finds the nominal plant's
// gain by [Network.GainContext], so that [Network.Gain] never has to search.
func New(model *checkpoints.Model) (*Network, error) { return NewContext(context.Background(), model) }

// NewContext is [New] with a way to cancel it.
func NewContext(ctx context.Context, model *checkpoints.Model) (*Network, error) {
	model = model.Clone()
	if err := model.Check(); err != nil {
		return nil, err
	}
	architecture, _ := model.Definition() // Check has passed
	if !architecture.HasStep() {
		return nil, errors.New("the model has a custom layer, which is code and not in the checkpoint; run it with package graph, or write the layer with package arch")
	}
	net := &Network{
		model: model, architecture: architecture, name: "dnn-" + string(model.Architecture),
		goal: model.Goal, weights: model.Table(), depth: len(model.Layers), passes: &sync.Pool{New: func() any { return new(pass) }},
	}
	net.term, _ = model.Term() // nil without a nominal plant
	net.layout, _ = architecture.Layout(net.term)
	if model.Plant == nil {
		unsized, _ := model.Goal.Unsized()
		net.goal.Penalty, net.goal.Gamma = unsized.Goal().Penalty, unsized.Level() // with their defaults
		return net, nil
	}
	if model.Start != nil {
		var err error
		if net.nominal, err = lqr.NewSystem(ctx, model.Plant); err != nil {
			return nil, fmt.Errorf("the model's nominal plant: %w", err)
		}
	}
	if net.goal = net.term.Goal(); net.term.Is(sparsity.AnyBall) || net.term.Forbids() {
		nominal, err := net.GainContext(ctx, model.Plant)
		if err == nil {
			net.nominalGain = nominal.K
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
// Adaptive layers never raise the objective, so they need no such step. Their status
// is [solvers.Converged] where the residual is at most 1e-6.
//
// Its work is bounded: the layers, and at most that one step. If no layer
// gives a stable gain within the goal, the step starts from the nominal
// plant's gain. If that is unstable on p too, the error wraps
// [solvers.ErrInfeasible], and [Network.GainContext] may still find a gain.
//
// With output feedback, the search of [solvers.StableStart] comes first where the
// gain nearest to LQR's is unstable. That is not bounded.
//
// From a learned start it solves no Riccati equation, so the result's LQRCost may be NaN unless
// [Options] ask for it. It starts from LQR's gain all the same, with a warning, where the plant is far
// from the training set, or the learned gain is unstable or above [checkpoints.Start.MaxResidual].
// It also warns where the residual is far above the usual one in training.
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

func (net *Network) gain(ctx context.Context, p *lqr.Problem, instead fallback) (*solvers.Result, error) {
	run, err := net.borrow(p)
	if err != nil {
		return nil, err
	}
	defer net.passes.Put(run)
	return net.forward(ctx, p, run, instead)
}

// borrow returns the memory for a pass on p, to be put back into net.passes.
func (net *Network) borrow(p *lqr.Problem) (*pass, error) {
	if net == nil || net.model == nil {
		return nil, errNoModel
	}
	run := net.passes.Get().(*pass)
	if !run.hasTermFor(net, p) {
		term, err := net.Term(p)
		if err != nil {
			net.passes.Put(run)
			return nil, err
		}
		run.use(term, net.layout, net.architecture.States())
		run.owner, run.agents = net, sparsity.Blocks{Rows: slices.Clone(p.InputBlocks), Cols: slices.Clone(p.StateBlocks)}
	}
	return run, nil
}

// hasTermFor reports whether the pass still has the term that the network lays over p.
func (p *pass) hasTermFor(net *Network, problem *lqr.Problem) bool {
	if p.owner != net {
		return false
	}
	m, n := p.term.Dims()
	rows, cols := problem.Dims()
	return rows == m && cols == n && slices.Equal(p.agents.Rows, problem.InputBlocks) && slices.Equal(p.agents.Cols, problem.StateBlocks)
}

// forward runs the layers, and leaves p's system in run.
func (net *Network) forward(ctx context.Context, p *lqr.Problem, run *pass, instead fallback) (*solvers.Result, error) {
	began := time.Now()
	run.problem, run.learned, run.solved, run.solves = p, false, false, 0
	var warnings []string
	if !net.model.Predicts(p) || !run.beginLearned(net.model.Start) {
		if err := run.begin(ctx); err != nil {
			return nil, err
		}
		warnings = net.warnings(p, run.term)
	}
	layers := net.fixedLayers
	if run.adaptive() && net.depth > 0 {
		layers = net.adaptiveLayers
	}
	result := &solvers.Result{Method: net.name, Status: solvers.Approximate, Level: run.term.Level()}
	if err := cmp.Or(layers(ctx, run, result), run.Err()); err != nil {
		return nil, err
	}
	if result.Solves = run.solves; !result.Stable {
		if err := run.solve(ctx); err != nil {
			return nil, err
		}
		stepped, from, err := instead(ctx, run)
		if err != nil {
			return nil, err
		}
		result.Design, result.Solves = stepped.Design, run.solves+stepped.Solves
		result.Warnings = []string{fmt.Sprintf("%s, so this is one backtracked %s step from %s; use Network.Refine", run.rejectionReason(), stepped.Method, from)}
	}
	if net.lqrCost {
		if err := run.solve(ctx); err != nil {
			return nil, err
		}
		result.LQRCost = run.system.Cost()
	}
	result.Warnings = slices.Concat(result.Warnings, run.residualWarning(result.Residual), warnings)
	result.Elapsed = time.Since(began)
	return result, nil
}

// fixedLayers runs each layer once. The result gets a design only if the last gain can be returned.
func (net *Network) fixedLayers(ctx context.Context, run *pass, result *solvers.Result) error {
	accepted := run.learned
	for i, w := range net.weights[:net.depth] {
		if err := ctx.Err(); err != nil {
			return err
		}
		last := i == net.depth-1
		accepted = run.layer(net.architecture.Program(i == 0, last), w, last)
	}
	if result.Iterations = net.depth; accepted && !run.diverged() {
		result.Design = run.assess()
	}
	return nil
}

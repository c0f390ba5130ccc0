package infer

import (
	"context"
	"time"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

// Refine runs a solver, with its default settings, from the network's gain. A
// nil method is the one that [solvers.Solve] picks. The result counts only the
// solver's iterations, but the time of both.
func (net *Network) Refine(ctx context.Context, p *lqr.Problem, method solvers.Method) (*solvers.Result, error) {
	return net.RefineWith(ctx, p, method, Refinement{})
}

// Refinement controls [Network.RefineWith].
type Refinement struct {
	// Residual, unless zero, replaces the method's stopping rule: the result is
	// Converged only if its residual is at most this. A gain that is already
	// so good takes no iteration.
	Residual float64
	MaxIter  int
	Progress func(solvers.Progress)
}

// RefineWith is [Network.Refine] with control over when to stop.
func (net *Network) RefineWith(ctx context.Context, p *lqr.Problem, method solvers.Method, how Refinement) (*solvers.Result, error) {
	run, err := net.borrow(p)
	if err != nil {
		return nil, err
	}
	defer net.passes.Put(run)
	first, err := net.forward(ctx, p, run, net.searchAndStep)
	if err != nil {
		return nil, err
	}
	// The network's gain stands if the solver is cancelled while it sets up.
	var result *solvers.Result
	before := time.Now()
	if err = run.solve(ctx); err == nil {
		first.Elapsed += time.Since(before)
		result, err = solvers.SolveSystem(ctx, &run.system, method, solvers.Settings{
			Goal: run.term.Goal(), Init: first.K, Residual: how.Residual, MaxIter: how.MaxIter, Progress: how.Progress,
		})
	}
	if err != nil && ctx.Err() != nil {
		first.Status = solvers.Interrupted
		return first, nil
	}
	if err != nil {
		return nil, err
	}
	result.Elapsed += first.Elapsed
	return result, nil
}

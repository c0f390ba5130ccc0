package infer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// fallback gives a gain in place of a pass's last one, and says what it started from.
type fallback func(ctx context.Context, run *pass) (result *solvers.Result, from string, err error)

const (
	fromBest    = "its best"
	fromNominal = "the nominal plant's gain"
)

// stepOnce takes one backtracked step of the solver, which makes a gain sparse
// and cannot make it worse. It starts within the goal, so the solver has
// nothing to search for.
func (net *Network) stepOnce(ctx context.Context, run *pass) (*solvers.Result, string, error) {
	start, from := run.best, fromBest
	if math.IsInf(run.least, 1) { // no gain of the pass met the goal
		run.term.Prox(run.projected, run.best, 0)
		switch {
		case run.stable(run.projected):
			start = run.projected
		case net.nominalGain != nil && run.term == net.term && run.stable(net.nominalGain):
			start, from = net.nominalGain, fromNominal
		default:
			return nil, "", fmt.Errorf("%w that meets the budget and the forbidden entries in the network's fixed time; "+
				"search longer with GainContext or Refine, or train with a larger budget", solvers.ErrInfeasible)
		}
	}
	// With a residual that it cannot reach, ISPA does not go on to polish.
	result, err := net.step(ctx, run, solvers.Settings{Init: start, Residual: math.SmallestNonzeroFloat64})
	return result, from, err
}

// searchAndStep lets the solver find its own way from the pass's best gain into the goal.
func (net *Network) searchAndStep(ctx context.Context, run *pass) (*solvers.Result, string, error) {
	result, err := net.step(ctx, run, solvers.Settings{Init: run.best})
	if errors.Is(err, solvers.ErrInfeasible) {
		if stepped, from, errStep := net.stepOnce(ctx, run); errStep == nil {
			return stepped, from, nil
		}
	}
	return result, fromBest, err
}

// step runs one iteration of the solver that the layers unroll.
func (net *Network) step(ctx context.Context, run *pass, settings solvers.Settings) (*solvers.Result, error) {
	var method solvers.Method = solvers.ISPA{}
	if run.term.Is(sparsity.AnyPenalty) {
		method = solvers.ISTA{Rho: net.lastRho()}
	}
	settings.Goal, settings.MaxIter = run.term.Goal(), 1
	return solvers.SolveSystem(ctx, &run.system, method, settings)
}

// lastRho returns one over the last layer's longest gradient step, which has the plant's
// scale in it, or zero for the solver's default if there is no such step.
func (net *Network) lastRho() float64 {
	const leastStep = 1e-100 // a layer with less does nothing, and ρ could overflow
	if i, first := net.architecture.FirstStep(); first.Role == arch.Step && len(net.weights) > 0 {
		span := net.layout[i]
		if step := slices.Max(net.weights[len(net.weights)-1][span.From:span.To]); step > leastStep {
			return 1 / step
		}
	}
	return 0
}

func (p *pass) stable(k *mat.Dense) bool {
	p.solves++
	return p.Trial.Close(&p.system, k) == nil && p.Trial.Verified()
}

// rejectionReason says why the pass's last gain is not returned.
func (p *pass) rejectionReason() string {
	switch {
	case p.owner.depth == 0:
		return "the network has no layers to make LQR's gain sparse"
	case p.adaptive() && math.IsInf(p.objective, 1):
		return "no layer found a stable gain without the forbidden entries"
	case p.diverged() && p.objective > p.start:
		return fmt.Sprintf("the network's gain was worse than its start (objective %.6g against %.6g)", p.objective, p.start)
	case p.diverged():
		return fmt.Sprintf("the last layers made the gain worse (objective %.6g against %.6g)", p.objective, p.least)
	}
	return "the last layer's gain was unstable"
}

package solvers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// run is the state that the driver and a stepper share. The current gain is
// always stable, and meets the term's hard constraints once a solve has begun.
type run struct {
	ctx      context.Context
	model    *model
	f        cost.Function // the current stage
	term     *sparsity.Term
	method   Method
	settings Settings
	plan
	*boundary

	at, trial         cost.Point // the current gain, and the last one tried
	candidate         *mat.Dense // where a stepper builds the gain to try
	gradientUncounted bool       // the current gradient's solve is not counted yet

	began                     time.Time
	point, iterations, solves int
	lastIteration             int       // unless zero, ends a stage
	levels                    []float64 // all that will be solved for
	onPath, enumerated        bool
	polishCutShort            bool // the last polish of a search used up its allowance
}

// newRun checks the settings, and starts at their gain or else at a stable one of its own.
func newRun(ctx context.Context, m *model, method Method, settings Settings) (*run, error) {
	term, err := m.layTerm(settings.Goal)
	if err = cmp.Or(settings.check(), err); err != nil {
		return nil, err
	}
	method, p, err := prepare(method, term)
	if err != nil {
		return nil, err
	}
	if term.Goal().Reweights == 0 && m.family == nil && !settings.Limits.onPoles() {
		p.maxIter = cmp.Or(p.singleIter, p.maxIter)
	}
	p.setLimits(settings)
	if method.Abilities().Dense && len(m.members) > 1 && !m.scheduled() {
		return nil, fmt.Errorf("%s gives each plant its own gain; for the best dense gain on all, use the method newton with Goal.Gamma 0", method.Name())
	}
	if method.Abilities().Dense && slices.ContainsFunc(m.members, func(own member) bool { return !own.Function.Traits().StartIsLeast }) {
		return nil, fmt.Errorf("%s needs every state at once, and cannot design output feedback or allow for a delay; use the method newton with Goal.Gamma 0", method.Name())
	}
	start, err := m.setUp(ctx, settings.Limits, settings.Init)
	if err != nil {
		return nil, err
	}
	r, stable := startRun(ctx, m, m.f, term, start)
	switch {
	case stable:
		r.method, r.plan, r.settings, r.boundary = method, p, settings, newBoundary(m.f, r.at)
		r.levels = []float64{term.Level()}
		return r, nil
	case settings.Init == nil:
		return nil, fmt.Errorf("%w that can be trusted: the LQR gain is within round-off of instability; rescale the problem", lqr.ErrNoSolution)
	}
	if len(m.members) > 1 {
		return nil, fmt.Errorf("%w: under the initial gain, %s; give one that is stable on every plant, or none", lqr.ErrUnstable, m.slowestPole(r.at))
	}
	return nil, fmt.Errorf("the initial gain is unstable, with the abscissa %.4g: %w; give a stable one, or none to start from the LQR gain", r.at.Abscissa(), lqr.ErrUnstable)
}

// startRun returns a run at the gain k, and whether that is stable.
func startRun(ctx context.Context, m *model, f cost.Function, term *sparsity.Term, k *mat.Dense) (r *run, stable bool) {
	r = &run{ctx: ctx, model: m, f: f, term: term, at: f.NewPoint(nil), began: time.Now(), solves: 1, gradientUncounted: true}
	stable = r.at.MoveTo(f, k)
	r.candidate = r.newGain()
	r.newTrial()
	return r, stable
}

// newTrial replaces the trial point by one that shares the current point's scratch memory.
func (r *run) newTrial() { r.trial = r.f.NewPoint(r.at) }

// subRun returns a Newton run of its own for another term, from the current gain
// to a target residual. It shares only r's distance from the stability boundary.
func (r *run) subRun(term *sparsity.Term, target float64) *run {
	return r.newtonRun(r.f, term, r.at.Gain(), target)
}

// newtonRun is subRun for any function, and a gain that is stable for it.
func (r *run) newtonRun(f cost.Function, term *sparsity.Term, k *mat.Dense, target float64) *run {
	sub, _ := startRun(r.ctx, r.model, f, term, k)
	sub.method, sub.plan, sub.boundary = Newton{}, newtonPlan(target), r.boundary
	return sub
}

// adopt moves to the stage and the gain at which a sub-run ended, and counts its work.
func (r *run) adopt(finished *run) {
	r.f, r.at, r.gradientUncounted, r.solves = finished.f, finished.at, finished.gradientUncounted, r.solves+finished.solves
}

// newGain returns a zero matrix of a gain's size.
func (r *run) newGain() *mat.Dense {
	return mat.NewDense(r.f.Traits().Rows, r.f.Traits().Cols, nil)
}

// gain returns the entries of the current gain.
func (r *run) gain() []float64 { return kernel.Flat(r.at.Gain()) }

// gradient returns the entries of ∇J at the current gain.
func (r *run) gradient() []float64 {
	if r.gradientUncounted {
		r.solves, r.gradientUncounted = r.solves+1, false
	}
	return kernel.Flat(r.at.Gradient())
}

func (r *run) objective(loop cost.Point) float64 { return r.term.Objective(loop.Cost(), loop.Gain()) }

// try closes the trial loop with k and reports whether it is safely stable.
func (r *run) try(k *mat.Dense) bool {
	r.solves++
	return r.trial.MoveTo(r.f, k) && r.safe(r.trial)
}

// tryForHessian is try for a gain at which, if it is accepted, Newton's next step begins.
func (r *run) tryForHessian(k *mat.Dense) bool {
	r.solves++
	return cost.MoveForHessian(r.trial, r.f, k) && r.safe(r.trial)
}

// accept makes the trial the current gain, and the reverse.
func (r *run) accept() { r.at, r.trial, r.gradientUncounted = r.trial, r.at, true }

// moveTo makes k the current gain if it is stable.
func (r *run) moveTo(k *mat.Dense) bool {
	stable := r.try(k)
	if stable {
		r.accept()
	}
	return stable
}

func (r *run) cancelled() bool { return r.ctx.Err() != nil }

func (r *run) residual() float64 {
	r.gradient()
	return residual(r.at, r.term, max(r.strictness, 1))
}

package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// plan is a method made ready for a term.
type plan struct {
	stepper stepper
	tol     float64
	maxIter int
	// roundIter, unless zero, replaces maxIter for each of several reweighted solves.
	roundIter int
	// target, unless zero, is the residual at which the driver stops. tol is
	// then only the step below which a method gives up.
	target float64
	// enough is the residual that counts as converged once the method can get
	// no further: on a stiff plant, round-off in ∇J may exceed the target.
	enough float64
	// strictness, unless zero, tightens the target where it is not relative to γ.
	strictness float64
}

// stepper is a method's iteration. The driver owns everything else.
type stepper interface {
	// restart begins a solve from the run's current gain.
	restart(r *run)
	// step moves the run's current gain. It reports false when the method's
	// stopping rule holds, or it can get no further.
	step(r *run) bool
}

// finisher is a stepper whose last gain need not be its best.
type finisher interface{ finish(r *run, status Status) }

// run is the state that the driver and a stepper share. The current gain is
// always stable, and meets the term's hard constraints once a solve has begun.
type run struct {
	ctx      context.Context
	problem  *lqr.Problem
	system   *lqr.System
	term     *sparsity.Term
	method   Method
	settings Settings
	plan

	at, trial *lqr.Loop  // the current gain, and the last one tried
	candidate *mat.Dense // where a stepper builds the gain to try
	pending   bool       // the current gradient is not counted yet

	began                     time.Time
	point, iterations, solves int
	onPath                    bool
	leastDecay, lqrAbscissa   float64
}

func newRun(ctx context.Context, p *lqr.Problem, method Method, settings Settings) (*run, error) {
	r := &run{ctx: ctx, problem: p, settings: settings, began: time.Now(), at: new(lqr.Loop), trial: new(lqr.Loop)}
	err := settings.check()
	if err != nil {
		return nil, err
	}
	if r.system, err = lqr.NewSystem(ctx, p); err != nil {
		return nil, err
	}
	if r.term, err = TermFor(p, settings.Goal); err != nil {
		return nil, err
	}
	if r.method = method; method == nil {
		r.method = defaultMethod(r.term)
	}
	if r.plan, err = r.method.plan(r.term); err != nil {
		return nil, err
	}
	r.setLimits(settings)
	r.candidate = r.newGain()

	err = r.at.Close(r.system, cmp.Or(settings.Init, r.system.Gain()))
	r.solves, r.pending = 1, true
	switch {
	case err == nil:
		r.leastDecay = leastDecay(p, r.at)
		return r, nil
	case settings.Init == nil:
		return nil, fmt.Errorf("%w that can be trusted: the LQR gain is within round-off of instability; rescale the problem", lqr.ErrNoSolution)
	case errors.Is(err, lqr.ErrUnstable):
		return nil, fmt.Errorf("the initial gain is unstable, with a pole at real part %.4g: %w; give a stable one, or none to start from the LQR gain", r.at.Abscissa(), err)
	}
	return nil, fmt.Errorf("initial gain: %w", err)
}

func (p *plan) setLimits(s Settings) {
	if s.MaxIter > 0 {
		p.maxIter, p.roundIter = s.MaxIter, 0
	}
	switch {
	case math.IsInf(p.target, 1): // LQR does not iterate, so no tolerance applies
	case p.target > 0:
		if asked := cmp.Or(s.Residual, s.Tol); asked > 0 {
			p.target, p.enough = asked, asked
		}
	case s.Residual > 0:
		p.target, p.tol = s.Residual, 1e-14
	default:
		p.tol = cmp.Or(s.Tol, p.tol)
	}
}

// newGain returns a zero matrix of a gain's size.
func (r *run) newGain() *mat.Dense {
	m, n := r.system.Dims()
	return mat.NewDense(m, n, nil)
}

// gain returns the entries of the current gain.
func (r *run) gain() []float64 { return kernel.Flat(r.at.Gain()) }

// gradient returns the entries of ∇J at the current gain.
func (r *run) gradient() []float64 {
	if r.pending {
		r.solves, r.pending = r.solves+1, false
	}
	return kernel.Flat(r.at.Gradient())
}

func (r *run) objective(loop *lqr.Loop) float64 { return r.term.Objective(loop.Cost(), loop.Gain()) }

// try closes the trial loop with k and reports whether it is safely stable.
func (r *run) try(k *mat.Dense) bool {
	r.solves++
	return r.trial.Close(r.system, k) == nil && r.trial.Decay() >= r.leastDecay
}

// accept makes the trial the current gain, and the reverse.
func (r *run) accept() { r.at, r.trial, r.pending = r.trial, r.at, true }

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
	return residual(r.system, r.at, r.term, max(r.strictness, 1))
}

// detour returns a Newton run on another goal, from the current gain. It
// borrows r's loops; call resume to take them back.
func (r *run) detour(goal sparsity.Goal, target float64) *run {
	term, err := TermFor(r.problem, goal)
	if err != nil {
		panic(err) // goals here are made from one that was checked
	}
	side := *r
	side.term, side.method, side.iterations = term, Newton{}, 0
	side.plan = plan{stepper: new(newton), target: target, enough: 100 * target}
	side.settings = Settings{}
	return &side
}

func (r *run) resume(side *run) {
	r.at, r.trial, r.pending, r.solves = side.at, side.trial, side.pending, side.solves
}

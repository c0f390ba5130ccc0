package prune

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// polisher minimises the cost on a support by L-BFGS (Nocedal 1980), with the
// metric as its first guess of the Hessian. Near a solution that takes a few
// Lyapunov solves, and most trials are given up after one or two, so it is much
// cheaper here than Newton's method.
type polisher struct {
	ctx  context.Context
	safe func(cost.Point) bool // nil accepts every stable loop
	tally

	f         cost.Function
	support   []int
	at, trial cost.Point
	k         *mat.Dense
	metric    metric
	predicted float64 // the decrease that was left when minimise returned

	values, gradient, direction, next []float64 // on the support
	history                           []secant
}

// secant is a step and the change of the gradient along it.
type secant struct {
	step, change []float64
	curvature    float64 // their inner product
	weight       float64 // scratch of the two-loop recursion
}

const (
	// historyLength is long, since a secant costs little beside a Lyapunov solve.
	historyLength = 30
	// refactorBelow is the fall in cost after which the metric is out of date.
	refactorBelow = 0.98
	// armijo is the usual fraction of the predicted decrease that a step must achieve.
	armijo = 1e-4
	// A line search shrinks the step by backtrack, up to maxBacktracks times. The
	// factor is small, since a step that fails is often far too long.
	backtrack     = 0.3
	maxBacktracks = 15
	// clearChange is the relative change in cost that cannot be round-off.
	clearChange = 1e-5
)

// start moves to a gain cut down to a support, and reports whether it is stable.
func (p *polisher) start(f cost.Function, support []int, gain []float64) bool {
	if p.k == nil {
		p.k, p.at, p.trial = mat.NewDense(f.Traits().Rows, f.Traits().Cols, nil), f.NewPoint(nil), f.NewPoint(nil)
	}
	p.f, p.support, p.values = f, support, gather(p.values, gain, support)
	stable := p.try(p.values) && p.trialIsSafe()
	p.at, p.trial = p.trial, p.at
	return stable
}

func (p *polisher) try(values []float64) bool {
	scatter(kernel.Flat(p.k), values, p.support)
	p.countEvaluation(p.f)
	return p.trial.MoveTo(p.f, p.k)
}

// trialIsSafe may take the gradient, so it is asked only of a trial that would be accepted.
func (p *polisher) trialIsSafe() bool { return p.safe == nil || p.safe(p.trial) }

// gain returns the entries of the current gain, until the next step.
func (p *polisher) gain() []float64 { return kernel.Flat(p.at.Gain()) }

func (p *polisher) factorMetric() {
	p.metric.factor(p.at, p.support)
	p.work += p.metric.work
}

// stepOn returns the current gain after the metric's step on a wider support. It
// leaves the metric factored on that.
func (p *polisher) stepOn(support []int) []float64 {
	p.metric.factor(p.at, support)
	p.work += p.metric.work
	return p.step()
}

// step returns the current gain after the step of the metric as it is factored.
func (p *polisher) step() []float64 {
	gain, step := slices.Clone(p.gain()), gather(nil, kernel.Flat(p.at.Gradient()), p.metric.support)
	p.metric.solve(step)
	for i, at := range p.metric.support {
		gain[at] -= step[i]
	}
	return gain
}

// minimise takes up to limit steps, until done accepts the cost and the
// predicted decrease.
func (p *polisher) minimise(limit int, done func(cost, predicted float64) bool) {
	p.history, p.gradient = p.history[:0], gather(p.gradient, kernel.Flat(p.at.Gradient()), p.support)
	factoredAt := math.Inf(1)
	for step := 0; ; step++ {
		if cost := p.at.Cost(); cost < refactorBelow*factoredAt {
			p.factorMetric()
			factoredAt = cost
		}
		if p.predicted = p.setDirection(); !(p.predicted > 0) || done(p.at.Cost(), p.predicted) || step == limit || p.ctx.Err() != nil {
			return
		}
		if !p.lineSearch() {
			if len(p.history) == 0 {
				return // round-off or the stability boundary is in the way
			}
			p.history, factoredAt = p.history[:0], math.Inf(1)
		}
	}
}

// setDirection sets the direction by the two-loop recursion, and returns the larger of
// the decreases that it and the metric alone predict.
func (p *polisher) setDirection() float64 {
	p.next = append(p.next[:0], p.gradient...)
	p.metric.solve(p.next)
	byMetric := kernel.Dot(p.gradient, p.next)

	d := append(p.direction[:0], p.gradient...)
	for i := len(p.history) - 1; i >= 0; i-- {
		s := &p.history[i]
		s.weight = kernel.Dot(s.step, d) / s.curvature
		kernel.Axpy(d, -s.weight, s.change, d)
	}
	p.metric.solve(d)
	if len(p.history) > 0 { // scale the metric to the curvature last seen
		last := &p.history[len(p.history)-1]
		copy(p.next, last.change)
		p.metric.solve(p.next)
		scale := last.curvature / kernel.Dot(last.change, p.next)
		for i := range d {
			d[i] *= scale
		}
	}
	for _, s := range p.history {
		kernel.Axpy(d, s.weight-kernel.Dot(s.change, d)/s.curvature, s.step, d)
	}
	p.direction = d
	return max(byMetric, kernel.Dot(p.gradient, d)) / 2
}

// lineSearch steps against the direction, and reports whether the cost fell.
func (p *polisher) lineSearch() bool {
	slope := kernel.Dot(p.gradient, p.direction)
	for try, length := 0, 1.0; try < maxBacktracks && slope > 0; try, length = try+1, length*backtrack {
		kernel.Axpy(p.next, -length, p.direction, p.values)
		if !p.try(p.next) {
			continue
		}
		change := p.trial.Cost() - p.at.Cost()
		if math.Abs(change) < clearChange*p.at.Cost() {
			change = p.trial.CostAbove(p.at)
		}
		if change <= -armijo*length*slope && p.trialIsSafe() {
			p.accept()
			return true
		}
	}
	return false
}

// accept moves to the trial, and remembers the curvature on the way if it is positive.
func (p *polisher) accept() {
	s := secant{step: slices.Clone(p.next), change: gather(nil, kernel.Flat(p.trial.Gradient()), p.support)}
	kernel.Axpy(s.step, -1, p.values, s.step)
	kernel.Axpy(s.change, -1, p.gradient, s.change)
	if s.curvature = kernel.Dot(s.step, s.change); s.curvature > 0 {
		p.history = append(p.history[max(len(p.history)-historyLength+1, 0):], s)
	} else {
		p.history = p.history[:0]
	}
	p.at, p.trial, p.values, p.next = p.trial, p.at, p.next, p.values
	p.gradient = gather(p.gradient, kernel.Flat(p.at.Gradient()), p.support)
}

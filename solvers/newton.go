package solvers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/quadratic"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Newton is a proximal Newton method for the l1 and block penalties and their
// weighted forms. Each iteration minimises a damped quadratic model of J plus
// the penalty, without forming the Hessian, and searches along that step. It
// copes with stiff and badly scaled plants, where first-order methods stall.
//
// It stops when the residual is at most Tol (1e-6), or after 1000 iterations.
// Where round-off stalls it, it goes on with gradients in twice the precision, up
// to 200 states. If it still cannot reach the default Tol, 1e-4 counts as converged.
type Newton struct{}

const (
	newtonTarget  = 1e-6
	newtonMaxIter = 1000
	// newtonSlack times the target is enough once round-off stops all progress.
	newtonSlack = 100
)

// Name implements [Method].
func (Newton) Name() string { return "newton" }

// Abilities implements [Method].
func (Newton) Abilities() Abilities {
	return Abilities{Takes: sparsity.NormPenalty, StopsOnResidual: true}
}

func (Newton) plan(*sparsity.Term) (plan, error) { return newtonPlan(newtonTarget), nil }

func newtonPlan(target float64) plan {
	return plan{
		stepper: new(newton), target: target, enough: newtonSlack * target, maxIter: newtonMaxIter,
		remedy:        "raise Settings.MaxIter, or go on from this gain with Settings.Init",
		stalledRemedy: "round-off or the stability boundary is in the way; rescale the problem, or raise Settings.Tol",
	}
}

// newton takes a step D in three parts:
//
//  1. Package quadratic minimises <∇J, D> + ½<D, HD> + μ/2 ‖D − P‖² + γG(K + D).
//     The norm is that of the loop's metric, μ is the damping and P the momentum.
//  2. search halves D until the gain is stable and the objective falls.
//  3. adapt compares that fall with the model's, and sets μ and P for the next step.
type newton struct {
	model     quadratic.Model
	groups    []quadratic.Group
	direction []float64 // the last D
	damper

	// stale is set while H is that of an earlier gain.
	stale bool
	// sharp is set once float64 has stalled, and gradients take twice the precision.
	sharp bool

	accuracy float64 // the share of the model's decrease that its minimiser may leave
	gained   float64 // the fall of the objective in the last step

	leastObjective, leastResidual float64
	idle                          int // steps since either fell
	pressed                       int // steps in a row at the stability boundary
}

// The model is minimised as accurately as the last step shrank, between these
// limits. That keeps the convergence superlinear, and the early steps cheap.
const (
	coarsestAccuracy = 1e-2
	finestAccuracy   = 1e-6
	// A heavily damped step is not Newton's anyway, so its model is minimised roughly.
	heavyDamping   = 0.1
	dampedAccuracy = 0.1
)

// At the limit of precision every step gains a little, but few set a record. A
// run gives up after maxIdle steps that improve on neither the least objective
// nor the least residual by these factors.
const (
	maxIdle         = 12
	objectiveRecord = 1 - 1e-13
	residualRecord  = 0.9
)

// maxPressed steps at the stability boundary end a run, which could only creep along it.
const maxPressed = 100

// maxSharpStates bounds a gradient in twice the precision to about half a second.
const maxSharpStates = 200

func (s *newton) restart(*run) {
	s.reset()
	s.stale, s.sharp, s.pressed = false, false, 0
	s.accuracy, s.gained, s.idle = coarsestAccuracy, 0, 0
	s.leastObjective, s.leastResidual = math.Inf(1), math.Inf(1)
}

func (s *newton) step(r *run) bool {
	step := s.model.Minimise(r.ctx, s.problem(r))
	length, gained := s.search(r, step)
	s.learn(r, step, length, gained)
	if s.damping > heavyDamping {
		s.accuracy = dampedAccuracy
	} else if s.gained > 0 {
		s.accuracy = min(max(gained/s.gained, finestAccuracy), coarsestAccuracy)
	}
	s.gained = gained

	s.idle++
	if objective := r.objective(r.at); objective < s.leastObjective*objectiveRecord {
		s.leastObjective, s.idle = objective, 0
	}
	if residual := r.residual(); residual < residualRecord*s.leastResidual {
		s.leastResidual, s.idle = residual, 0
	}
	if s.idle == maxIdle && !s.sharp && r.residual() > r.target && r.system.States() <= maxSharpStates {
		s.restart(r)
		s.sharp = true
		r.at.Sharpen()
	}
	if s.pressed++; !r.atBoundary() {
		s.pressed = 0
	}
	return s.idle < maxIdle && s.pressed < maxPressed
}

// H is kept for the next step if its model predicted this one to within keepError.
// An old H converges only linearly, and goes once a step gains stalePace of what the
// one before it did.
const (
	keepError = 0.1
	stalePace = 0.1
)

// learn sets the damping after a step, and decides whether H serves for another.
func (s *newton) learn(r *run, step quadratic.Step, length, gained float64) {
	predicted := -(step.Linear + step.Quadratic/2)
	good := length == 1 && math.Abs(gained-predicted) < keepError*predicted
	if good || !s.stale { // otherwise the old H takes the blame
		s.adapt(step, s.direction, length, gained)
	}
	if length == 0 { // the run has not moved, and keeps its own H
		if s.stale {
			s.stale = r.at.FollowHessian(r.at, false)
		}
		return
	}
	s.stale = r.at.FollowHessian(r.trial, good && (!s.stale || gained < stalePace*s.gained))
}

const (
	// sufficientDecrease is Armijo's usual constant: the share of the first-order
	// decrease that a step must achieve.
	sufficientDecrease = 1e-4
	// shortestLength ends a search: more damping turns the step, which helps more
	// than halving it again.
	shortestLength = 1e-3
)

// search takes the longest of the halved steps that is stable and lowers the
// objective. It returns that share of the step, or 0, and the decrease.
func (s *newton) search(r *run, step quadratic.Step) (length, gained float64) {
	k, candidate := r.gain(), kernel.Flat(r.candidate)
	s.direction = kernel.Grow(s.direction, len(k))
	kernel.Axpy(s.direction, -1, k, step.X)
	copy(candidate, step.X)
	for length = 1; length > shortestLength && step.Linear < 0 && !r.cancelled(); length /= 2 {
		if length < 1 {
			kernel.Axpy(candidate, length, s.direction, k)
		}
		if !r.try(r.candidate) {
			continue
		}
		r.solves++ // CostAbove needs the trial's gradient
		if s.sharp {
			r.trial.Sharpen()
		}
		if gained = -r.trial.CostAbove(r.at) - s.model.PenaltyAbove(candidate); gained >= -sufficientDecrease*length*step.Linear {
			r.accept()
			r.pending = false
			return length, gained
		}
	}
	return 0, 0
}

// lqrRoundOff is the relative loss up to which a gain counts as the LQR gain.
const lqrRoundOff = 1e-12

// problem states the model at the current gain.
func (s *newton) problem(r *run) *quadratic.Problem {
	s.groups = s.groups[:0]
	gamma := r.term.Goal().Gamma
	for _, g := range r.term.Groups() {
		price := g.Weight
		if !math.IsInf(price, 1) {
			price *= gamma
		}
		s.groups = append(s.groups, quadratic.Group{Row: g.Row, Col: g.Col, Rows: g.Rows, Cols: g.Cols, Price: price})
	}
	var in, out mat.Dense
	left, right := r.at.Metric()
	problem := &quadratic.Problem{
		K: kernel.Of(r.at.Gain()), Gradient: r.gradient(), Groups: s.groups, R: kernel.Of(left), L: kernel.Of(right),
		Damping: s.damping, Momentum: s.momentum, Accuracy: s.accuracy,
	}
	if atLQR := r.at.Cost() <= r.system.Cost()*(1+lqrRoundOff); !atLQR { // there H is the metric
		problem.Hessian = func(dst, v kernel.Mat) {
			r.solves += 2
			_ = r.at.Hessian(dst.Share(&out), v.Share(&in)) // the loop is stable and the sizes are its own
		}
	}
	return problem
}

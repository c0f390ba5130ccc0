package solvers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/quadratic"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Newton is a proximal Newton method for the l1 and block penalties and their
// weighted forms. It opens with the iterations of [Metric], for as long as those gain
// fast. Each later one lowers a quadratic model of J plus the penalty within a trust
// region, and searches along that step. It copes with stiff and badly scaled plants,
// where first-order methods stall.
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
		stepper: &newton{reach: usualReach}, target: target, enough: newtonSlack * target, maxIter: newtonMaxIter,
		remedy:        "raise Settings.MaxIter, or go on from this gain with Settings.Init",
		stalledRemedy: "round-off or the stability boundary is in the way; rescale the problem, or raise Settings.Tol",
	}
}

// newton opens with the steps of [Metric], which are the cheapest while they gain fast.
// Then it takes each step D in three parts:
//
//  1. Package quadratic lowers <∇J, D> + ½<D, HD> + γG(K + D) within a radius.
//  2. search halves D until the gain is stable and the objective falls.
//  3. nextRadius compares that fall with the model's, and sets the radius for the next step.
type newton struct {
	opening opening
	// reach is the square of the first radius, as a share of the objective.
	reach float64

	model     quadratic.Model
	direction []float64 // the last D
	radius    float64   // in the loop's metric; zero before the first such step

	// sharp is set once float64 has stalled, and gradients take twice the precision.
	sharp bool

	accuracy float64 // the share of the model's decrease that its minimiser may leave
	gained   float64 // the fall of the objective in the last step

	leastObjective, leastResidual float64
	idle                          int // steps since either fell
	pressed                       int // steps in a row at the stability boundary
}

// A few steps make up for any error in usualReach. No step that can gain goes past wholeReach.
const usualReach, wholeReach = 1e-3, 4

// wholeNewtonSteps is for a method that takes one step of Newton's, as if there were no
// opening and no trust region.
func wholeNewtonSteps() *newton { return &newton{opening: opening{over: true}, reach: wholeReach} }

// The share of its decrease that the model's minimiser may leave is accuracyShare of the ratio
// by which the last step's gain shrank, between these limits. That keeps the convergence
// superlinear, and the early steps cheap. All are empirical.
const (
	accuracyShare    = 0.1
	coarsestAccuracy = 1e-2
	finestAccuracy   = 1e-6
	// The last step need only bring the residual to this share of its target. A share
	// of the residual is about the root of that of the decrease.
	targetShare = 0.3
)

// At the limit of precision every step gains a little, but few set a record. A
// run gives up after maxIdle steps that improve on neither the least objective
// nor the least residual by these factors.
const (
	maxIdle         = 12
	objectiveRecord = 1 - 1e-13
	residualRecord  = 0.9
	// A step counts as this many more if it is too small to show in the objective, and
	// the model still missed its gain by half. Only round-off does that.
	roundOffIdle = 3
)

// maxPressed steps at the stability boundary end a run, which could only creep along it.
const maxPressed = 100

// maxSharpStates bounds a gradient in twice the precision to about half a second.
const maxSharpStates = 200

func (s *newton) restart(r *run) {
	s.opening.restart(r)
	s.begin()
}

// begin forgets what the steps after the opening have learned.
func (s *newton) begin() {
	s.model.Restart()
	s.sharp, s.pressed = false, 0
	s.accuracy, s.gained, s.idle, s.radius = coarsestAccuracy, 0, 0, 0
	s.leastObjective, s.leastResidual = math.Inf(1), math.Inf(1)
}

func (s *newton) step(r *run) bool {
	if s.opening.step(r) {
		return true
	}
	if s.radius == 0 {
		s.radius = math.Sqrt(s.reach * r.objective(r.at))
	}
	problem := s.problem(r)
	step := s.model.Minimise(r.ctx, problem)
	length, gained := s.search(r, problem, step)
	s.idle++
	if predicted := step.Decrease(1); predicted < kernel.Eps*r.objective(r.at) && !(math.Abs(gained-predicted) < predicted/2) {
		s.idle += roundOffIdle
	}
	s.radius = nextRadius(s.radius, step.Norm, length, gained/step.Decrease(1))
	if s.gained > 0 {
		enough := targetShare * r.target / r.residual()
		s.accuracy = min(max(accuracyShare*gained/s.gained, enough*enough, finestAccuracy), coarsestAccuracy)
	}
	s.gained = gained
	return s.goesOn(r)
}

// goesOn reports whether the run still makes progress. If round-off has stopped it, it
// first turns to twice the precision.
func (s *newton) goesOn(r *run) bool {
	if objective := r.objective(r.at); objective < s.leastObjective*objectiveRecord {
		s.leastObjective, s.idle = objective, 0
	}
	if residual := r.residual(); residual < residualRecord*s.leastResidual {
		s.leastResidual, s.idle = residual, 0
	}
	if s.idle >= maxIdle && !s.sharp && r.residual() > r.target && r.f.Traits().States <= maxSharpStates {
		s.begin()
		s.sharp = true
		r.at.Sharpen()
	}
	if s.pressed++; !r.atBoundary() {
		s.pressed = 0
	}
	return s.idle < maxIdle && s.pressed < maxPressed
}

const (
	// sufficientDecrease is Armijo's usual constant: the share of the predicted
	// decrease that a step must achieve.
	sufficientDecrease = 1e-4
	// shortestLength ends a search: a smaller radius turns the step, which helps more
	// than halving it again.
	shortestLength = 1e-3
)

// search takes the longest of the halved steps that is stable and lowers the
// objective. It returns that share of the step, or 0, and the decrease.
func (s *newton) search(r *run, problem *quadratic.Problem, step quadratic.Step) (length, gained float64) {
	k, candidate := r.gain(), kernel.Flat(r.candidate)
	s.direction = kernel.Grow(s.direction, len(k))
	kernel.Axpy(s.direction, -1, k, step.X)
	copy(candidate, step.X)
	for length = 1; length > shortestLength && step.Decrease(length) > 0 && !r.cancelled(); length /= 2 {
		if length < 1 {
			kernel.Axpy(candidate, length, s.direction, k)
		}
		if !r.tryForHessian(r.candidate) {
			continue
		}
		r.solves++ // CostAbove needs the trial's gradient
		if s.sharp {
			r.trial.Sharpen()
		}
		if gained = -r.trial.CostAbove(r.at) - problem.PenaltyAbove(candidate); gained >= sufficientDecrease*step.Decrease(length) {
			r.accept()
			r.pending = false
			return length, gained
		}
	}
	return 0, 0
}

// problem states the model at the current gain.
func (s *newton) problem(r *run) *quadratic.Problem {
	var in, out mat.Dense
	at := adaptive.At(r.at)
	return &quadratic.Problem{
		K: at.K, Gradient: at.Gradient, R: at.R, L: at.L, Groups: r.term.Groups(), Gamma: r.term.Goal().Gamma,
		Radius: s.radius, Accuracy: s.accuracy,
		// The loop is stable, and the sizes are its own.
		Hessian: func(dst, v kernel.Mat, entries []int) {
			r.solves += 2
			_ = r.at.HessianOn(dst.Share(&out), v.Share(&in), entries)
		},
		Matrix: func(dst kernel.Mat, entries []int) bool {
			if !cost.HessianMatrix(r.at, dst.Share(&out), entries) {
				return false
			}
			r.solves += len(entries)
			return true
		},
	}
}

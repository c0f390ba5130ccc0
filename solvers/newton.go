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
// weighted forms. It warms up with the iterations of [Adaptive], for as long as those
// converge fast. Each later one lowers a quadratic model of J plus the penalty within a trust
// region, and searches along that step. It copes with stiff and badly scaled plants,
// where first-order methods stall.
//
// It stops when the residual is at most Tol (1e-6), or after 10000 iterations; with
// reweighting, a [Family] or limits on the poles, after 1000 for each of the many solves.
// Where round-off stalls it, it goes on with gradients in twice the precision, up
// to 200 states. If it still cannot reach the default Tol, 1e-4 counts as converged.
type Newton struct{}

const (
	newtonTarget  = 1e-6
	newtonMaxIter = 1000
	// singleMaxIter replaces that where there is only one solve. A large plant that is far from
	// convex can take thousands.
	singleMaxIter = 10000
	// newtonSlack times the target is acceptable once round-off stops all progress.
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
		stepper: &newton{initialRadius: defaultRadius}, target: target, acceptable: newtonSlack * target, maxIter: newtonMaxIter, singleIter: singleMaxIter,
		remedy:        "raise Settings.MaxIter, or go on from this gain with Settings.Init",
		stalledRemedy: "round-off or the stability boundary is in the way; rescale the problem, or raise Settings.Tol",
	}
}

// newton takes each step D after the warm-up in three parts:
//
//  1. Package quadratic lowers the model <∇J, D> + ½<D, HD> + γG(K + D) in a trust region.
//  2. A line search halves D until the gain is stable and the objective decreases enough.
//  3. nextRadius compares the actual decrease with the predicted one.
type newton struct {
	warmUp warmUp
	// initialRadius² is this fraction of the objective.
	initialRadius float64

	model     quadratic.Model
	direction []float64 // the last D
	radius    float64   // in the norm of the metric; zero before the first Newton step
	scale     float64   // the largest factor on an input in that norm
	leverage  cost.Leverage

	// extended is set once round-off has stalled the run. Gradients then take twice the precision.
	extended bool

	accuracy float64 // the relative suboptimality to which the model is minimised
	decrease float64 // of the objective in the last step

	leastObjective, leastResidual float64
	stagnant                      int // steps since either fell
	atBoundary                    int // consecutive steps at the stability boundary
}

// A few steps correct any error in the default initial radius. The other is so large that
// it restricts nothing: a longer step would be predicted to make the objective negative.
const defaultRadius, unrestrictedRadius = 1e-3, 4

// fullNewtonSteps returns Newton's method without its warm-up and trust region.
func fullNewtonSteps() *newton {
	return &newton{warmUp: warmUp{over: true}, initialRadius: unrestrictedRadius}
}

// The model is minimised inexactly, with a forcing sequence in the manner of Eisenstat and
// Walker (1996): its relative suboptimality is forcingFactor times the ratio of the last two
// decreases, within these limits. That keeps the convergence superlinear, and the early
// steps cheap. The values are empirical.
const (
	forcingFactor    = 0.1
	coarsestAccuracy = 1e-2
	finestAccuracy   = 1e-6
	// The last step need only bring the residual to this fraction of its target. The
	// residual shrinks by about the square root of the accuracy.
	targetFraction = 0.3
)

// At the limit of precision every step changes the objective a little. A run is stagnant
// after maxStagnant steps that lower neither the least objective nor the least residual
// by these factors.
const (
	maxStagnant       = 12
	objectiveProgress = 1 - 1e-13
	residualProgress  = 0.9
	// A step counts as this many more if its decrease is too small to show in the objective,
	// and the model still mispredicted it by half. Only round-off does that. One such step,
	// or as many others, turns the run to twice the precision.
	roundOffSteps = 3
)

// maxBoundarySteps at the stability boundary end a run, whose steps along it would be tiny.
const maxBoundarySteps = 100

// maxExtendedStates bounds a gradient in twice the precision to about half a second.
const maxExtendedStates = 200

func (s *newton) restart(r *run) {
	s.warmUp.restart(r)
	s.begin()
}

// begin forgets what the steps after the warmUp have learned.
func (s *newton) begin() {
	s.model.Restart()
	s.extended, s.atBoundary, s.scale = false, 0, 1
	s.accuracy, s.decrease, s.stagnant, s.radius = coarsestAccuracy, 0, 0, 0
	s.leastObjective, s.leastResidual = math.Inf(1), math.Inf(1)
}

func (s *newton) step(r *run) bool {
	if s.warmUp.step(r) {
		return true
	}
	if s.radius == 0 {
		s.radius = math.Sqrt(s.initialRadius * r.objective(r.at))
	}
	problem := s.problem(r)
	step := s.model.Minimise(r.ctx, problem)
	length, decrease := s.lineSearch(r, problem, step)
	s.stagnant++
	if predicted := step.Decrease(1); predicted < kernel.Eps*r.objective(r.at) && !(math.Abs(decrease-predicted) < predicted/2) {
		s.stagnant += roundOffSteps
	}
	s.scale = nextScale(s.scale, step.Norm/s.radius, length)
	s.radius = nextRadius(s.radius, step.Norm, length, decrease/step.Decrease(1))
	if s.decrease > 0 {
		sufficient := targetFraction * r.target / r.residual()
		s.accuracy = min(max(forcingFactor*decrease/s.decrease, sufficient*sufficient, finestAccuracy), coarsestAccuracy)
	}
	s.decrease = decrease
	return s.progresses(r)
}

// progresses reports whether the run still makes progress. If round-off has stopped it, it
// first turns to twice the precision.
func (s *newton) progresses(r *run) bool {
	if objective := r.objective(r.at); objective < s.leastObjective*objectiveProgress {
		s.leastObjective, s.stagnant = objective, 0
	}
	if residual := r.residual(); residual < residualProgress*s.leastResidual {
		s.leastResidual, s.stagnant = residual, 0
	}
	if s.stagnant > roundOffSteps && !s.extended && r.residual() > r.target && r.f.Traits().States <= maxExtendedStates {
		s.begin()
		s.extended = true
		r.at.Sharpen()
	}
	if s.atBoundary++; !r.atBoundary() {
		s.atBoundary = 0
	}
	return s.stagnant < maxStagnant && s.atBoundary < maxBoundarySteps
}

const (
	// sufficientDecrease is Armijo's usual constant: the fraction of the predicted
	// decrease that a step must achieve.
	sufficientDecrease = 1e-4
	// shortestLength ends a search: a smaller radius turns the step, which helps more
	// than halving it again.
	shortestLength = 1e-3
)

// lineSearch takes the longest of the halved steps that is stable and lowers the
// objective. It returns that fraction of the step, or 0, and the decrease.
func (s *newton) lineSearch(r *run, problem *quadratic.Problem, step quadratic.Step) (length, decrease float64) {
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
		if s.extended {
			r.trial.Sharpen()
		}
		if decrease = -r.trial.CostAbove(r.at) - problem.PenaltyAbove(candidate); decrease >= sufficientDecrease*step.Decrease(length) {
			r.accept()
			r.gradientUncounted = false
			return length, decrease
		}
	}
	return 0, 0
}

// problem states the model at the current gain.
func (s *newton) problem(r *run) *quadratic.Problem {
	var in, out mat.Dense
	at := adaptive.At(r.at)
	if s.scale > 1 {
		if left, ok := s.leverage.Left(r.f, r.at, s.scale); ok {
			at.R, r.solves = left, r.solves+1
		}
	}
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

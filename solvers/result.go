package solvers

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Status says why a run ended.
type Status string

// Only Converged means that the gain is a solution.
const (
	// Converged: the method's stopping rule held, and the residual agrees.
	Converged Status = "converged"
	// Stalled: the method could not go on, or took a small step, far from a
	// stationary point.
	Stalled Status = "stalled"
	// IterationLimit: the iterations ran out.
	IterationLimit Status = "iteration-limit"
	// Interrupted: the context was cancelled.
	Interrupted Status = "interrupted"
	// Approximate: a network's gain, which no solver has refined.
	Approximate Status = "approximate"
)

// Design is a gain with its measures.
type Design struct {
	K *mat.Dense
	// Stable means proved stable. It is false only from Check and Assess.
	Stable bool
	// Unproved marks a gain that is not Stable although its computed poles are
	// left of the axis: round-off may hide a pole on the axis, or right of it.
	Unproved bool

	Cost       float64 // J
	Objective  float64 // J + γG; J for a ball
	LQRCost    float64
	Abscissa   float64 // the largest real part of a closed-loop pole
	MinDamping float64 // the least damping ratio of one
	// Residual is the distance from a stationary point: the largest violation
	// of the optimality condition, over γ. Without a γ, and on free entries
	// where it is smaller, the divisor is √(2·Rii·Ljj·J): the square of that
	// residual is about the share of J that one entry could still save.
	Residual float64
	Nonzeros int
	// Blocks counts the nonzero blocks, and Links those that are not free.
	Links, Blocks int
}

// sameCost is the relative difference of two costs that is only round-off.
const sameCost = 1e-12

// Loss returns how far the cost is above LQR's, in percent. Round-off counts as none.
func (d *Design) Loss() float64 {
	if math.Abs(d.Cost-d.LQRCost) <= sameCost*d.LQRCost {
		return 0
	}
	return 100 * (d.Cost/d.LQRCost - 1)
}

// Result is a design and how it came about.
type Result struct {
	Design
	Method string
	// Level is the goal's γ, or its budget.
	Level      float64
	Status     Status
	Iterations int
	Solves     int // Lyapunov solves, after the Riccati equation
	Elapsed    time.Duration
	// Warnings say what to distrust and what to do about it.
	Warnings []string
	// Enumerated is set if [Prune] ruled out every other pattern within the budget or, for
	// [SolveWithin], every sparser one, by a local search from several starts on that
	// pattern or on one that holds it.
	// Otherwise a better pattern may exist.
	Enumerated bool
	// Polished has the least cost on K's zero pattern, if that was asked for.
	Polished *Result

	// Plants has the design of each plant of a [Family], with the family's residual. The
	// result's own Cost and LQRCost are then scaled means, whose Loss is the mean loss, and
	// its Abscissa and MinDamping are the worst.
	Plants []Design
	// Pattern is 1 where the gains of a schedule are not zero. The result's own K is then nil.
	Pattern *mat.Dense
	// WorstCase says that the Objective has the largest scaled cost, and not the mean.
	WorstCase bool
}

// WorstLoss returns the largest loss among the plants, in percent.
func (r *Result) WorstLoss() float64 {
	worst := r.Loss()
	for i := range r.Plants {
		worst = max(worst, r.Plants[i].Loss())
	}
	return worst
}

// minimisedLoss returns the mean or the largest loss, as was asked for.
func (r *Result) minimisedLoss() float64 {
	if r.WorstCase {
		return r.WorstLoss()
	}
	return r.Loss()
}

// reportedError is the relative round-off above which a cost is computed again in
// twice the precision. The command prints eight digits.
const reportedError = 1e-8

// Assess measures k, with which the loop was last closed on the system. The
// design has its own copy of k. If an argument is nil, the design is empty, and
// so not Stable.
func Assess(system *lqr.System, loop *lqr.Loop, k *mat.Dense, term *sparsity.Term) Design {
	return assessBy(measure, system, loop, k, term)
}

// AssessWithoutPoles is [Assess] for a control loop. Stable rests on the proof alone,
// Abscissa and MinDamping are NaN, and Unproved is not set.
func AssessWithoutPoles(system *lqr.System, loop *lqr.Loop, k *mat.Dense, term *sparsity.Term) Design {
	return assessBy(measureWithoutPoles, system, loop, k, term)
}

func assessBy(measure func(*lqr.Loop, *mat.Dense, float64, *sparsity.Term) Design, system *lqr.System, loop *lqr.Loop, k *mat.Dense, term *sparsity.Term) Design {
	if system == nil || loop == nil || k == nil || k.IsEmpty() || term == nil {
		return Design{}
	}
	d := measure(loop, k, system.Cost(), term)
	if d.Stable {
		d.Objective, d.Residual = term.Objective(d.Cost, k), residual(cost.Loop{Loop: loop}, term, 1)
	}
	return d
}

// measure is Assess without the objective and the residual.
func measure(loop *lqr.Loop, k *mat.Dense, lqrCost float64, term *sparsity.Term) Design {
	stable, abscissa, damping := loop.Verified(), loop.Abscissa(), loop.LeastDamping()
	d := designOf(loop, stable, k, lqrCost, term)
	d.Abscissa, d.MinDamping, d.Unproved = abscissa, damping, !stable && abscissa < 0
	return d
}

func measureWithoutPoles(loop *lqr.Loop, k *mat.Dense, lqrCost float64, term *sparsity.Term) Design {
	return designOf(loop, loop.VerifiedWithoutPoles(), k, lqrCost, term)
}

func designOf(loop *lqr.Loop, stable bool, k *mat.Dense, lqrCost float64, term *sparsity.Term) Design {
	gain := kernel.Of(k)
	d := Design{
		K: gain.Dense(), Stable: stable, Abscissa: math.NaN(), MinDamping: math.NaN(),
		LQRCost: lqrCost, Nonzeros: sparsity.Nonzeros(k),
		Cost: math.Inf(1), Objective: math.Inf(1), Residual: math.Inf(1),
	}
	d.Links, d.Blocks = term.Links(k)
	if d.Stable {
		if loop.CostToGo().RawMatrix().Rows <= maxExtendedStates && loop.CostError() > reportedError*loop.Cost() {
			loop.Sharpen()
		}
		d.Cost = loop.Cost()
	}
	return d
}

// These keep the divisor of the residual positive: for a column of K that sees no
// excited state, and for a cost of zero.
const (
	leastCovariance = 1e-20 // of the trace
	leastDivisor    = 1e-300
)

// residual returns [Design.Residual], with the parts that are not relative to γ
// multiplied by strictness.
func residual(at cost.Point, term *sparsity.Term, strictness float64) float64 {
	metrics, total := cost.Metrics(make([]cost.Factors, 1), at), at.Cost()
	noise := make([]float64, len(metrics))
	for plant, f := range metrics {
		noise[plant] = leastCovariance * f.Right.Trace()
	}
	return term.Residual(at.Gain(), at.Gradient(), func(row, j int) float64 {
		plant, i := row%len(metrics), row/len(metrics)
		f := &metrics[plant]
		return math.Sqrt(2*f.Scale*f.Left.At(i, i)*(math.Abs(f.Right.At(j, j))+noise[plant])*total)/strictness + leastDivisor
	})
}

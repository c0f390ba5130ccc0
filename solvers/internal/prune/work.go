package prune

import (
	"math"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// Every stage of a search has an allowance of work. It is counted in units of one
// [cost.Second] or, if that is more, of unitLoops evaluations of the cost.
const (
	unitLoops = 400
	// The descent is allowed descentUnits + descentUnitsPerEffort·effort. At the default
	// effort only the stiffest power systems use that up.
	descentUnits, descentUnitsPerEffort = 1, 3
	// The final polish of a gain is allowed polishUnits·(1 + effort).
	polishUnits = 3
	// A stage that has used its allowance polishes ever more briefly, and it is
	// abandoned at overrun times the allowance.
	overrun = 4
)

func (s *Search) unit() float64 { return max(s.second(), unitLoops*s.loopWork()) }

// second grows with the number of plants, but more slowly than an evaluation does.
func (s *Search) second() float64 { return cost.Second * math.Sqrt(float64(s.f.Traits().Loops)) }

func (s *Search) descentWork() float64 {
	return (descentUnits + descentUnitsPerEffort*s.effort) * s.unit()
}

// completionWork allows for ties, and for an enumeration that takes twice its estimate.
func (s *Search) completionWork() float64 { return s.unit() + 2*s.enumerationWork }

// beginStage allows that much more work.
func (s *Search) beginStage(allowance float64) { s.stageStart, s.allowance = s.work, allowance }

// used returns the fraction of its allowance that the stage has used.
func (s *Search) used() float64 { return (s.work - s.stageStart) / s.allowance }

// stopped reports whether the stage must end now. Every loop of the search asks it.
func (s *Search) stopped() bool { return s.ctx.Err() != nil || s.used() > overrun }

// maxSteps returns the limit on the steps that polish a trial.
func (s *Search) maxSteps() int {
	const fewest = 3
	return max(int(maxTrialSteps/math.Pow(max(s.used(), 1), 4)), fewest)
}

// PolishSolves returns how many Lyapunov solves the final polish of one gain may take,
// for each closed loop.
func (s *Search) PolishSolves() int {
	return int(2 * polishUnits * (1 + s.effort) * s.unit() / s.loopWork())
}

// OutOfWork reports whether the descent was abandoned for lack of work.
func (s *Search) OutOfWork() bool { return s.outOfWork }

// nodeWork is that of looking a node over, in each round.
const nodeWork = 0.3

// loopWork is that of evaluating the cost and its gradient.
func (s *Search) loopWork() float64 { return s.stiffness * s.f.Traits().Work }

// stiffness is the factor on that work for a loop whose modes span many decades,
// since its Lyapunov solves take more squarings and are refined.
func stiffness(at cost.Point) float64 {
	const easyDecades, mostDecades = 2, 8
	decades := math.Round(math.Log10(at.Speed() / -at.Abscissa()))
	if !(decades > easyDecades) {
		return 1
	}
	return min(decades, mostDecades) / easyDecades
}

// solveWork is that of a solve with a Cholesky factor of that size.
func solveWork(size int) float64 {
	n := float64(size)
	return 0.015*n + 0.0003*n*n
}

// tally counts what a polisher has done.
type tally struct {
	loops    int     // evaluations of the cost
	loopWork float64 // of those, if they are not stiff
	work     float64 // of all else
}

func (t *tally) countEvaluation(f cost.Function) {
	t.loops, t.loopWork = t.loops+1, t.loopWork+f.Traits().Work
}

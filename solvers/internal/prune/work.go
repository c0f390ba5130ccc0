package prune

import (
	"math"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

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
	loops    int     // closed
	loopWork float64 // of those, if they are not stiff
	work     float64 // of all else
}

func (t *tally) countEvaluation(f cost.Function) {
	t.loops, t.loopWork = t.loops+f.Traits().Loops, t.loopWork+f.Traits().Work
}

package prune

import (
	"math"

	"github.com/sparselqr/sparselqr/lqr"
)

// Work is counted in about the microseconds that one core of a server takes.
// The formulas are fitted to benchmarks, and need be right only within a factor
// of two: they share out effort, and decide nothing else.
const second = 1e6

// nodeWork is that of looking a node over, in each round.
const nodeWork = 0.3

// loopWork is that of a cost and a gradient with n states.
func loopWork(states int) float64 {
	n := float64(states)
	return 3 + 0.02*n*n + 0.0015*n*n*n
}

// stiffWork is the factor on loopWork for a loop whose modes span many decades,
// since its Lyapunov solves take more squarings and are refined.
func stiffWork(loop *lqr.Loop) float64 {
	const easyDecades, mostDecades = 2, 8
	decades := math.Round(math.Log10(loop.Speed() / loop.Margin()))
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

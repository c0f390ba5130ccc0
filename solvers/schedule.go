package solvers

import (
	"cmp"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// A run for a schedule has one gain, the [cost.Stack] of the plants' gains. A group of the
// user's goal is a block of that, so every method applies.

// The penalties and balls on blocks, for those on other groups.
var (
	stackedPenalties = map[sparsity.PenaltyName]sparsity.PenaltyName{
		sparsity.L1: sparsity.Block, sparsity.WeightedL1: sparsity.WeightedBlock, sparsity.Card: sparsity.BlockCard, sparsity.Log: sparsity.BlockLog,
	}
	stackedBalls = map[sparsity.BallName]sparsity.BallName{
		sparsity.L1Ball: sparsity.BlockBall, sparsity.L0Ball: sparsity.BlockL0Ball, sparsity.SensorBall: sparsity.BlockL0Ball, sparsity.ActuatorBall: sparsity.BlockL0Ball,
	}
)

// stackedTerm returns the term on a stack of count gains.
func stackedTerm(term *sparsity.Term, count int) (*sparsity.Term, error) {
	goal, grid := term.Goal(), term.GroupSizes()
	if goal.Custom != nil {
		return nil, errors.New("a schedule cannot take a custom penalty, which does not say what its groups are; use a built-in one")
	}
	m, n := term.Dims()
	if grid.IsZero() {
		grid = sparsity.Blocks{Rows: slices.Repeat([]int{1}, m), Cols: slices.Repeat([]int{1}, n)}
	}
	goal.Penalty, goal.Ball = cmp.Or(stackedPenalties[goal.Penalty], goal.Penalty), cmp.Or(stackedBalls[goal.Ball], goal.Ball)
	goal.Blocks, goal.FreeDiagonal, goal.Weights = sparsity.Blocks{Cols: grid.Cols}, false, mat.NewDense(m*count, n, nil)
	for _, rows := range grid.Rows {
		goal.Blocks.Rows = append(goal.Blocks.Rows, rows*count)
	}
	goal.Weights.Apply(func(row, col int, _ float64) float64 { return term.Weight(row/count, col) }, goal.Weights)
	return sparsity.NewTerm(goal, m*count, n, sparsity.Blocks{})
}

// patternOf returns 1 where any of the gains is not zero, and 0 elsewhere.
func patternOf(gains []*mat.Dense) *mat.Dense {
	m, n := gains[0].Dims()
	pattern := mat.NewDense(m, n, nil)
	for _, k := range gains {
		for at, x := range kernel.Flat(k) {
			if x != 0 {
				kernel.Flat(pattern)[at] = 1
			}
		}
	}
	return pattern
}

// polishApart is [run.polish] for a schedule, whose plants share only the pattern.
func (r *run) polishApart(f cost.Function, target float64, maxSolves int) (*run, Status) {
	functions, gains := cost.Split(f, r.at.Gain())
	allowed, statuses, solves := onSupport(gains...), make([]Status, len(gains)), make([]int, len(gains))
	parallel.Each(len(gains), func(i int) {
		own := r.newtonRun(functions[i], allowed, gains[i], target)
		own.maxSolves = maxSolves
		statuses[i] = own.inStages(finalGap, own.newtonSolve)
		functions[i], gains[i], solves[i] = own.f, own.at.Gain(), own.solves
	})
	stack := cost.Stack(gains)
	joined := r.newtonRun(cost.Join(f, functions), onSupport(stack), stack, target)
	joined.solves += slices.Max(solves)
	for _, worst := range []Status{Interrupted, IterationLimit, Stalled} {
		if slices.Contains(statuses, worst) {
			return joined, worst
		}
	}
	return joined, Converged
}

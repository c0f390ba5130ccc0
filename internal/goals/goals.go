// Package goals compares the goal of a checkpoint with that of a dataset, and says
// which version of their formats can store it.
package goals

import (
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Same reports whether two terms have the same solutions.
func Same(a, b *sparsity.Term) bool {
	return Level(a) == Level(b) && slices.Equal(a.Groups(), b.Groups())
}

// Contrast says how a checkpoint's goal differs from a dataset's.
func Contrast(checkpoint, dataset *sparsity.Term) string {
	if Level(checkpoint) == Level(dataset) {
		return "it has other blocks, weights or free entries than the dataset"
	}
	return fmt.Sprintf("it has %s, and the dataset %s", Level(checkpoint), Level(dataset))
}

// Level names a term with its γ or its budget, to the last digit.
func Level(term *sparsity.Term) string { return fmt.Sprintf("%s at %g", term, term.Level()) }

// Version returns the lowest version of the stored formats that holds a goal with
// its plant, which may be nil. Version 1 has no budgets of sensors or actuators, and
// no blocks of size 0.
func Version(goal sparsity.Goal, plant *lqr.Problem) int {
	if plant == nil {
		plant = new(lqr.Problem)
	}
	version := parts.Version(plant)
	sizes := slices.Concat(goal.Blocks.Rows, goal.Blocks.Cols, plant.InputBlocks, plant.StateBlocks)
	if goal.Ball == sparsity.SensorBall || goal.Ball == sparsity.ActuatorBall || slices.Contains(sizes, 0) {
		return max(version, 2)
	}
	return version
}

// ContrastSizes says how the gains for a checkpoint's plant differ in size from those
// for another, which belongs to the owner.
func ContrastSizes(nominal, p *lqr.Problem, owner string) string {
	columns := func(p *lqr.Problem) string {
		if p.C != nil {
			return "outputs"
		}
		return "states"
	}
	m, n := nominal.Dims()
	inputs, cols := p.Dims()
	has := fmt.Sprintf("%d and %d", cols, inputs)
	if columns(p) != columns(nominal) {
		has = fmt.Sprintf("%d %s and %d inputs (Options.OutputFeedback chooses between states and outputs)", cols, columns(p), inputs)
	}
	return fmt.Sprintf("the checkpoint is for %d %s and %d inputs, but the %s has %s", n, columns(nominal), m, owner, has)
}

// SameBlocks reports whether two splits of a gain are one.
func SameBlocks(a, b sparsity.Blocks) bool {
	return slices.Equal(a.Rows, b.Rows) && slices.Equal(a.Cols, b.Cols)
}

// Unsized applies a goal to a gain of one entry, without its blocks and weights. That
// checks the rest of it, and fills in its defaults.
func Unsized(goal sparsity.Goal) (*sparsity.Term, error) {
	goal.Blocks, goal.Weights = sparsity.Blocks{Rows: []int{1}, Cols: []int{1}}, nil
	return sparsity.NewTerm(goal, 1, 1, goal.Blocks)
}

// Package goals compares the goal of a checkpoint with that of a dataset, and says
// which version of their formats can store it.
package goals

import (
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/internal/parts"
)

// Term is a *sparsity.Term, whose groups have the type G. That package stands above this one.
type Term[G comparable] interface {
	fmt.Stringer
	Level() float64
	Groups() []G
}

// Blocks is the struct that underlies sparsity.Blocks. Callers stop compiling if the two differ.
type Blocks = struct {
	Rows []int `json:"rows"`
	Cols []int `json:"cols"`
}

// Same reports whether two terms have the same solutions.
func Same[G comparable](a, b Term[G]) bool {
	return Level(a) == Level(b) && slices.Equal(a.Groups(), b.Groups())
}

// SameBlocks reports whether two splits of a gain are one.
func SameBlocks(a, b Blocks) bool {
	return slices.Equal(a.Rows, b.Rows) && slices.Equal(a.Cols, b.Cols)
}

// Contrast says how a checkpoint's goal differs from a dataset's.
func Contrast[G comparable](checkpoint, dataset Term[G]) string {
	if Level(checkpoint) == Level(dataset) {
		return "it has other blocks, weights or free entries than the dataset"
	}
	return fmt.Sprintf("it has %s, and the dataset %s", Level(checkpoint), Level(dataset))
}

// Level names a term with its γ or its budget, to the last digit.
func Level[G comparable](term Term[G]) string { return fmt.Sprintf("%s at %g", term, term.Level()) }

// Version returns the lowest version of the stored formats that holds a goal's ball and
// blocks with its plant, which may be nil. Version 1 has no budgets of sensors or
// actuators, and no blocks of size 0.
func Version[Name ~string, P ~parts.Problem](ball Name, blocks Blocks, plant *P) int {
	if plant == nil {
		plant = new(P)
	}
	p, version := parts.Of(plant), parts.Version(plant)
	sizes := slices.Concat(blocks.Rows, blocks.Cols, p.InputBlocks, p.StateBlocks)
	if ball == "sensors" || ball == "actuators" || slices.Contains(sizes, 0) {
		return max(version, 2)
	}
	return version
}

// ContrastSizes says how the gains for a checkpoint's plant differ in size from those
// for another, which belongs to the owner.
func ContrastSizes[P ~parts.Problem](nominal, other *P, owner string) string {
	m, n, columns := gainSize(parts.Of(nominal))
	inputs, cols, otherColumns := gainSize(parts.Of(other))
	has := fmt.Sprintf("%d and %d", cols, inputs)
	if otherColumns != columns {
		has = fmt.Sprintf("%d %s and %d inputs (Options.OutputFeedback chooses between states and outputs)", cols, otherColumns, inputs)
	}
	return fmt.Sprintf("the checkpoint is for %d %s and %d inputs, but the %s has %s", n, columns, m, owner, has)
}

// gainSize returns the size of p's gains, and what their columns stand for.
func gainSize(p *parts.Problem) (rows, cols int, columns string) {
	rows, cols = parts.Part{Rows: parts.Inputs, Cols: parts.Outputs}.Shape(p)
	if p.C != nil {
		return rows, cols, "outputs"
	}
	return rows, cols, "states"
}

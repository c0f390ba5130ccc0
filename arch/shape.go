package arch

import (
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Shape says which entries of a gain share a number of a weight. Any but Single ties the
// network to gains of one size.
type Shape int

// The shapes.
const (
	Single Shape = iota
	PerEntry
	PerBlock  // between two agents, by the goal's blocks or else the plant's
	PerRow    // for each input
	PerColumn // for each state or output
)

// HasMatrices reports whether any weight has more than a single number.
func (r *Registered) HasMatrices() bool {
	return slices.ContainsFunc(r.definition.Weights, func(w Weight) bool { return w.Shape != Single })
}

// Layout places the weights in a layer's row of numbers, for this module's packages; others
// can read a weight with checkpoints.Model.Matrix. The term may be nil unless there are matrices.
func (r *Registered) Layout(term *sparsity.Term) (program.Layout, error) {
	layout, from := make(program.Layout, len(r.definition.Weights)), 0
	for j, w := range r.definition.Weights {
		layout[j] = program.Span{From: from, To: from + 1}
		if w.Shape != Single {
			tiles := w.Shape.tiles(term)
			if tiles.IsZero() {
				return nil, fmt.Errorf("the weight %s has a number for each block, and the plant has none; give their sizes, as in Goal.Blocks 2x3", w.Name)
			}
			layout[j].To, layout[j].Of = from+len(tiles.Rows)*len(tiles.Cols), numbered(tiles)
		}
		from = layout[j].To
	}
	return layout, nil
}

// tiles cuts the term's gain into the parts that share a number.
func (s Shape) tiles(term *sparsity.Term) sparsity.Blocks {
	m, n := term.Dims()
	tiles := sparsity.Blocks{Rows: slices.Repeat([]int{1}, m), Cols: slices.Repeat([]int{1}, n)}
	switch s {
	case PerBlock:
		return term.Goal().Blocks
	case PerRow:
		tiles.Cols = []int{n}
	case PerColumn:
		tiles.Rows = []int{m}
	}
	return tiles
}

// numbered returns the tile of each entry. Both count row by row.
func numbered(tiles sparsity.Blocks) (of []int) {
	for i, height := range tiles.Rows {
		for range height {
			for j, width := range tiles.Cols {
				of = append(of, slices.Repeat([]int{i*len(tiles.Cols) + j}, width)...)
			}
		}
	}
	return of
}

package sparsity_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/sparsity"
)

func TestMaskCombinesWithWeightsAndFreeDiagonal(t *testing.T) {
	goal := sparsity.Links.Goal(1)
	goal.Weights = mat.NewDense(2, 2, []float64{5, 2, 3, 5}) // for blocks
	term, err := sparsity.NewTerm(goal, 2, 4, sparsity.Blocks{Rows: []int{1, 1}, Cols: []int{2, 2}})
	testenv.Must(t, err)
	masked, err := term.Masked(mat.NewDense(2, 4, []float64{1, 0, 1, 1, 0, 1, 1, 1})) // for entries
	testenv.Must(t, err)
	for i, want := range []float64{0, math.Inf(1), 2, 2, math.Inf(1), 3, 0, 0} {
		if got := masked.Weight(i/4, i%4); got != want {
			t.Errorf("entry %d has the weight %g, want %g", i, got, want)
		}
	}
	if term.Forbids() {
		t.Error("the mask changed the first term")
	}
}

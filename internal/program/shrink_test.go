package program_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/sparsity"
)

func TestShrinkEachWithEqualThresholdsIsShrink(t *testing.T) {
	blocks := sparsity.Blocks{Rows: []int{1, 2}, Cols: []int{2, 1, 3}}
	weights := tp.Rows([]float64{0, 1, math.Inf(1)}, []float64{2, 9, 0.5})
	for _, penalty := range []sparsity.PenaltyName{sparsity.L1, sparsity.Block} {
		term, err := sparsity.NewTerm(sparsity.Goal{Penalty: penalty, Gamma: 1, Weights: weights}, 3, 6, blocks)
		testenv.Must(t, err)
		for _, threshold := range []float64{-1, 0, 0.4} {
			x, want := tp.Matrix(tp.Source(1), 3, 6), mat.NewDense(3, 6, nil)
			x.Set(1, 2, 0)
			f := program.Frame{
				Term: term, Groups: adaptive.Groups(term.Groups()), Out: mat.NewDense(3, 6, nil),
				In: []*mat.Dense{x, mat.NewDense(3, 6, slices.Repeat([]float64{threshold}, 18))},
			}
			program.ShrinkEach.Forward(&f)
			term.Prox(want, x, threshold)
			if tp.Same(t, string(penalty), f.Out, want, 1e-15); sparsity.Nonzeros(f.Out) != sparsity.Nonzeros(want) {
				t.Errorf("%s has other zeros at %g", penalty, threshold)
			}
		}
	}
}

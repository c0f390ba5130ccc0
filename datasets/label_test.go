package datasets_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Only the product of γ and the weights matters, also where round-off limits the residual.
func TestLabelsAreAsGoodWithSmallWeights(t *testing.T) {
	p, err := plants.Load("multiagent")
	testenv.Must(t, err)
	label := func(gamma float64, weights func(j int) float64) *mat.Dense {
		w := mat.NewDense(10, 15, nil)
		w.Apply(func(_, j int, _ float64) float64 { return weights(j) }, w)
		k, err := datasets.Label(t.Context(), p, nil, sparsity.Goal{Gamma: gamma, Weights: w})
		testenv.Must(t, err)
		return k
	}
	tp.Same(t, "the label", label(1e4, func(int) float64 { return 1e-4 }), label(1, func(int) float64 { return 1 }), 1e-6)
	firstOnly := func(w float64) *mat.Dense {
		return label(1, func(j int) float64 { return max(w, min(float64(j), 1)) })
	}
	tp.Same(t, "the label of an entry that is all but free", firstOnly(1e-30), firstOnly(0), 1e-6)
}

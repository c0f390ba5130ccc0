package adaptive_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/sparsity"
)

// point has a cost as it was computed, and the true one less 100.
type point struct {
	k              []float64
	computed, rest float64
}

func (p point) Gain() *mat.Dense             { return tp.Rows(p.k) }
func (p point) Cost() float64                { return p.computed }
func (p point) CostAbove(base point) float64 { return p.rest - base.rest }

func TestGate(t *testing.T) {
	allowed, forbidden := []float64{1, 0}, []float64{1, 1}
	for _, c := range []struct {
		name              string
		gamma             float64
		trial             point
		asComputed, exact bool
	}{
		{"a lower cost", 1, point{allowed, 99, -1}, true, true},
		{"a higher cost", 1, point{allowed, 101, 1}, false, false},
		{"a higher cost that the penalty repays", 4, point{[]float64{0.5, 0}, 101, 1}, true, true},
		{"a decrease that round-off hides", 1, point{allowed, 100 + 1e-11, -1e-12}, false, true},
		{"an increase of that size", 1, point{allowed, 100 + 1e-11, 1e-12}, false, false},
		{"a forbidden entry without a penalty", 0, point{forbidden, 99, -1}, false, false},
		{"a cost that is not a number", 1, point{allowed, math.NaN(), -1}, false, false},
	} {
		goal := sparsity.Goal{Penalty: sparsity.L1, Gamma: c.gamma, Weights: tp.Rows([]float64{1, math.Inf(1)})}
		term, err := sparsity.NewTerm(goal, 1, 2, sparsity.Blocks{})
		testenv.Must(t, err)
		for precision, want := range map[adaptive.Precision]bool{adaptive.AsComputed: c.asComputed, adaptive.Exact: c.exact} {
			if got, _ := adaptive.Gate(term, point{allowed, 100, 0}, c.trial, precision); got != want {
				t.Errorf("%s, exact %t: accepted is %t", c.name, precision, got)
			}
		}
	}
}

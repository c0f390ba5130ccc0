package solvers_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// coupledLags is a large, well damped plant whose inputs each reach one state.
func coupledLags(states, inputs int) *lqr.Problem {
	rng := tp.Source(1)
	p := &lqr.Problem{A: mat.NewDense(states, states, nil), B: mat.NewDense(states, inputs, nil)}
	for i := range states {
		rate := math.Pow(10, rng.Float64()-1)
		for range 3 {
			p.A.Set(i, rng.IntN(states), 0.4*rate*rng.NormFloat64())
		}
		if p.A.Set(i, i, -rate); i < inputs {
			p.B.Set(i, i, 1)
		}
	}
	return p
}

func TestNewtonEndsOnFewSolvesWhereItCanEstimate(t *testing.T) {
	p, counts := coupledLags(100, 20), []int(nil)
	goal := sparsity.Goal{Penalty: sparsity.L1, Gamma: 3}
	got, err := solvers.Solve(t.Context(), p, solvers.Newton{}, solvers.Settings{
		Goal: goal, Progress: func(at solvers.Progress) { counts = append(counts, at.Solves) },
	})
	testenv.Must(t, err)
	want, err := solvers.Solve(t.Context(), p, solvers.Metric{}, solvers.Settings{Goal: goal})
	testenv.Must(t, err)
	tp.Near(t, "the objective", got.Objective, want.Objective, 1e-10)
	// One for the estimate, two for its check, and two for the next loop.
	if last := len(counts) - 1; got.Status != solvers.Converged || counts[last]-counts[last-1] != 5 {
		t.Errorf("%s after these solves: %v", got.Status, counts)
	}
}

package solvers_test

import (
	"math"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func TestAdaptiveDescendsToNewtonsSolution(t *testing.T) {
	for seed, variant := range tp.Variants() {
		p := variant.Random(tp.Source(seed), 6, 4)
		_, n := p.Dims()
		for _, penalty := range []sparsity.PenaltyName{sparsity.L1, sparsity.Block} {
			settings := solvers.Settings{Goal: sparsity.Goal{Penalty: penalty, Gamma: 0.3, Blocks: sparsity.Blocks{Rows: []int{2, 2}, Cols: []int{2, 2, n - 4}}}}
			want, err := solvers.Solve(t.Context(), p, solvers.Newton{}, settings)
			testenv.Must(t, err)
			last := math.Inf(1)
			settings.Progress = func(at solvers.Progress) {
				if at.Objective > last*(1+1e-12) {
					t.Errorf("%v, %s: the objective rose from %v to %v", variant, penalty, last, at.Objective)
				}
				last = at.Objective
			}
			got, err := solvers.Solve(t.Context(), p, solvers.Adaptive{}, settings)
			testenv.Must(t, err)
			if got.Status != solvers.Converged || got.Solves > 2*got.Iterations+2 {
				t.Errorf("%v, %s: %s after %d iterations and %d solves", variant, penalty, got.Status, got.Iterations, got.Solves)
			}
			tp.Near(t, variant.String(), got.Objective, want.Objective, 1e-9)
		}
	}
}

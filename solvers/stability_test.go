package solvers_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// allowing returns the goal of the least cost on some entries, counted row by row.
func allowing(m, n int, entries ...int) sparsity.Goal {
	weights := mat.NewDense(m, n, nil)
	weights.Apply(func(int, int, float64) float64 { return math.Inf(1) }, weights)
	for _, at := range entries {
		weights.Set(at/n, at%n, 1)
	}
	return sparsity.Goal{Penalty: sparsity.L1, Weights: weights}
}

func TestEveryGainPassesRouthHurwitzExactly(t *testing.T) {
	t.Parallel()
	plants, returned := 350, 0
	if testing.Short() {
		plants = 30
	}
	for seed := range plants {
		rng := tp.Source(seed)
		n, m := 4+rng.IntN(4), 2
		p := tp.InOtherUnits(rng, tp.Integrators(rng, n, m), float64(seed%4))
		count := 3 + rng.IntN(n-2)
		goal := allowing(m, n, rng.Perm(m * n)[:count]...)
		var method solvers.Method
		if seed%5 == 0 {
			method = []solvers.Method{solvers.GraSP{}, solvers.Prune{Effort: 0.01, NoEnumeration: true}}[seed%2]
			goal = sparsity.Goal{Ball: sparsity.L0Ball, Budget: float64(count - 1)}
		}
		r, err := solvers.Solve(t.Context(), p, method, solvers.Settings{Goal: goal, MaxIter: 50, Polish: true})
		if errors.Is(err, solvers.ErrInfeasible) || errors.Is(err, lqr.ErrNoSolution) {
			continue
		}
		if err != nil {
			t.Errorf("seed %d: %v", seed, err)
			continue
		}
		returned++
		for _, design := range []*solvers.Result{r, r.Polished} {
			if !tp.ExactlyStable(p, design.K) || !(design.Cost >= design.LQRCost) {
				t.Errorf("seed %d: exactly stable %t, at the cost %g against LQR's %g", seed, tp.ExactlyStable(p, design.K), design.Cost, design.LQRCost)
			}
		}
	}
	if returned < plants/4 {
		t.Errorf("only %d searches gave a gain", returned)
	}
}

func TestAPoleAtZeroIsNotStable(t *testing.T) {
	p := load(t, testenv.Shared(t, "compleib/tf1.json")[0])
	weights, err := plants.ReadWeights("testdata/tf1_pattern.json")
	testenv.Must(t, err)
	_, err = solvers.Solve(t.Context(), p, nil, solvers.Settings{Goal: sparsity.Goal{Penalty: sparsity.L1, Weights: weights}})
	if !errors.Is(err, solvers.ErrInfeasible) {
		t.Errorf("the pattern gave %v", err)
	}
	k, err := plants.ReadGain("testdata/tf1_gain.json")
	testenv.Must(t, err)
	d, err := solvers.Check(t.Context(), p, k, sparsity.Goal{})
	if testenv.Must(t, err); d.Stable || d.Unproved != (d.Abscissa < 0) || !math.IsInf(d.Cost, 1) {
		t.Errorf("%+v", d)
	}
}

// In float64 alone, round-off in ∇J stalls each of these.
func TestNewtonConvergesOnTheStiffRobot(t *testing.T) {
	t.Parallel()
	for _, gamma := range []float64{0.01, 1, 100} {
		r := solve(t, plant(t, "reports/robot20"), nil, solvers.Settings{Goal: sparsity.Goal{Gamma: gamma}})
		if r.Status != solvers.Converged || r.Residual > 1e-6 {
			t.Errorf("gamma %g: %s at the residual %g", gamma, r.Status, r.Residual)
		}
	}
}

func TestTheStiffRobotsAreProvedStable(t *testing.T) {
	for _, path := range testenv.Shared(t, "reports/robot2[04].json") {
		if r := solve(t, load(t, path), nil, solvers.Settings{MaxIter: 20}); !r.Stable || !(r.Cost > r.LQRCost) {
			t.Errorf("%s: stable %t, at %g against LQR's %g", path, r.Stable, r.Cost, r.LQRCost)
		}
	}
}

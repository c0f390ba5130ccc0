package solvers_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

var lqrspPlants = map[string]string{
	"springs10": "springs:10", "biochem": "biochem", "biochem_blocks": "biochem", "new_england": "plants/new_england", "springs50": "springs:50",
}

// checkFrontier holds a frontier to its promises, and to one of LQRSP's curves.
func checkFrontier(t testing.TB, name string) []*solvers.Result {
	ref, p, settings := readCurve(t, name), plant(t, lqrspPlants[name]), solvers.Settings{}
	if ref.Penalty == sparsity.WeightedBlock {
		settings.Goal.Ball = sparsity.BlockL0Ball
	}
	points, err := solvers.Frontier(t.Context(), p, solvers.Prune{}, settings)
	testenv.Must(t, err)
	for i, point := range points {
		if i > 0 && (point.Level >= points[i-1].Level || point.Cost <= points[i-1].Cost) || point.Status != solvers.Converged {
			t.Errorf("point %d is %s, with %g at %.10g and the residual %g", i, point.Status, point.Level, point.Cost, point.Residual)
		}
	}
	for i, count := range ref.Counts {
		least := math.Inf(1)
		for _, point := range points {
			if point.Level <= float64(count) {
				least = min(least, point.Cost)
			}
		}
		if lqrCost := points[0].LQRCost; least > ref.Polished[i]*(1+1e-9) {
			t.Errorf("with %d, the loss is %.6f times LQRSP's", count, (least-lqrCost)/(ref.Polished[i]-lqrCost))
		}
	}
	return points
}

func TestTheFrontierIsNowhereAboveLQRSP(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	t.Parallel()
	for name := range lqrspPlants {
		if name != "springs50" { // BenchmarkFrontier checks it
			t.Run(name, func(t *testing.T) { checkFrontier(t, name) })
		}
	}
}

func BenchmarkFrontier(b *testing.B) {
	for name := range lqrspPlants {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(float64(len(checkFrontier(b, name))), "points")
			}
		})
	}
}

func TestTheSparsestWithinALossLiesOnTheFrontier(t *testing.T) {
	t.Parallel()
	for seed := range 3 {
		p := tp.Random(tp.Source(seed), 4, 2)
		points, err := solvers.Frontier(t.Context(), p, solvers.Prune{}, solvers.Settings{})
		testenv.Must(t, err)
		for _, loss := range []float64{0, 0.5, 5, 1e9} {
			r, err := solvers.SolveWithin(t.Context(), p, solvers.Prune{}, solvers.Settings{}, loss)
			testenv.Must(t, err)
			want := solvers.Sparsest(points, loss+1e-12, false)
			if r.Loss() > loss+1e-12 || r.Nonzeros != want.Nonzeros || r.Level != want.Level || !r.Enumerated || !want.Enumerated ||
				r.Status != solvers.Converged || !tp.ExactlyStable(p, r.K) {
				t.Errorf("seed %d, within %g%%: %+v, want %+v", seed, loss, r, want)
			}
		}
	}
}

func TestFourGeneratorsNeedAtMostOneLink(t *testing.T) {
	blocks, err := sparsity.Uniform(36, 36, 9, 9)
	testenv.Must(t, err)
	r, err := solvers.SolveWithin(t.Context(), plant(t, "plants/pst_4gen"), solvers.Prune{Effort: 0.1},
		solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.BlockL0Ball, Blocks: blocks, FreeDiagonal: true}}, 3)
	if testenv.Must(t, err); r.Links > 1 || r.Loss() > 3 {
		t.Errorf("%d links at %g%%", r.Links, r.Loss())
	}
}

func TestASearchForALossRefusesWhatItCannotDo(t *testing.T) {
	p := &lqr.Problem{A: tp.Rows([]float64{-1, 3}, []float64{0, -1}), B: tp.Diagonal(1, 1)}
	within := func(goal sparsity.Goal, loss float64) error {
		_, err := solvers.SolveWithin(t.Context(), p, solvers.Prune{}, solvers.Settings{Goal: goal}, loss)
		return err
	}
	testenv.WantError(t, within(sparsity.Goal{}, math.NaN()), "not negative")
	testenv.WantError(t, within(sparsity.Goal{Gamma: 1}, 1), "no penalty")
	testenv.WantError(t, within(sparsity.Goal{Ball: sparsity.L1Ball}, 1), "a budget that counts")
	testenv.WantError(t, within(sparsity.Goal{Weights: tp.Rows([]float64{1e308, 1}, []float64{1, 1e308})}, 1), "overflows")
	err := within(sparsity.Goal{Weights: allowing(2, 2, 0).Weights}, 1)
	if testenv.WantError(t, err, "every entry that is allowed, the loss is"); !errors.Is(err, solvers.ErrInfeasible) {
		t.Errorf("%v is not ErrInfeasible", err)
	}
}

func TestTheFrontierPaysForNoUselessEntry(t *testing.T) {
	p := &lqr.Problem{A: tp.Diagonal(-1, -2), B: tp.Diagonal(1, 1)} // the entries off the diagonal do nothing
	points, err := solvers.Frontier(t.Context(), p, solvers.Prune{}, solvers.Settings{Goal: sparsity.Goal{Weights: tp.Rows([]float64{0.1, 0.7}, []float64{0.4, 0.2})}})
	testenv.Must(t, err)
	var levels []float64
	for _, point := range points {
		if levels = append(levels, point.Level); !point.Enumerated {
			t.Errorf("%g is not enumerated", point.Level)
		}
	}
	if !slices.Equal(levels, []float64{0.3, 0.1, 0}) || points[0].Loss() != 0 {
		t.Errorf("the levels are %v, and the least loss is %g", levels, points[0].Loss())
	}
}

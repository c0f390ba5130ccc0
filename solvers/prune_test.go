package solvers_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func budget(ball sparsity.BallName, size float64) solvers.Settings {
	return solvers.Settings{Goal: sparsity.Goal{Ball: ball, Budget: size}}
}

// plant loads a built-in plant, or a shared one such as "plants/new_england".
func plant(t testing.TB, name string) *lqr.Problem {
	t.Helper()
	if strings.Contains(name, "/") {
		name = testenv.Shared(t, name+".json")[0]
	}
	return load(t, name)
}

// bestKnown are the least costs known, most from other searches. The slow ones take seconds each.
var bestKnown = []struct {
	plant          string
	nonzeros, cost float64
	slow           bool
}{
	{"multiagent", 60, 124.1136, false}, {"multiagent", 20, 133.6885, false},
	{"biochem", 25, 683.9836, false}, {"biochem", 15, 728.5441, false},
	{"plants/ctdsx_1_8", 8, 44267705, false}, {"compleib/eb4", 6, 85175354, false},
	{"compleib/ac1", 5, 17.94520, false}, {"compleib/ac12", 4, 3192.289, false}, {"compleib/hf2d_cd5", 4, 1.614455, false},
	{"compleib/tmd", 4, 65.65474, false}, {"compleib/tf1", 4, 468.1654, false}, {"compleib/nn12", 4, 106.5173, false},
	{"reports/robot24", 48, 39992.26, true}, {"reports/robot20", 40, 49046689, true},
	{"plants/carex_1_6", 15, 3651.408, true}, {"plants/carex_2_9", 20, 1284.116, true},
	{"plants/pst_4gen", 100, 218.9623, true}, {"plants/pst_kundur2area", 20, 156408, true},
	{"plants/new_england", 90, 345.3302, true}, {"plants/new_england", 37, 348.6432, true}, {"plants/new_england", 20, 430.4512, true},
	{"springs:50", 98, 248.7014, true},
}

// shareOfBestLoss solves a row of bestKnown, and returns its loss over that row's.
func shareOfBestLoss(t testing.TB, row int) float64 {
	c := bestKnown[row]
	r := solve(t, plant(t, c.plant), nil, budget(sparsity.L0Ball, c.nonzeros))
	share := (r.Cost - r.LQRCost) / (c.cost - r.LQRCost)
	if r.Method != "prune" || r.Status != solvers.Converged || float64(r.Nonzeros) > c.nonzeros || share > 1.02 {
		t.Errorf("%s is %s with %d nonzeros, at %.4f of the best known loss", r.Method, r.Status, r.Nonzeros, share)
	}
	return share
}

func TestPruneMeetsTheBestKnownCosts(t *testing.T) {
	t.Parallel()
	for row, c := range bestKnown {
		if !c.slow && (row == 0 || !testing.Short()) {
			t.Run(fmt.Sprint(c.plant, c.nonzeros), func(t *testing.T) { shareOfBestLoss(t, row) })
		}
	}
}

func BenchmarkPrune(b *testing.B) {
	for row, c := range bestKnown {
		b.Run(fmt.Sprint(c.plant, "/", c.nonzeros), func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(shareOfBestLoss(b, row), "×best-loss")
			}
		})
	}
}

// small returns a plant of 10 to 14 entries in mixed units, and a budget of 3 or 4.
// Every other plant is made of integrators.
func small(seed int) (*lqr.Problem, solvers.Settings) {
	rng := tp.Source(seed)
	n := 5 + rng.IntN(3)
	p := tp.Random(rng, n, 2)
	if seed%2 == 1 {
		p = tp.Integrators(rng, n, 2)
	}
	return tp.InOtherUnits(rng, p, 2), budget(sparsity.L0Ball, float64(3+rng.IntN(2)))
}

// againstEnumeration counts the plants with a stable pattern, those on which the
// search alone is optimal, and those on which it is within 1.5 times the least loss.
func againstEnumeration(t testing.TB, count int, draw func(int) (*lqr.Problem, solvers.Settings), effort float64) (optimal, near int) {
	for seed, plants := 1000, 0; plants < count; seed++ {
		p, settings := draw(seed)
		all, err := solvers.Solve(t.Context(), p, solvers.Prune{Effort: effort}, settings)
		if errors.Is(err, solvers.ErrInfeasible) {
			continue
		}
		if testenv.Must(t, err); !all.Enumerated {
			t.Fatalf("seed %d was not enumerated", seed)
		}
		plants++
		searched, err := solvers.Solve(t.Context(), p, solvers.Prune{NoEnumeration: true}, settings)
		if err != nil || searched.Enumerated {
			continue
		}
		if searched.Loss() <= 1.001*all.Loss() {
			optimal++
		}
		if searched.Loss() <= 1.5*all.Loss() {
			near++
		}
	}
	return optimal, near
}

func TestTheSearchFindsWhatEnumerationFinds(t *testing.T) {
	t.Parallel()
	const count = 20
	if testing.Short() {
		t.Skip("a rate needs many plants")
	}
	if optimal, near := againstEnumeration(t, count, small, 1); 100*optimal < 90*count || 100*near < 99*count {
		t.Errorf("of %d plants, %d were optimal and %d near it", count, optimal, near)
	}
}

// BenchmarkSearchAgainstEnumeration is that test on 200 plants, and on 200 larger
// ones, with up to 5985 patterns.
func BenchmarkSearchAgainstEnumeration(b *testing.B) {
	larger := func(seed int) (*lqr.Problem, solvers.Settings) {
		rng := tp.Source(seed)
		return tp.InOtherUnits(rng, tp.Random(rng, 6+seed%2, 3), 3), budget(sparsity.L0Ball, 4)
	}
	for name, draw := range map[string]func(int) (*lqr.Problem, solvers.Settings){"small": small, "larger": larger} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				optimal, near := againstEnumeration(b, 200, draw, 2)
				b.ReportMetric(float64(optimal)/2, "%optimal")
				b.ReportMetric(float64(near)/2, "%near")
			}
		})
	}
}

// The twin solves for every pattern by Newton's method, and shares no code with the search.
func TestPruneAgreesWithANaiveEnumeration(t *testing.T) {
	t.Parallel()
	inf := math.Inf(1)
	for _, c := range []struct {
		goal   sparsity.Goal
		groups [][]int // entries of the 3×6 gain
		prices []float64
		free   []int
	}{
		{goal: sparsity.Goal{Ball: sparsity.SensorBall, Budget: 3},
			groups: [][]int{{0, 6, 12}, {1, 7, 13}, {2, 8, 14}, {3, 9, 15}, {4, 10, 16}, {5, 11, 17}}, prices: []float64{1, 1, 1, 1, 1, 1}},
		{goal: sparsity.Goal{Ball: sparsity.SensorBall, Budget: 3.5, Weights: tp.Rows([]float64{2, 0.5, 0, inf, 1, 1.5})},
			groups: [][]int{{0, 6, 12}, {1, 7, 13}, {4, 10, 16}, {5, 11, 17}}, prices: []float64{2, 0.5, 1, 1.5}, free: []int{2, 8, 14}},
		{goal: sparsity.Goal{Ball: sparsity.ActuatorBall, Budget: 2, Weights: tp.Rows(
			[]float64{1, 1, inf, 1, 1, 1}, []float64{1, 0, 1, 1, 1, 1}, []float64{1, 1, 1, 1, 1, inf})},
			groups: [][]int{{0, 1, 3, 4, 5}, {6, 8, 9, 10, 11}, {12, 13, 14, 15, 16}}, prices: []float64{1, 1, 1}, free: []int{7}},
		{goal: sparsity.Goal{Ball: sparsity.BlockL0Ball, Budget: 2, FreeDiagonal: true, Blocks: sparsity.Blocks{Rows: []int{1, 0, 2}, Cols: []int{2, 3, 1}}},
			groups: [][]int{{2, 3, 4}, {5}, {6, 7, 12, 13}, {8, 9, 10, 14, 15, 16}}, prices: []float64{1, 1, 1, 1}, free: []int{0, 1, 11, 17}},
	} {
		for seed := range 4 {
			p, least := agents(seed), inf
			for subset := range 1 << len(c.groups) {
				entries, size := slices.Clone(c.free), 0.0
				for g, group := range c.groups {
					if subset>>g&1 == 1 {
						entries, size = append(entries, group...), size+c.prices[g]
					}
				}
				if size > c.goal.Budget {
					continue
				}
				if r, err := solvers.Solve(t.Context(), p, solvers.Newton{}, solvers.Settings{Goal: allowing(3, 6, entries...)}); err == nil {
					least = min(least, r.Cost)
				}
			}
			term, err := solvers.TermFor(p, c.goal)
			testenv.Must(t, err)
			for _, method := range []solvers.Method{solvers.Prune{}, solvers.Prune{NoEnumeration: true}, solvers.GraSP{}, solvers.ISPA{}} {
				r := solve(t, p, method, solvers.Settings{Goal: c.goal})
				if !term.Admits(r.K) || r.Cost < least*(1-1e-9) || r.Enumerated != (method == solvers.Prune{}) {
					t.Errorf("seed %d, %s, %v: G = %g at %g, enumerated %t", seed, r.Method, term, term.Value(r.K), r.Cost, r.Enumerated)
				}
				if r.Method == "prune" && (r.Status != solvers.Converged || r.Cost > least*(1+1e-9)) {
					t.Errorf("seed %d, %v: %s at %.10g, want %.10g", seed, term, r.Status, r.Cost, least)
				}
			}
		}
	}
}

// unchangedByUnits counts the plants whose cost is the same in other units.
func unchangedByUnits(t testing.TB, count int, method solvers.Prune) (same int) {
	for seed := range count {
		rng := tp.Source(seed)
		n, m := 6+rng.IntN(7), 2+rng.IntN(3)
		p, settings := tp.Random(rng, n, m), budget(sparsity.L0Ball, float64(m*n/3))
		plain, scaled := solve(t, p, method, settings), solve(t, tp.InOtherUnits(rng, p, 3), method, settings)
		if math.Abs(scaled.Cost/plain.Cost-1) < 1e-8 {
			same++
		}
	}
	return same
}

// With so little effort the search is far from exhaustive, so its path must be the same.
func TestPruneDoesNotDependOnUnits(t *testing.T) {
	t.Parallel()
	if same := unchangedByUnits(t, 60, solvers.Prune{Effort: 0.03, NoEnumeration: true}); same < 57 {
		t.Errorf("%d of 60 costs were unchanged", same)
	}
}

func BenchmarkPruneInOtherUnits(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(float64(unchangedByUnits(b, 100, solvers.Prune{})), "%unchanged")
	}
}

// Several budgets put neighbouring patterns into one round, for the race detector.
func TestPruneDoesNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var paths [][]*solvers.Result
	for _, cores := range []int{1, 4} {
		runtime.GOMAXPROCS(cores)
		points, err := solvers.Path(t.Context(), load(t, "multiagent"), solvers.Prune{Effort: 0.1}, budget(sparsity.L0Ball, 0), []float64{100, 60, 20})
		testenv.Must(t, err)
		paths = append(paths, points)
	}
	for i, one := range paths[0] {
		if many := paths[1][i]; !mat.Equal(one.K, many.K) || one.Solves != many.Solves || one.Nonzeros != int(one.Level) {
			t.Errorf("at %g, the costs are %.17g and %.17g", one.Level, one.Cost, many.Cost)
		}
	}
}

func TestPruneKeepsAnInitialGainThatIsBetter(t *testing.T) {
	p, settings, hasty := load(t, "biochem"), budget(sparsity.L0Ball, 15), solvers.Prune{Effort: 1e-9}
	good := solve(t, p, solvers.Prune{Effort: 0.3}, settings)
	if alone := solve(t, p, hasty, settings); alone.Cost < 1.0001*good.Cost {
		t.Fatal("the descent alone is as good, so nothing is tested")
	}
	settings.Init = good.K
	tp.Near(t, "the cost", solve(t, p, hasty, settings).Cost, good.Cost, 1e-9)
}

func TestCancelledSearchKeepsItsPromise(t *testing.T) {
	p := load(t, "multiagent")
	for _, c := range []struct {
		size  float64 // cancel once the search is this sparse
		gives bool
	}{{100, false}, {30, true}} {
		ctx, cancel := context.WithCancel(t.Context())
		settings := budget(sparsity.L0Ball, 30)
		settings.Progress = func(at solvers.Progress) {
			if at.Size <= c.size {
				cancel()
			}
		}
		r, err := solvers.Solve(ctx, p, nil, settings)
		if c.gives && (err != nil || r.Status != solvers.Interrupted || r.Nonzeros > 30) || !c.gives && !errors.Is(err, context.Canceled) {
			t.Errorf("a budget cancelled at %g: %+v, %v", c.size, r, err)
		}
		cancel()

		ctx, cancel = context.WithCancel(t.Context())
		settings.Goal.Budget = 0
		if r, err = solvers.SolveWithin(ctx, p, solvers.Prune{}, settings, 10); err != nil || r.Status != solvers.Interrupted || r.Loss() > 10 || r.Level > 100 {
			t.Errorf("a loss cancelled at %g: %+v, %v", c.size, r, err)
		}
		cancel()

		ctx, cancel = context.WithCancel(t.Context())
		points, err := solvers.Frontier(ctx, p, solvers.Prune{}, settings)
		if err != nil || points[len(points)-1].Status != solvers.Interrupted {
			t.Errorf("a frontier cancelled at %g: %d points, %v", c.size, len(points), err)
		}
		cancel()
	}
}

// On these seeds a rising price on the forbidden entries finds no stable gain.
func TestTheShiftFindsAStableStartOnAPattern(t *testing.T) {
	for _, seed := range []int{9, 12, 16, 19, 24, 27} {
		rng := tp.Source(seed)
		p := tp.Random(rng, 6, 2)
		for i := range 6 {
			p.A.Set(i, i, p.A.At(i, i)+0.9)
		}
		r := solve(t, p, nil, solvers.Settings{Goal: allowing(2, 6, rng.Perm(12)[:5]...), MaxIter: 1})
		if r.Nonzeros > 5 || !tp.ExactlyStable(p, r.K) {
			t.Errorf("seed %d: %d nonzeros", seed, r.Nonzeros)
		}
	}
}

// Here the gains that a singular Sx does not see grow without bound.
func TestRunawayGainsHaveATrueCostAndAWarning(t *testing.T) {
	p := load(t, "testdata/runaway.json")
	weights, err := plants.ReadWeights("testdata/runaway_weights.json")
	testenv.Must(t, err)
	r := solve(t, p, nil, solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L0Ball, Budget: 2, Weights: weights}})
	loop := tp.Closed(t, tp.System(t, p), r.K)
	plain := loop.Cost()
	loop.Sharpen()
	if tp.Near(t, "the cost in float64", plain, loop.Cost(), 1e-7); !strings.Contains(strings.Join(r.Warnings, ""), "runs away") {
		t.Errorf("the largest gain is %g, with the warnings %q", mat.Norm(r.K, math.Inf(1)), r.Warnings)
	}
	k, err := plants.ReadGain("testdata/runaway_gain.json")
	testenv.Must(t, err)
	d, err := solvers.Check(t.Context(), p, k, sparsity.Goal{})
	testenv.Must(t, err)
	tp.Near(t, "the cost of a gain with entries of 1e8", d.Cost, 4.24130, 2e-6) // by rational arithmetic
}

// One start on each pattern finds the cost 4654 here.
func TestEnumerationTriesSeveralStarts(t *testing.T) {
	r := solve(t, load(t, "testdata/islands.json"), solvers.Prune{Effort: 0.1}, budget(sparsity.L0Ball, 2))
	if !r.Enumerated || r.Cost > 1077 {
		t.Errorf("enumerated %t, at %g", r.Enumerated, r.Cost)
	}
}

func TestPruneHoldsItsResultToTheTolerance(t *testing.T) {
	settings := solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L0Ball, Budget: 5}, Tol: 1e-30}
	if r := solve(t, agents(1), solvers.Prune{Effort: 0.01}, settings); r.Status != solvers.Stalled {
		t.Errorf("%s at the residual %g", r.Status, r.Residual)
	}
	settings.Goal.Budget = 0
	points, err := solvers.Frontier(t.Context(), agents(1), solvers.Prune{Effort: 0.01}, settings)
	if testenv.Must(t, err); points[1].Status != solvers.Stalled {
		t.Errorf("a point is %s at the residual %g", points[1].Status, points[1].Residual)
	}
}

// The best gains on this grid's sparsest patterns are unbounded, so their polishing never converges.
func TestASearchEndsWhereGainsRunAway(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("takes seconds")
	}
	p := plant(t, "plants/pst_kundur2area")
	blocks := sparsity.Blocks{Rows: slices.Repeat([]int{1}, 4), Cols: slices.Repeat([]int{11}, 4)}
	settings := solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.BlockL0Ball, FreeDiagonal: true, Blocks: blocks}}
	for _, limit := range []float64{5, 20} { // at 20 they grow until the computed cost is round-off, unless they are kept from it
		r, err := solvers.SolveWithin(t.Context(), p, solvers.Prune{Effort: 0.1}, settings, limit)
		if testenv.Must(t, err); r.Loss() > limit || r.Status != solvers.Converged && len(r.Warnings) == 0 {
			t.Errorf("within %g: %s at a loss of %g: %q", limit, r.Status, r.Loss(), r.Warnings)
		}
	}
}

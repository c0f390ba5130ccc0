package solvers_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func load(t testing.TB, name string) *lqr.Problem {
	t.Helper()
	p, err := plants.Load(name)
	testenv.Must(t, err)
	return p
}

func solve(t testing.TB, p *lqr.Problem, method solvers.Method, settings solvers.Settings) *solvers.Result {
	t.Helper()
	result, err := solvers.Solve(t.Context(), p, method, settings)
	testenv.Must(t, err)
	if abscissa := tp.Abscissa(p, result.K); !(abscissa < 0) {
		t.Fatalf("%s returned a gain with the abscissa %g", result.Method, abscissa)
	}
	return result
}

// atMost allows for the last printed digit of a reference value.
func atMost(t *testing.T, what string, got, want, digit float64) {
	t.Helper()
	if !(got <= want+digit/2) {
		t.Errorf("%s is %.10g, want at most %.10g", what, got, want)
	}
}

func TestPenalisedReferenceValues(t *testing.T) {
	p := load(t, "multiagent")
	blocks := sparsity.Goal{Penalty: sparsity.Block, Gamma: 3}
	free := sparsity.Goal{Penalty: sparsity.Block, Gamma: 3, FreeDiagonal: true}
	for _, c := range []struct {
		method                       solvers.Method
		goal                         sparsity.Goal
		cost, objective, polished    float64 // zero where there is no reference
		iterations, nonzeros, blocks int
	}{
		{solvers.ISTA{}, sparsity.Goal{}, 131.44066, 163.73041, 0, 368, 52, 0},
		{solvers.ISTA{}, sparsity.Goal{Gamma: 0.1}, 0, 128.47146, 0, 356, 126, 0},
		{solvers.ISTA{}, sparsity.Goal{Gamma: 4.9}, 0, 259.53975, 0, 191, 19, 0},
		{solvers.ADMM{}, sparsity.Goal{}, 0, 163.73328, 124.98562, 198, 53, 0},
		{solvers.Newton{}, sparsity.Goal{}, 131.449506, 163.730371, 0, 0, 52, 0},
		{solvers.FISTA{}, sparsity.Goal{}, 0, 163.730371, 0, 0, 52, 0},
		{solvers.Newton{}, blocks, 0, 180.933554, 0, 0, 0, 12},
		{solvers.Newton{}, free, 0, 137.155167, 0, 0, 0, 9},
	} {
		t.Run(fmt.Sprint(c.method.Name(), c.objective), func(t *testing.T) {
			r := solve(t, p, c.method, solvers.Settings{Goal: c.goal, Polish: true})
			for name, pair := range map[string][2]float64{
				"J": {r.Cost, c.cost}, "F": {r.Objective, c.objective}, "polished J": {r.Polished.Cost, c.polished},
				"iterations": {float64(r.Iterations), float64(c.iterations)},
				"nonzeros":   {float64(r.Nonzeros), float64(c.nonzeros)}, "blocks": {float64(r.Blocks), float64(c.blocks)},
			} {
				if pair[1] != 0 {
					tp.Near(t, name, pair[0], pair[1], 5e-8)
				}
			}
			if r.Status != solvers.Converged || len(r.Warnings) > 0 {
				t.Errorf("status %s, warnings %q", r.Status, r.Warnings)
			}
		})
	}
}

func TestBudgetedReferenceValues(t *testing.T) {
	p := load(t, "multiagent")
	for budget, want := range map[float64]float64{100: 123.29281, 60: 124.40766, 30: 129.56882} {
		r := solve(t, p, solvers.ISPA{}, solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L0Ball, Budget: budget}})
		atMost(t, fmt.Sprint("ISPA's J at ", budget), r.Cost, want, 1e-5)
	}
	for method, want := range map[solvers.Method][]float64{
		solvers.ISPA{}: {123.2391, 123.5170, 124.2264}, solvers.GraSP{}: {123.2752, 123.5151, 124.3285},
	} {
		points, err := solvers.Path(t.Context(), p, method, solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L0Ball}},
			floats.Span(make([]float64, 17), 140, 60))
		testenv.Must(t, err)
		for i, cost := range want {
			point := points[8+4*i]
			atMost(t, fmt.Sprint(method.Name(), "'s J at ", point.Level), point.Cost, cost, 1e-4)
		}
	}
}

// Alone, the warm-up takes 42 steps on the second plant.
func TestNewtonLeavesItsWarmUpOnlyOnAHardPlant(t *testing.T) {
	easy, hard := solve(t, load(t, "biochem"), nil, solvers.Settings{}), solve(t, load(t, "network:12"), nil, solvers.Settings{})
	if easy.Solves > 2*easy.Iterations+2 || hard.Iterations > 30 || easy.Status != solvers.Converged || hard.Status != solvers.Converged {
		t.Errorf("%d solves in %d iterations on the easy plant, and %d iterations on the hard one", easy.Solves, easy.Iterations, hard.Iterations)
	}
}

// GraSP's pattern depends on its step being a whole one of Newton's.
func TestGraSPFindsTheReleasesPatterns(t *testing.T) {
	for budget, want := range map[float64]float64{100: 123.23783, 60: 124.14746} {
		r := solve(t, load(t, "multiagent"), solvers.GraSP{}, solvers.Settings{Goal: sparsity.Goal{Ball: sparsity.L0Ball, Budget: budget}})
		tp.Near(t, fmt.Sprint("J at ", budget), r.Cost, want, 1e-7)
	}
}

func checkSpringsPath(t *testing.T, points []*solvers.Result) {
	t.Helper()
	for i, want := range map[int][2]float64{35: {468, 0.80}, 43: {290, 2.31}, 49: {98, 7.80}} {
		tp.Near(t, "nonzeros", float64(points[i].Nonzeros), want[0], 0)
		tp.Near(t, "loss", points[i].Polished.Loss(), want[1], 0.01)
	}
	if best := solvers.Sparsest(points, 3, false); best.Nonzeros != 290 || solvers.Sparsest(points, 1e-6, false) != nil {
		t.Errorf("the sparsest within 3%% has %d nonzeros", best.Nonzeros)
	}
}

func TestADMMFollowsLQRSP(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	t.Parallel()
	for name, plant := range map[string]string{
		"springs10": "springs:10", "springs50": "springs:50", "biochem": "biochem", "biochem_blocks": "biochem", "new_england": "",
	} {
		t.Run(name, func(t *testing.T) {
			if plant == "" {
				plant = testenv.Shared(t, "plants/new_england.json")[0]
			}
			ref := readCurve(t, name)
			points, err := solvers.Path(t.Context(), load(t, plant), solvers.ADMM{},
				solvers.Settings{Goal: sparsity.Goal{Penalty: ref.Penalty, Reweights: ref.Reweights}}, ref.Gamma)
			testenv.Must(t, err)
			for i, point := range points {
				count := point.Nonzeros
				if ref.Penalty == sparsity.WeightedBlock {
					count = point.Links
				}
				if count != ref.Counts[i] || point.Polished.Cost > ref.Polished[i]*(1+1e-9) {
					t.Errorf("point %d: %d at %.9g, want %d at %.9g", i, count, point.Polished.Cost, ref.Counts[i], ref.Polished[i])
				}
			}
			if name == "springs50" {
				checkSpringsPath(t, points)
			}
		})
	}
}

// curve is a path that LQRSP computed.
type curve struct {
	Penalty   sparsity.PenaltyName
	Reweights int
	Gamma     []float64
	Counts    []int     `json:"nonzeros_or_blocks"`
	Polished  []float64 `json:"polished_cost"`
}

func readCurve(t testing.TB, name string) (c curve) {
	t.Helper()
	text, err := os.ReadFile("testdata/lqrsp_" + name + ".json")
	testenv.Must(t, err)
	testenv.Must(t, json.Unmarshal(text, &c))
	return c
}

func TestNewtonOnRealPlants(t *testing.T) {
	t.Parallel()
	best := map[string][2]float64{ // the value and its last digit
		"carex_1_1": {6.24381, 1e-5}, "carex_1_2": {42.31518, 1e-5}, "carex_1_5": {4.9299625, 1e-7}, "carex_2_3": {2450.4916, 1e-4},
		"carex_2_7": {15.564131, 1e-6}, "carex_2_9": {1283.7569, 1e-4}, "carex_4_3": {479.61016, 1e-5}, "ctdsx_1_7": {592.95491, 1e-5},
		"ctdsx_1_8": {44079679, 1}, "ctdsx_1_10": {1.8393445, 1e-7}, "carex_1_6": {3765.1, 0}, "pst_kundur2area": {149701.03, 1e-2},
	}
	for _, path := range testenv.Shared(t, "plants/*.json") {
		name := strings.TrimSuffix(filepath.Base(path), ".json")
		if name == "carex_1_3" || name == "carex_1_4" || name == "pst_16m68bus" { // invalid, invalid, and minutes long
			continue
		}
		r := solve(t, load(t, path), nil, solvers.Settings{})
		if r.Status != solvers.Converged || !(r.Residual <= 1e-6) {
			t.Errorf("%s: %s with the residual %g", name, r.Status, r.Residual)
		}
		if want, known := best[name]; known {
			atMost(t, name, r.Objective, want[0], want[1])
		}
	}
}

// BenchmarkNewtonAgainstISTA reports how many times sooner Newton reaches a
// residual of 1e-6. Where ISTA is not there after 20000 iterations, the ratio
// is a lower bound.
func BenchmarkNewtonAgainstISTA(b *testing.B) {
	for _, name := range []string{"multiagent", "pst_4gen"} {
		b.Run(name, func(b *testing.B) {
			plant := name
			if name != "multiagent" {
				plant = testenv.Shared(b, "plants/"+name+".json")[0]
			}
			p := load(b, plant)
			timed := func(method solvers.Method) time.Duration {
				r := solve(b, p, method, solvers.Settings{Residual: 1e-6, MaxIter: 20000})
				if r.Status != solvers.Converged && r.Method == "newton" {
					b.Fatal(r.Warnings)
				}
				b.ReportMetric(r.Residual*1e6, r.Method+"-residual×1e6")
				return r.Elapsed
			}
			var newton, ista time.Duration
			for b.Loop() {
				newton, ista = newton+timed(solvers.Newton{}), ista+timed(solvers.ISTA{})
			}
			b.ReportMetric(newton.Seconds()*1e3/float64(b.N), "newton-ms")
			b.ReportMetric(float64(ista)/float64(newton), "×ista")
		})
	}
}

package solvers_test

import (
	"errors"
	"fmt"
	"math"
	"runtime"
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

func familyOf(problems ...*lqr.Problem) (f solvers.Family) {
	for _, p := range problems {
		f.Plants = append(f.Plants, solvers.Plant{Problem: p})
	}
	return f
}

func sharedFamily(t testing.TB, name string) solvers.Family {
	problems, _, err := plants.ReadAll(testenv.Shared(t, "families/"+name+".json*")[0], plants.Options{})
	testenv.Must(t, err)
	return familyOf(problems...)
}

// dense asks for the least cost without any sparsity.
var dense = sparsity.Goal{Penalty: sparsity.L1}

// The losses, in percent, were found by quasi-Newton steps, greedy pruning and SLSQP in SciPy.
func TestFamiliesMeetTheReferenceLosses(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("takes seconds")
	}
	const common, worst, schedule = "common", "worst", "schedule"
	for _, c := range []struct {
		family, kind string
		nonzeros     float64 // zero is dense
		limits       solvers.Limits
		loss         float64
	}{
		{"f4e", common, 0, solvers.Limits{}, 1.38917}, {"f4e", worst, 0, solvers.Limits{}, 2.54974}, {"f4e", common, 2, solvers.Limits{}, 1.48116},
		{"car", common, 0, solvers.Limits{}, 5.29892}, {"car", worst, 0, solvers.Limits{}, 10.8943}, {"car", common, 3, solvers.Limits{}, 5.95673},
		{"car", common, 2, solvers.Limits{}, 18.9708}, {"car", schedule, 2, solvers.Limits{}, 0.655749},
		{"wind_turbine", common, 0, solvers.Limits{}, 5.58403}, {"wind_turbine", worst, 0, solvers.Limits{}, 7.24909},
		{"wind_turbine", common, 6, solvers.Limits{}, 7.41686}, {"wind_turbine", common, 3, solvers.Limits{}, 10.598}, {"wind_turbine", schedule, 3, solvers.Limits{}, 7.37788},
		{"air_taxi", common, 0, solvers.Limits{}, 0.0186119}, {"air_taxi", common, 6, solvers.Limits{}, 0.0234126},
		{"f4e", common, 0, solvers.Limits{MinDamping: 0.35}, 81.146}, {"f4e", common, 0, solvers.Limits{MinDecay: 1.5}, 12.1891},
		{"air_taxi_hover", common, 5, solvers.Limits{MinDamping: 0.5}, 2.47027}, {"air_taxi", common, 6, solvers.Limits{MinDamping: 0.6}, 0.0257046},
	} {
		t.Run(fmt.Sprint(c.family, " ", c.kind, " ", c.nonzeros, c.limits), func(t *testing.T) {
			f, settings := sharedFamily(t, c.family), solvers.Settings{Goal: dense, Limits: c.limits}
			f.Schedule, f.WorstCase = c.kind == schedule, c.kind == worst
			if c.nonzeros > 0 {
				settings.Goal = sparsity.Goal{Ball: sparsity.L0Ball, Budget: c.nonzeros}
			}
			r, err := f.Solve(t.Context(), nil, settings)
			testenv.Must(t, err)
			loss := r.Loss()
			if f.WorstCase {
				loss = r.WorstLoss()
			}
			t.Logf("%s: %.6g, %.4f of the reference, after %d solves", r.Status, loss, loss/c.loss, r.Solves)
			if r.Status != solvers.Converged || loss > 1.01*c.loss || c.nonzeros > 0 && float64(r.Nonzeros) > c.nonzeros {
				t.Errorf("%s with %d nonzeros, at a loss of %.6g: %q", r.Status, r.Nonzeros, loss, r.Warnings)
			}
		})
	}
}

func TestTwoCopiesOfAPlantGiveItsGainByEveryMethod(t *testing.T) {
	t.Parallel()
	p, ran := agents(2), map[string]bool{}
	for _, goal := range []sparsity.Goal{{Gamma: 0.3}, {Penalty: sparsity.Block, Gamma: 0.3}, {Ball: sparsity.L0Ball, Budget: 7}} {
		term, err := solvers.TermFor(p, goal)
		testenv.Must(t, err)
		for _, method := range solvers.Methods() {
			if method.Abilities().Dense || solvers.Applies(method, term) != nil {
				continue
			}
			settings := solvers.Settings{Goal: goal, MaxIter: 300}
			twice, err := familyOf(p, p).Solve(t.Context(), method, settings)
			testenv.Must(t, err)
			tp.Same(t, method.Name()+"'s gain", twice.K, solve(t, p, method, settings).K, 1e-5)
			ran[method.Name()] = true
		}
	}
	if len(ran) != len(solvers.Methods())-1 { // all but lqr
		t.Errorf("only %v ran", ran)
	}
}

func scalar(a, b float64) *lqr.Problem {
	return &lqr.Problem{A: tp.Diagonal(a), B: tp.Diagonal(b)}
}

// oscillator has a mode at −0.1 ± 2i that no input reaches.
func oscillator() *lqr.Problem {
	return &lqr.Problem{A: tp.Rows([]float64{-0.1, 2, 0}, []float64{-2, -0.1, 0}, []float64{1, 0, 1}), B: tp.Rows([]float64{0}, []float64{0}, []float64{1})}
}

func TestWhatCannotBeMetIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		family solvers.Family
		limits solvers.Limits
		want   string
	}{
		{familyOf(scalar(1, 1), scalar(1, -1)), solvers.Limits{}, "for all 2 plants at once"},
		{familyOf(scalar(1, 1), oscillator()), solvers.Limits{}, "1×1 for plant 1, but 1×3 for plant 2"},
		{familyOf(oscillator()), solvers.Limits{MinDamping: 0.3}, "reached is 0.0497, where plant 1 has a mode at -0.1 ± 2i"},
		{familyOf(oscillator()), solvers.Limits{MinDecay: 0.3}, "reached is 0.0995, where plant 1 has a mode at -0.1 ± 2i"},
		{familyOf(oscillator()), solvers.Limits{MinDamping: 0.3, MinDecay: 0.3}, "also misses Limits.MinDecay 0.3, with a decay rate of 0.0995"},
		{familyOf(scalar(1, 1)), solvers.Limits{MinMargin: 1.9}, "the best disk margin reached is 0.82"},
		{familyOf(scalar(1, 1)), solvers.Limits{MinDamping: 1}, "from 0 to below 1"},
		{familyOf(), solvers.Limits{}, "no plants"},
	} {
		for _, goal := range []sparsity.Goal{dense, {Ball: sparsity.L0Ball, Budget: 2}} {
			r, err := c.family.Solve(t.Context(), nil, solvers.Settings{Goal: goal, Limits: c.limits})
			if r != nil || err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("with %+v: %v; want %q", c.limits, err, c.want)
			}
		}
	}
}

func TestTheSearchPassesOverGainsThatMissTheMargin(t *testing.T) {
	p := plant(t, "families/air_taxi_hover")
	for _, least := range []float64{0, 0.8} {
		r, err := solvers.SolveWithin(t.Context(), p, solvers.Prune{}, solvers.Settings{Limits: solvers.Limits{MinMargin: least}}, 2)
		testenv.Must(t, err)
		if margin := tp.Closed(t, tp.System(t, p), r.K).DiskMargin(); (margin >= 0.8) != (least > 0) || r.Nonzeros > 6 || r.Loss() > 2 {
			t.Errorf("with the limit %g: the margin %g, with %d nonzeros", least, margin, r.Nonzeros)
		}
	}
}

// With b = q = r = 1 the cost of k is (1 + k²)/2(k − a), and LQR's is a + √(a² + 1).
func TestCheckMeasuresEachPlantAgainstItsOwnLQRGain(t *testing.T) {
	f := familyOf(scalar(1, 1), scalar(2, 1))
	r, err := f.Check(t.Context(), []*mat.Dense{tp.Diagonal(3)}, dense)
	testenv.Must(t, err)
	first, second := 100*(2.5/(1+math.Sqrt2)-1), 100*(5/(2+math.Sqrt(5))-1)
	tp.Near(t, "the mean loss", r.Loss(), (first+second)/2, 1e-10)
	tp.Near(t, "the worst loss", r.WorstLoss(), second, 1e-10)
	r, err = f.Check(t.Context(), []*mat.Dense{tp.Diagonal(1.5)}, dense)
	if testenv.Must(t, err); r.Stable || !r.Plants[0].Stable || r.Plants[1].Stable {
		t.Errorf("a gain that is unstable on the second plant gave %+v", r)
	}
}

// BenchmarkFamilySize reports the time and the memory for each plant of a growing list.
func BenchmarkFamilySize(b *testing.B) {
	for _, count := range []int{10, 100, 1000} {
		f := familyOf(perturbed(tp.Source(1), load(b, "multiagent"), count, 0.05)...)
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			var stats runtime.MemStats
			live := func() float64 {
				runtime.GC()
				runtime.ReadMemStats(&stats)
				return float64(stats.HeapAlloc)
			}
			before, held := live(), 0.0
			r, err := f.Solve(b.Context(), nil, solvers.Settings{Progress: func(solvers.Progress) { held = max(held, live()-before) }})
			for testenv.Must(b, err); b.Loop(); {
				_, err = f.Solve(b.Context(), nil, solvers.Settings{})
				testenv.Must(b, err)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N*count), "ms/plant")
			b.ReportMetric(float64(r.Solves/count), "solves/plant")
			b.ReportMetric(held/1e3/float64(count), "kB/plant")
		})
	}
}

// The best gain merges pairs of poles here, so that the last stages cannot converge.
func TestALimitOnManyModesEndsAtAStageThatConverged(t *testing.T) {
	t.Parallel()
	f := familyOf(load(t, "springs:10"))
	r, err := f.Solve(t.Context(), nil, solvers.Settings{Goal: dense, Limits: solvers.Limits{MinDamping: 0.6}})
	testenv.Must(t, err)
	if damping, _ := reached(f, r); r.Status != solvers.Converged || r.Residual > 1e-4 || r.Iterations > 500 || damping < 0.6 || damping > 0.61 {
		t.Errorf("%s after %d iterations, with the damping %g and the residual %g", r.Status, r.Iterations, damping, r.Residual)
	}
}

// No gain moves the mode at −3, and LQR leaves the other at −1.
func TestAFarLimitIsRefusedWithWhatCanBeReached(t *testing.T) {
	p := &lqr.Problem{A: tp.Diagonal(0, -3), B: tp.Rows([]float64{1}, []float64{0})}
	_, err := solvers.Solve(t.Context(), p, nil, solvers.Settings{Goal: dense, Limits: solvers.Limits{MinDecay: 500}})
	if !errors.Is(err, solvers.ErrInfeasible) || !strings.Contains(err.Error(), "the best decay rate reached is 2.") {
		t.Error(err)
	}
}

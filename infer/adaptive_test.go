package infer_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func with(t testing.TB, net *infer.Network, options infer.Options, p *lqr.Problem) *solvers.Result {
	t.Helper()
	net, err := net.With(options)
	testenv.Must(t, err)
	result, err := net.Gain(p)
	testenv.Must(t, err)
	return result
}

func builtIn(t testing.TB, name string) *lqr.Problem {
	t.Helper()
	p, err := plants.Load(name)
	testenv.Must(t, err)
	return p
}

func TestUntrainedAdaptiveLayersAreTheSolverMetric(t *testing.T) {
	model, err := checkpoints.Untrained(nil, checkpoints.Adaptive, sparsity.Goal{}, 2)
	testenv.Must(t, err)
	net, err := infer.New(model)
	testenv.Must(t, err)
	p := builtIn(t, "biochem")
	for depth := 1; depth <= 8; depth++ {
		want, err := solvers.Solve(t.Context(), p, solvers.Metric{}, solvers.Settings{MaxIter: depth})
		testenv.Must(t, err)
		tp.Same(t, "K", with(t, net, infer.Options{Layers: depth}, p).K, want.K, 1e-10)
	}
}

// Without the corrections, ten such layers are off by 1e-3.
func TestTenPlainLayersAllButSolveAnEasyPlant(t *testing.T) {
	p := builtIn(t, "multiagent")
	want, errWant := solvers.Solve(t.Context(), p, nil, solvers.Settings{Tol: 1e-10})
	got, errGot := solvers.Solve(t.Context(), p, solvers.Metric{}, solvers.Settings{MaxIter: 10})
	testenv.Must(t, errors.Join(errWant, errGot))
	tp.Same(t, "K", got.K, want.K, 1e-4)
}

func TestGeneralRunsAtAnySizeGoalAndDepth(t *testing.T) {
	_, net := embedded(t, "general")
	forbidden := mat.NewDense(3, 3, []float64{0, 1, math.Inf(1), 2, 0, 1, 1, 3, 0})
	for name, goal := range map[string]sparsity.Goal{
		"springs:8": {Gamma: 0.2}, "multiagent": {Penalty: sparsity.Block, Gamma: 3}, "multiagent:3": {Gamma: 2, Weights: forbidden},
	} {
		p := builtIn(t, name)
		want, err := solvers.Solve(t.Context(), p, nil, solvers.Settings{Goal: goal})
		testenv.Must(t, err)
		got := with(t, net, infer.Options{Goal: &goal, Layers: 500}, p)
		if got.Status != solvers.Converged || got.Iterations > 60 || len(got.Warnings) > 0 {
			t.Errorf("%s: %s after %d layers, with the residual %g and %q", name, got.Status, got.Iterations, got.Residual, got.Warnings)
		}
		tp.Same(t, name, got.K, want.K, 1e-5)
		if short := with(t, net, infer.Options{Goal: &goal, Layers: 2}, p); short.Status != solvers.Approximate || short.Iterations != 2 {
			t.Errorf("%s: %s after %d of 2 layers", name, short.Status, short.Iterations)
		}
	}
	_, err := net.With(infer.Options{Goal: &sparsity.Goal{Ball: sparsity.L0Ball, Budget: 3}})
	testenv.WantError(t, err, "take a penalty")
	_, err = net.With(infer.Options{Gamma: new(-1.0)})
	testenv.WantError(t, err, "not negative")
	_, err = net.Gain(nil)
	testenv.WantError(t, err, "A and B")
}

func TestMetricLayersMoveWithAWarning(t *testing.T) {
	_, net := embedded(t, "multiagent-metric-10")
	for _, name := range []string{"multiagent", "multiagent:4"} {
		p := builtIn(t, name)
		want, err := solvers.Solve(t.Context(), p, nil, solvers.Settings{Goal: sparsity.Goal{Gamma: 0.5}})
		testenv.Must(t, err)
		got := with(t, net, infer.Options{Gamma: new(0.5)}, p)
		tp.Same(t, name, got.K, want.K, 1e-3)
		if !strings.Contains(strings.Join(got.Warnings, ""), "trained for the l1 penalty at 1 on 10×15 gains") {
			t.Errorf("%s: %q", name, got.Warnings)
		}
	}
	_, err := net.With(infer.Options{Layers: 11})
	testenv.WantError(t, err, "only adaptive ones repeat")
	_, net = embedded(t, "multiagent-fista-10")
	_, err = net.With(infer.Options{Gamma: new(0.5)})
	testenv.WantError(t, err, "only for the goal")
}

func TestAdaptiveLayersWarn(t *testing.T) {
	_, net := embedded(t, "general")
	// The second mode is unstable, and so faintly excited that the cost does not defend it.
	p := &lqr.Problem{A: tp.Diagonal(-1, 1), B: tp.Identity(2), Sx: tp.Diagonal(1, 1e-6)}
	for layers, want := range map[int]string{1: "no layer lowered the objective", 200: "near the stability boundary"} {
		if result := with(t, net, infer.Options{Layers: layers}, p); !result.Stable || !strings.Contains(strings.Join(result.Warnings, ""), want) {
			t.Errorf("%d layers: the abscissa %g and %q", layers, result.Abscissa, result.Warnings)
		}
	}
}

// inferFar runs the network on a plant of a kind that is in no training set, and
// checks the gain. It reports false for a plant whose start is not proved stable.
func inferFar(t testing.TB, net *infer.Network, seed int) bool {
	rng, variants := tp.Source(seed), tp.Variants()
	n := 2 + rng.IntN(9)
	m := 1 + rng.IntN(min(n, 4))
	p := variants[rng.IntN(len(variants))].Random(rng, n, m)
	switch seed % 3 {
	case 0:
		p = tp.Integrators(rng, n, m)
	case 1: // one disturbance, which hardly excites some modes
		b := tp.Matrix(rng, n, 1)
		p.Sx = tp.Product(b, b.T())
	}
	p = tp.InOtherUnits(rng, p, 3*rng.Float64())
	system, err := lqr.NewSystem(t.Context(), p)
	if err != nil {
		return false
	}
	var start lqr.Loop
	if start.Close(system, system.Start()) != nil || !start.Verified() {
		return false
	}
	size, cost := floats.Norm(start.Gain().RawMatrix().Data, 1), start.Cost()
	gamma := math.Pow(10, 5*rng.Float64()-3) * cost / size
	result := with(t, net, infer.Options{Gamma: &gamma}, p)
	stable := tp.Abscissa(p, result.K) < 0
	if p.E == nil && p.Dt == 0 && !(tp.Abscissa(p, result.K) < -1e-6) {
		stable = tp.ExactlyStable(p, result.K)
	}
	objective := tp.Closed(t, system, result.K).Cost() + gamma*floats.Norm(result.K.RawMatrix().Data, 1)
	if !stable || objective > (cost+gamma*size)*(1+1e-14) {
		t.Errorf("seed %d: stable %v, F from %v to %v, %d solves", seed, stable, cost+gamma*size, objective, result.Solves)
	}
	return true
}

func TestFarPlantsGetStableGainsThatAreNoWorse(t *testing.T) {
	_, net := embedded(t, "general")
	for seed := range 300 {
		inferFar(t, net, seed)
	}
}

// Run it with -benchtime 100000x for the figure in docs/results.md.
func BenchmarkFarPlants(b *testing.B) {
	_, net := embedded(b, "general")
	for seed := 0; b.Loop(); seed++ {
		for !inferFar(b, net, seed) {
			seed++
		}
	}
}

func BenchmarkTenLayers(b *testing.B) {
	for _, c := range [][2]string{{"multiagent-metric-10", "multiagent"}, {"general", "multiagent"}, {"general", "network:100"}} {
		_, net := embedded(b, c[0])
		p := builtIn(b, c[1])
		b.Run(c[0]+"/"+c[1], func(b *testing.B) {
			for b.Loop() {
				_, err := net.Gain(p)
				testenv.Must(b, err)
			}
		})
	}
}

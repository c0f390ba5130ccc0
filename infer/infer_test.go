package infer_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func embedded(t testing.TB, name string) (*checkpoints.Model, *infer.Network) {
	t.Helper()
	model, err := checkpoints.Load(name)
	testenv.Must(t, err)
	net, err := infer.New(model)
	testenv.Must(t, err)
	return model, net
}

func gain(t *testing.T, model *checkpoints.Model, p *lqr.Problem) *solvers.Result {
	t.Helper()
	net, err := infer.New(model)
	testenv.Must(t, err)
	result, err := net.Gain(p)
	testenv.Must(t, err)
	if result.Status != solvers.Approximate || !(tp.Abscissa(p, result.K) < 0) {
		t.Fatalf("%s, with the abscissa %g", result.Status, tp.Abscissa(p, result.K))
	}
	return result
}

func TestUntrainedMetricLayers(t *testing.T) {
	trained, _ := embedded(t, "multiagent-metric-10")
	best, err := solvers.Solve(t.Context(), trained.Plant, nil, solvers.Settings{Tol: 1e-11})
	testenv.Must(t, err)
	for depth, nmse := range map[int]float64{10: 2e-7, 30: 1e-15} {
		model, err := checkpoints.Untrained(trained.Plant, checkpoints.Metric, sparsity.Goal{}, depth)
		testenv.Must(t, err)
		tp.Same(t, "K", gain(t, model, model.Plant).K, best.K, math.Sqrt(nmse))
	}
}

func TestSafeguards(t *testing.T) {
	trained, _ := embedded(t, "multiagent-ista-10")
	p := trained.Plant
	for want, c := range map[string]struct {
		architecture checkpoints.Architecture
		goal         sparsity.Goal
		last         checkpoints.Weights
	}{
		"was unstable, so this is one backtracked ista": {checkpoints.FISTA, sparsity.Goal{}, checkpoints.Weights{W1: 0.01, W2: 1e9}},
		"worse than its start":                          {checkpoints.FISTA, sparsity.Goal{}, checkpoints.Weights{W1: -0.3}},
		"was unstable, so this is one backtracked ispa": {checkpoints.ISPA, sparsity.Goal{Ball: sparsity.L0Ball, Budget: 6}, checkpoints.Weights{W1: 0.01}},
	} {
		model, err := checkpoints.Untrained(p, c.architecture, c.goal, 12)
		testenv.Must(t, err)
		for i := range model.Layers {
			model.Layers[i].W3 = 0.9 // mixing leaves every entry nonzero
		}
		model.Layers[11] = c.last
		result := gain(t, model, p)
		if len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], want) || result.Nonzeros > int(cmp.Or(c.goal.Budget, 120)) {
			t.Errorf("%d nonzeros and %q, want %q", result.Nonzeros, result.Warnings, want)
		}
	}

	if result := gain(t, trained, p); len(result.Warnings) > 0 || !(result.Residual > 0) {
		t.Errorf("the nominal plant has the residual %g and %q", result.Residual, result.Warnings)
	}
	for seed := range 30 {
		far := *p
		far.A = tp.Along(p.A, 1, tp.Matrix(tp.Source(seed), 15, 15))
		if result := gain(t, trained, &far); !strings.Contains(strings.Join(result.Warnings, ""), "far from the training set") {
			t.Errorf("seed %d: %q", seed, result.Warnings)
		}
	}
}

func TestRefine(t *testing.T) {
	model, net := embedded(t, "multiagent-fista-30")
	for _, method := range []solvers.Method{nil, solvers.ISTA{}} {
		for _, residual := range []float64{10, 1e-6} {
			r, err := net.RefineWith(t.Context(), model.Plant, method, infer.Refinement{Residual: residual})
			testenv.Must(t, err)
			if r.Status != solvers.Converged || r.Residual > residual || (r.Iterations == 0) != (residual == 10) {
				t.Errorf("%s to %g: %s at %g after %d", r.Method, residual, r.Status, r.Residual, r.Iterations)
			}
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := net.Refine(ctx, model.Plant, nil); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestBadPlants(t *testing.T) {
	model, net := embedded(t, "multiagent-fista-10")
	_, err := net.Gain(tp.Random(tp.Source(1), 4, 2))
	testenv.WantError(t, err, "15 states and 10 inputs", "has 4 and 2")
	_, err = net.Gain(nil)
	testenv.WantError(t, err, "A and B")
	p := *model.Plant
	p.A = tp.Along(p.A, math.NaN(), p.A)
	_, err = net.Gain(&p)
	testenv.WantError(t, err, "NaN")
}

func TestConcurrentUseGivesTheSameGains(t *testing.T) {
	for _, name := range []string{"multiagent-fista-10", "multiagent-metric-10"} {
		model, net := embedded(t, name)
		var callers sync.WaitGroup
		for seed := range 8 {
			p := *model.Plant
			p.A = tp.Along(p.A, 0.05, tp.Matrix(tp.Source(seed), 15, 15))
			want := gain(t, model, &p).K
			callers.Go(func() {
				for range 5 {
					if got, err := net.Gain(&p); err != nil || !mat.Equal(got.K, want) {
						t.Errorf("%s, seed %d: another gain, or %v", name, seed, err)
					}
				}
			})
		}
		callers.Wait()
	}
}

func TestDoesNotLinkGorgonia(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".", "../plants").Output()
	if err != nil || !strings.Contains(string(out), "sparselqr/solvers") || strings.Contains(string(out), "gorgonia") {
		t.Errorf("%v\n%s", err, out)
	}
}

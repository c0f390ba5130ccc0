package solvers_test

import (
	"errors"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

var denseGoal = solvers.Settings{Goal: sparsity.Goal{Penalty: sparsity.L1}}

func withOutputs(t *testing.T, name string) *lqr.Problem {
	t.Helper()
	p, _, err := plants.Read(testenv.Shared(t, "compleib/"+name+".json")[0], plants.Options{OutputFeedback: true})
	testenv.Must(t, err)
	return p
}

func TestOutputFeedbackOnCOMPleib(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]float64{
		"ac1": 20.02885, "he1": 13.31146, "rea1": 3.483648, "nn1": 1738.152, "nn10": 31683.53, "nn12": 406.8349,
		"roc1": 12278.13, "roc3": 326782.4, "roc6": 431.6731,
	} {
		t.Run(name, func(t *testing.T) {
			r := solve(t, withOutputs(t, name), nil, denseGoal)
			if r.Status != solvers.Converged || r.Cost > want*(1+5e-7) {
				t.Errorf("%s at %.9g, want %.7g", r.Status, r.Cost, want)
			}
		})
	}
	_, err := solvers.Solve(t.Context(), withOutputs(t, "nn3"), nil, denseGoal)
	if testenv.WantError(t, err, "no proof"); !errors.Is(err, solvers.ErrInfeasible) {
		t.Errorf("%v is not ErrInfeasible", err)
	}
}

func TestSampledAndCrossWeightedReferenceValues(t *testing.T) {
	p := load(t, "multiagent")
	crossed := *p
	crossed.N = new(mat.Dense)
	crossed.N.Scale(0.1, p.B)
	sampled := func(h float64) *lqr.Problem {
		q, err := lqr.Sample(p, h)
		testenv.Must(t, err)
		return q
	}
	for _, c := range []struct {
		p         *lqr.Problem
		objective float64
		nonzeros  int
	}{{sampled(0.05), 162.2193585, 58}, {sampled(0.001), 163.6823405, 52}, {&crossed, 146.9716482, 52}, {sampled(1e-6), 163.730371, 52}} {
		r, tol := solve(t, c.p, nil, solvers.Settings{}), 1e-9
		if c.p.Dt == 1e-6 { // the continuous design
			tol = 1e-6
		}
		if tp.Near(t, "F", r.Objective, c.objective, tol); r.Nonzeros != c.nonzeros || r.Status != solvers.Converged {
			t.Errorf("dt = %g: %s with %d nonzeros", c.p.Dt, r.Status, r.Nonzeros)
		}
	}
}

func TestEveryMethodOnEveryKindOfPlant(t *testing.T) {
	t.Parallel()
	for i, variant := range tp.Variants() {
		t.Run(fmt.Sprint(variant), func(t *testing.T) {
			p := variant.Random(tp.Source(i), 5, 2)
			settings := solvers.Settings{Goal: sparsity.Goal{Gamma: 0.2}, Residual: 1e-4, MaxIter: 50000}
			want := solve(t, p, nil, settings)
			for _, method := range []solvers.Method{solvers.ISTA{Rho: 5}, solvers.FISTA{}, solvers.BarzilaiBorwein{}, solvers.ADMM{Rho: 20}} {
				if r := solve(t, p, method, settings); r.Status != solvers.Converged || tp.Error(r.K, want.K) > 1e-3 {
					t.Errorf("%s is %s, off by %g", r.Method, r.Status, tp.Error(r.K, want.K))
				}
			}
			best := solve(t, p, nil, budget(sparsity.SensorBall, 2))
			for _, method := range []solvers.Method{solvers.GraSP{}, solvers.ISPA{}} {
				if r := solve(t, p, method, budget(sparsity.SensorBall, 2)); r.Status != solvers.Converged && r.Warnings == nil || r.Cost < best.Cost*(1-1e-9) {
					t.Errorf("%s is %s at %g, against prune's %g", r.Method, r.Status, r.Cost, best.Cost)
				}
			}
			within, err := solvers.SolveWithin(t.Context(), p, solvers.Prune{}, budget(sparsity.SensorBall, 0), best.Loss()*(1+1e-6))
			if testenv.Must(t, err); within.Level > 2 {
				t.Errorf("%g sensors for a loss that two meet", within.Level)
			}
			if _, err = solvers.Solve(t.Context(), p, solvers.LQR{}, solvers.Settings{}); p.C == nil {
				testenv.Must(t, err)
			} else {
				testenv.WantError(t, err, "output feedback")
			}
		})
	}
}

// A sensor that repeats another is not worth buying, and does no harm.
func TestRedundantSensors(t *testing.T) {
	rng := tp.Source(1)
	p := tp.Random(rng, 4, 2)
	p.C = tp.Rows([]float64{1, 0, 0, 0}, []float64{0, 1, 1, 0}, []float64{2, 0, 0, 0}, []float64{0, 0, 1, 0}, []float64{0, 0, 0, 1}, []float64{0, 1, 0, 0})
	if r := solve(t, p, nil, denseGoal); r.Status != solvers.Converged || r.Loss() > 1e-9 || len(r.Warnings) > 0 {
		t.Errorf("all sensors: %s at %g%%, with %q", r.Status, r.Loss(), r.Warnings)
	}
	r, err := solvers.SolveWithin(t.Context(), p, solvers.Prune{}, budget(sparsity.SensorBall, 0), 1e-6)
	if testenv.Must(t, err); r.Level != 4 || r.Status != solvers.Converged {
		t.Errorf("%s with %g sensors", r.Status, r.Level)
	}
	if r := solve(t, p, nil, solvers.Settings{Goal: sparsity.Goal{Gamma: 0.05}}); r.Status != solvers.Converged || mat.Norm(r.K.ColView(0), 1) != 0 {
		t.Errorf("the l1 penalty is %s, and should prefer the stronger twin: %v", r.Status, r.K)
	}
}

package lqr_test

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// ladder returns a stiff LC ladder with lossy inductors, sampled by the trapezoidal rule.
// It is stable, with poles near −1 that lie about 1e-8 inside the unit circle.
func ladder(t *testing.T, seed int) *lqr.Problem {
	const n, period, resistance, inductance, capacitance = 32, 1e-4, 0.01, 1e-4, 3e-10
	rng, a := tp.Source(seed), mat.NewDense(n, n, nil)
	for i := range n {
		storage, loss := inductance*math.Pow(10, -2*rng.Float64()), resistance
		if i%2 == 1 {
			storage, loss = capacitance*math.Pow(10, 2*rng.Float64()), 0
		}
		if a.Set(i, i, -loss/storage); i > 0 {
			a.Set(i, i-1, 1/storage)
		}
		if i < n-1 {
			a.Set(i, i+1, -1/storage)
		}
	}
	p := &lqr.Problem{A: new(mat.Dense), B: tp.Matrix(rng, n, 2), Dt: period}
	testenv.Must(t, p.A.Solve(tp.Along(tp.Identity(n), -period/2, a), tp.Along(tp.Identity(n), period/2, a)))
	return p
}

func TestStiffSampledLadder(t *testing.T) {
	for seed := range 2 {
		p := ladder(t, seed)
		s := tp.System(t, p)
		x, k := s.Riccati(), s.Gain()
		closed := tp.ClosedLoop(p, k)
		weight := tp.Along(tp.Identity(p.States()), 1, tp.Product(k.T(), k))
		tp.Same(t, "Q + K'RK + Acl'X Acl", tp.Along(weight, 1, tp.Product(closed.T(), x, closed)), x, 1e-11)
		tp.Same(t, "RK", k, tp.Product(p.B.T(), x, closed), 1e-3)
		if abscissa := tp.Abscissa(p, k); !(abscissa < 0) {
			t.Errorf("seed %d: the abscissa is %g", seed, abscissa)
		}
	}
}

// With R = I, R + B'XB is definite for every X that could be the solution.
func TestADefiniteRIsNeverBlamed(t *testing.T) {
	refused := 0
	for _, seed := range []int{1, 4, 7} {
		p := ladder(t, seed)
		p.A.Scale(1.0002, p.A)
		if _, err := lqr.NewSystem(t.Context(), p); err != nil {
			if refused++; strings.Contains(err.Error(), "singular") {
				t.Errorf("seed %d: %v", seed, err)
			}
		}
	}
	if refused == 0 {
		t.Error("no plant was hard enough to be refused")
	}
}

func TestSharedGrids(t *testing.T) {
	t.Parallel()
	for name, cost := range map[string]float64{"ieee5": 8.17723957e9, "ieee18": 1.25248595e11} {
		p, _, err := plants.Read(testenv.Shared(t, "grids/"+name)[0], plants.Options{Vars: map[string]string{"dt": "-1"}})
		testenv.Must(t, err)
		tp.Near(t, name, tp.System(t, p).Cost(), cost, 1e-8)
	}
}

// Each plant is solved as it is and, if continuous, also sampled.
func TestSharedPlantsAreSolvedOrRefusedForACause(t *testing.T) {
	t.Parallel()
	const period = 1e-4
	causes := map[string]string{
		"carex_1_3.json": "Q is indefinite", "carex_1_4.json": "Q is indefinite",
		"darex_1_2.json": "Q is indefinite", "darex_1_4.json": "Q is indefinite",
		"cross_weight_indefinite.json":      "[Q N; N' R] is indefinite",
		"cartpole_unweighted_position.json": "Q does not see the mode at 0",
		"discrete_singular_r.json":          "the cost does not see the mode at +1",
		"unstabilisable.json":               "B cannot reach the mode at +1",
		"nearly_uncontrollable_7.json":      "did not converge",
	}
	for _, folder := range []string{"plants", "compleib", "darex", "families", "cases", "reports"} {
		for _, path := range testenv.Shared(t, folder+"/*.json*") {
			problems, _, err := plants.ReadAll(path, plants.Options{})
			testenv.Must(t, err)
			for i, p := range problems {
				_, err := lqr.NewSystem(t.Context(), p)
				if cause, refused := causes[filepath.Base(path)]; refused {
					testenv.WantError(t, err, cause)
					continue
				}
				if sampled, overflow := lqr.Sample(p, period); err == nil && overflow == nil {
					_, err = lqr.NewSystem(t.Context(), sampled)
				}
				if err != nil {
					t.Errorf("%s, plant %d: %v", path, i+1, err)
				}
			}
		}
	}
}

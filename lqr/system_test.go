package lqr_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

func TestLQRCostsOfTheBuiltInPlants(t *testing.T) {
	for name, want := range map[string]float64{
		"multiagent": 123.1417837, "biochem": 653.7485668, "springs:10": 45.01865474, "springs:50": 230.7099366,
	} {
		p, err := plants.Load(name)
		testenv.Must(t, err)
		tp.Near(t, name, tp.System(t, p).Cost(), want, 1e-9)
	}
}

// transformed returns p in the states Tx and in time that runs speed times faster.
func transformed(t *testing.T, p *lqr.Problem, basis, inverse *mat.Dense, speed float64) *lqr.Problem {
	t.Helper()
	product := func(scale float64, factors ...mat.Matrix) *mat.Dense {
		var d mat.Dense
		d.Product(factors...)
		d.Scale(scale, &d)
		return &d
	}
	q := &lqr.Problem{A: product(speed, basis, p.A, inverse), B: product(speed, basis, p.B), Q: product(1, inverse.T(), p.Q, inverse), R: p.R}
	if p.Sx != nil {
		q.Sx = product(1, basis, p.Sx, basis.T())
	}
	return q
}

func TestRescalingStatesAndTime(t *testing.T) {
	for seed := range 300 {
		rng := tp.Source(seed)
		n := 1 + rng.IntN(10)
		p := tp.Random(rng, n, 1+rng.IntN(3))
		factor := func() float64 { return math.Pow(10, 12*rng.Float64()-6) }
		units, inverse, speed := make([]float64, n), make([]float64, n), factor()
		for i := range units {
			units[i] = factor()
			inverse[i] = 1 / units[i]
		}
		plain, scaled := tp.System(t, p), tp.System(t, transformed(t, p, tp.Diagonal(units...), tp.Diagonal(inverse...), speed))
		tol := max(1e-10, 1e-13*plain.Cost()) // a huge cost marks a plant that is all but uncontrollable
		var k mat.Dense
		k.Mul(scaled.Gain(), tp.Diagonal(units...))
		tp.Same(t, "K", &k, plain.Gain(), tol)
		tp.Near(t, "the LQR cost", speed*scaled.Cost(), plain.Cost(), tol)
		loop := tp.Closed(t, scaled, scaled.Gain())
		tp.Near(t, "the loop's cost", speed*loop.Cost(), plain.Cost(), tol)
		if !loop.Verified() {
			t.Errorf("seed %d: the poles do not confirm stability", seed)
		}
	}
}

func TestInvalidProblems(t *testing.T) {
	for _, c := range []struct {
		change func(p *lqr.Problem)
		want   string
	}{
		{func(p *lqr.Problem) { p.B = nil }, "both A and B"},
		{func(p *lqr.Problem) { p.A = new(mat.Dense) }, "both A and B"},
		{func(p *lqr.Problem) { p.A = mat.NewDense(2, 3, nil) }, "A is 2×3"},
		{func(p *lqr.Problem) { p.B = mat.NewDense(3, 2, nil) }, "B is 3×2"},
		{func(p *lqr.Problem) { p.Q = tp.Diagonal(1) }, "Q is 1×1"},
		{func(p *lqr.Problem) { p.R = tp.Diagonal(1) }, "R is 1×1"},
		{func(p *lqr.Problem) { p.A.Set(1, 0, math.NaN()) }, "A has NaN in row 2, column 1"},
		{func(p *lqr.Problem) { p.Sx.Set(0, 0, math.Inf(1)) }, "Sx has +Inf"},
		{func(p *lqr.Problem) { p.Q.Set(0, 1, 9) }, "Q is not symmetric"},
		{func(p *lqr.Problem) { p.Q = tp.Diagonal(1, -0.25) }, "Q is indefinite: it has the eigenvalue -0.25"},
		{func(p *lqr.Problem) { p.Sx = tp.Diagonal(1, -1e-9) }, "Sx is indefinite"},
		{func(p *lqr.Problem) { p.Sx = tp.Diagonal(0, 0) }, "Sx is zero"},
		{func(p *lqr.Problem) { p.R = tp.Diagonal(1, 0) }, "R is not positive definite"},
		{func(p *lqr.Problem) { p.R = tp.Rows([]float64{1, 1}, []float64{1, 1}) }, "R is not positive definite"},
	} {
		p := tp.Random(tp.Source(1), 2, 2)
		c.change(p)
		_, err := lqr.NewSystem(t.Context(), p)
		testenv.WantError(t, err, c.want)
	}
}

func TestRoundOffInTheWeightsIsForgiven(t *testing.T) {
	p := tp.Random(tp.Source(1), 2, 1)
	p.Q = tp.Rows([]float64{1, 1 + 4e-16}, []float64{1, 1 - 4e-16})
	x := tp.System(t, p).Riccati()
	if !mat.Equal(x, x.T()) {
		t.Error("X is not exactly symmetric")
	}
}

// TestHiddenModes puts a mode that B or Q misses beside a sound plant, in its
// own states and in a random basis.
func TestHiddenModes(t *testing.T) {
	oscillator, chain := tp.Rows([]float64{0, 2}, []float64{-2, 0}), tp.Rows([]float64{0, 1}, []float64{0, 0})
	for _, c := range []struct {
		mode      *mat.Dense
		unreached bool
		want      string // "" if there is a solution
	}{
		{tp.Diagonal(1.5), true, "B cannot reach the mode at +1.5 in state 4"},
		{tp.Diagonal(0), true, "B cannot reach the mode at 0 in state 4"},
		{oscillator, true, "B cannot reach the mode at 0 ± 2i in states 4, 5"},
		{tp.Diagonal(-1e-3), true, ""},
		{tp.Diagonal(0), false, "Q does not see the mode at 0 in state 4"},
		{oscillator, false, "Q does not see the mode at 0 ± 2i in states 4, 5"},
		{chain, false, "Q does not see the mode at 0 in state 4"},
		{tp.Diagonal(-1e-3), false, ""},
		{tp.Diagonal(2), false, ""}, // the cheapest stable gain mirrors it
	} {
		for seed := range 25 {
			rng, n := tp.Source(seed), 3+c.mode.RawMatrix().Rows
			p := tp.Random(rng, n, 2)
			p.Sx = nil
			for i := 3; i < n; i++ {
				for j := range n {
					if c.unreached {
						p.A.Set(i, j, 0)
						p.B.Set(i, j%2, 0)
					} else {
						p.A.Set(j, i, 0)
						p.Q.Set(i, j, 0)
						p.Q.Set(j, i, 0)
					}
				}
			}
			p.A.Slice(3, n, 3, n).(*mat.Dense).Copy(c.mode)
			want := c.want
			if seed >= 5 {
				var inverse mat.Dense
				basis := tp.Definite(rng, n)
				testenv.Must(t, inverse.Inverse(basis))
				p = transformed(t, p, basis, &inverse, 1)
				want, _, _ = strings.Cut(want, " in state")
			}
			s, err := lqr.NewSystem(t.Context(), p)
			switch {
			case want == "" && (err != nil || !(tp.Abscissa(p, s.Gain()) < -1e-4)):
				t.Errorf("mode %v, seed %d: no stable gain: %v", c.mode.RawMatrix().Data, seed, err)
			case want != "" && (!errors.Is(err, lqr.ErrNoSolution) || !strings.Contains(err.Error(), want)):
				t.Errorf("seed %d: got %v, want %q", seed, err, want)
			}
		}
	}
}

func TestCancelledRiccati(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := lqr.NewSystem(ctx, tp.Random(tp.Source(1), 5, 2)); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestLyapunov(t *testing.T) {
	a, identity := tp.Rows([]float64{1, 0.5}, []float64{1, 0}), tp.Diagonal(1, 1)
	x, err := lqr.Lyapunov(a, identity)
	testenv.Must(t, err)
	tp.Same(t, "X of A'X + XA", x, tp.Rows([]float64{0.5, -1}, []float64{-1, 0.75}), 1e-14)
	x, err = lqr.Lyapunov(mat.DenseCopyOf(a.T()), identity)
	testenv.Must(t, err)
	tp.Same(t, "X of AX + XA'", x, tp.Rows([]float64{-0.25, -0.5}, []float64{-0.5, 1.5}), 1e-14)

	for _, singular := range []*mat.Dense{tp.Rows([]float64{0, 1}, []float64{-1, 0}), tp.Diagonal(3, -3), tp.Diagonal(0, 0)} {
		if _, err := lqr.Lyapunov(singular, identity); !errors.Is(err, lqr.ErrSingular) {
			t.Errorf("%v: %v", singular.RawMatrix().Data, err)
		}
	}
	_, err = lqr.Lyapunov(a, tp.Diagonal(1))
	testenv.WantError(t, err, "one size")

	a = tp.Rows([]float64{0, 1}, []float64{-0.5, -0.1})
	for range 3 {
		x, err = lqr.Lyapunov(a, identity)
		testenv.Must(t, err)
		tp.Near(t, "the squared H2 norm", x.At(1, 1), 15, 1e-13)
	}
	if !slices.Equal(a.RawMatrix().Data, []float64{0, 1, -0.5, -0.1}) || !mat.Equal(identity, tp.Diagonal(1, 1)) {
		t.Error("an input was modified")
	}
}

type reference struct {
	Gain  jsonmat.Matrix `json:"K_ref"`
	Exact jsonmat.Matrix `json:"X_exact"`
}

func loadWithReference(t *testing.T, path string) (p *lqr.Problem, ref reference) {
	t.Helper()
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	testenv.Must(t, json.Unmarshal(text, &ref))
	p, err = plants.Load(path)
	testenv.Must(t, err)
	return p, ref
}

func TestCasesFromBugReports(t *testing.T) {
	refusals := map[string]string{
		"cartpole_unweighted_position.json": "Q does not see the mode at 0 in state 3",
		"unstabilisable.json":               "B cannot reach the mode at +1 in state 1",
		"nearly_uncontrollable_7.json":      "ill-conditioned",
	}
	paths, _ := filepath.Glob("testdata/cases/*.json")
	if len(paths) != 11 {
		t.Fatalf("found %d cases", len(paths))
	}
	for _, path := range paths {
		p, ref := loadWithReference(t, path)
		s, err := lqr.NewSystem(t.Context(), p)
		if want, refused := refusals[filepath.Base(path)]; refused {
			testenv.WantError(t, err, want)
			continue
		}
		testenv.Must(t, err)
		if ref.Gain.Dense != nil {
			tp.Same(t, path, s.Gain(), ref.Gain.Dense, 1e-8)
		}
		if !tp.Closed(t, s, s.Gain()).Verified() || !mat.Equal(s.Riccati(), s.Riccati().T()) {
			t.Errorf("%s: the loop is not stable, or X not symmetric", path)
		}
	}
}

func TestSharedCAREX(t *testing.T) {
	exact := 0
	for _, path := range testenv.Shared(t, "plants/carex_*.json") {
		p, ref := loadWithReference(t, path)
		s, err := lqr.NewSystem(t.Context(), p)
		if name := filepath.Base(path); name == "carex_1_3.json" || name == "carex_1_4.json" {
			testenv.WantError(t, err, "Q is indefinite", "eigenvalue -0.")
			continue
		}
		testenv.Must(t, err)
		if ref.Exact.Dense != nil {
			exact++
			t.Logf("%s: %.1e", filepath.Base(path), tp.Error(s.Riccati(), ref.Exact.Dense))
			tp.Same(t, path, s.Riccati(), ref.Exact.Dense, 1e-12)
		}
	}
	if exact == 0 {
		t.Error("no plant has X_exact")
	}
}

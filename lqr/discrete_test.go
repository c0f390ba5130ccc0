package lqr_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

// solved reads a plant with its reference gain and Riccati solution.
func solved(t *testing.T, path string) (p *lqr.Problem, k, x *mat.Dense) {
	var f struct {
		A, B, Q, R, N jsonmat.Matrix
		Dt            float64
		X             jsonmat.Matrix `json:"X_ref"`
		reference
	}
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	testenv.Must(t, json.Unmarshal(text, &f))
	return &lqr.Problem{A: f.A.Dense, B: f.B.Dense, Q: f.Q.Dense, R: f.R.Dense, N: f.N.Dense, Dt: f.Dt}, f.Gain.Dense, cmp.Or(f.Exact.Dense, f.X.Dense)
}

func TestReports(t *testing.T) {
	for name, refusal := range map[string]string{
		"cross_weight_definite":   "",
		"cross_weight_indefinite": "[Q N; N' R] is indefinite",
		"deadbeat_nilpotent":      "",
		"discrete_singular_r":     "R is singular, and the cost does not see the mode at +1",
	} {
		p, k, _ := solved(t, "testdata/reports/"+name+".json")
		if refusal == "" {
			tp.Same(t, name, tp.System(t, p).Gain(), k, 1e-14)
			continue
		}
		_, err := lqr.NewSystem(t.Context(), p)
		testenv.WantError(t, err, refusal)
	}
}

func TestDeadbeatRatesAreFinite(t *testing.T) {
	p, k, _ := solved(t, "testdata/reports/deadbeat_nilpotent.json")
	s := tp.System(t, p)
	tp.Same(t, "X", s.Riccati(), tp.Diagonal(1, 2), 1e-15)
	loop := tp.Closed(t, s, k)
	tp.Near(t, "the margin", loop.Margin(), 52*math.Ln2, 1e-15)
	tp.Near(t, "the speed", loop.Speed(), loop.Margin(), 0)
	if radius, ok := loop.SpectralRadius(); radius != 0 || !ok || !loop.Verified() || s.Boundary() != lqr.UnitCircle {
		t.Errorf("the radius is %g, %t", radius, ok)
	}
}

func TestSharedRobots(t *testing.T) {
	for _, path := range testenv.Shared(t, "reports/robot*.json") {
		p, k, _ := solved(t, path)
		s := tp.System(t, p)
		t.Logf("%s: %.1e", filepath.Base(path), tp.Error(s.Gain(), k))
		tolerance := 5e-8 // what MATLAB reaches on the discrete one
		if p.Dt == 0 {
			tolerance = 1e-6 // continuous time has no residuals in twice the precision
		}
		tp.Same(t, path, s.Gain(), k, tolerance)
		loop := tp.Closed(t, s, s.Gain())
		if radius, ok := loop.SpectralRadius(); !loop.Verified() || ok && math.Abs(radius-0.999927) > 5e-7 {
			t.Errorf("%s: verified %t, with the radius %g", path, loop.Verified(), radius)
		}
	}
}

func TestSharedDAREX(t *testing.T) {
	for _, path := range testenv.Shared(t, "darex/*.json") {
		p, k, x := solved(t, path)
		s, err := lqr.NewSystem(t.Context(), p)
		name := filepath.Base(path)
		if name == "darex_1_2.json" || name == "darex_1_4.json" {
			testenv.WantError(t, err, "Q is indefinite")
			continue
		}
		if err != nil {
			t.Error(name, err)
			continue
		}
		t.Logf("%s: %.1e", name, tp.Error(s.Riccati(), x))
		tp.Same(t, name+" X", s.Riccati(), x, 1e-14)
		tp.Same(t, name+" K", s.Gain(), k, 1e-12)
	}
}

// The plain recursion X ← Q + A'XA − K'SK is the twin.
func TestSingularAAndR(t *testing.T) {
	for seed := range 24 {
		rng := tp.Source(seed)
		p := tp.Variant{Discrete: true}.Random(rng, 5, 3)
		p.A.SetRow(0, make([]float64, 5))
		root := tp.Matrix(rng, 3, 1+seed%2)
		p.R = tp.Along(tp.Product(root, root.T()), []float64{0, 1e-14, 1e-9}[seed%3], tp.Identity(3))
		x := p.Q
		for range 400 {
			var k mat.Dense
			testenv.Must(t, k.Solve(tp.Along(p.R, 1, tp.Product(p.B.T(), x, p.B)), tp.Product(p.B.T(), x, p.A)))
			acl := tp.ClosedLoop(p, &k)
			x = tp.Along(tp.Along(p.Q, 1, tp.Product(k.T(), p.R, &k)), 1, tp.Product(acl.T(), x, acl))
		}
		tp.Same(t, "X", tp.System(t, p).Riccati(), x, 1e-11)
	}
}

func TestRefusalsOfTheOptionalParts(t *testing.T) {
	one, first, second := tp.Identity(1), tp.Rows([]float64{1}, []float64{0}), tp.Rows([]float64{0}, []float64{1})
	turn := tp.Rows([]float64{0.6, 0.8}, []float64{-0.8, 0.6})
	for want, p := range map[string]*lqr.Problem{
		"Dt is -1":                    {A: one, B: one, Dt: -1},
		"Dt is NaN":                   {A: one, B: one, Dt: math.NaN()},
		"N is 2×1":                    {A: one, B: one, N: first},
		"E is 2×1":                    {A: one, B: one, E: first},
		"C is 2×2":                    {A: one, B: one, C: turn},
		"C is zero":                   {A: one, B: one, C: tp.Diagonal(0)},
		"E is singular":               {A: turn, B: first, E: tp.Diagonal(1, 0)},
		"or nearly so":                {A: turn, B: first, E: tp.Rows([]float64{1, 1}, []float64{1, 1 + 1e-14})},
		"smallest eigenvalue is -1":   {A: one, B: one, R: tp.Diagonal(-1), Dt: 1},
		"R + B'XB is singular":        {A: one, B: tp.Rows([]float64{1, 1}), R: tp.Diagonal(0, 0), Dt: 1},
		"reach the mode at -2 in":     {A: tp.Diagonal(-2, 0.5), B: second, Dt: 1},
		"reach the mode at +1 in":     {A: tp.Diagonal(1, 3), B: second, R: tp.Diagonal(0), Dt: 1},
		"see the mode at -1 in":       {A: tp.Diagonal(-1, 0.5), B: tp.Identity(2), Q: tp.Diagonal(0, 1), Dt: 1},
		"see the mode at +0.6 ± 0.8i": {A: turn, B: first, Q: tp.Diagonal(0, 0), Dt: 1},
		"N, the cost does not see":    {A: one, B: one, N: one},
	} {
		_, err := lqr.NewSystem(t.Context(), p)
		testenv.WantError(t, err, want)
	}
}

// With the cost (Cx + u)² and a stable A − BC, the gain C costs nothing.
func TestCrossWeightThatCancelsTheCost(t *testing.T) {
	for seed := range 600 {
		rng := tp.Source(seed)
		p, c := tp.Variant{Discrete: seed%2 == 0}.Random(rng, 4, 2), tp.Matrix(rng, 2, 4)
		p.A = tp.Along(tp.ClosedLoop(p, tp.System(t, p).Gain()), 1, tp.Product(p.B, c))
		p.Q, p.N = tp.Product(c.T(), p.R, c), tp.Product(c.T(), p.R)
		tp.Same(t, "the gain", tp.System(t, p).Gain(), c, 1e-10)

		// If it leaves a pole on the boundary, no stable gain is best.
		marginal := tp.Diagonal(0, -1, -2, -3)
		if p.Dt != 0 {
			marginal = tp.Diagonal(1, 0.5, 0, -0.5)
		}
		p.A = tp.Along(marginal, 1, tp.Product(p.B, c))
		_, err := lqr.NewSystem(t.Context(), p)
		testenv.WantError(t, err, "does not see the mode")
	}
}

func TestDescriptorInAnyUnits(t *testing.T) {
	rng := tp.Source(3)
	p := tp.Variant{Descriptor: true}.Random(rng, 4, 2)
	want, rows := tp.System(t, p).Cost(), tp.Diagonal(1e-20, 1, 1e15, 1e3)
	p = tp.InOtherUnits(rng, p, 8)
	p.A, p.B, p.E = tp.Product(rows, p.A), tp.Product(rows, p.B), tp.Product(rows, p.E)
	tp.Near(t, "the cost", tp.System(t, p).Cost(), want, 1e-12)
}

func TestStein(t *testing.T) {
	for seed, n := range []int{1, 2, 3, 5, 8, 13, 30} {
		for _, radius := range []float64{0, 0.4, 3} { // an unstable matrix takes the Schur form
			rng := tp.Source(seed)
			a := tp.Matrix(rng, n, n)
			a.Scale(radius/math.Sqrt(float64(n)), a)
			for _, w := range []*mat.Dense{tp.Matrix(rng, n, n), tp.Definite(rng, n)} {
				x, err := lqr.Stein(a, w)
				testenv.Must(t, err)
				tp.Same(t, "A'XA + W", tp.Along(w, 1, tp.Product(a.T(), x, a)), x, 1e-13)
			}
		}
	}
	_, err := lqr.Stein(tp.Diagonal(2, 0.5), tp.Identity(2))
	if testenv.WantError(t, err, "multiply to one"); !errors.Is(err, lqr.ErrSingular) {
		t.Errorf("got %v", err)
	}
}

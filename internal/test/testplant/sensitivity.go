package testplant

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// Sensitivity fails the test unless err is nil, and g is the gradient of f at p. It compares
// g with finite differences, along a random direction in each matrix.
func Sensitivity(t testing.TB, what string, p *lqr.Problem, g *lqr.Sensitivity, err error, f func(*lqr.Problem) float64) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
	rng, value := Source(1), f(p)
	gradients := parts.Of(&lqr.Problem{A: g.A, B: g.B, Q: g.Q, R: g.R, Sx: g.Sx, N: g.N, E: g.E, C: g.C})
	for _, part := range parts.All {
		if part.Matrix == nil {
			continue
		}
		rows, cols := part.Shape(parts.Of(p))
		at, gradient, v := part.Get(parts.Of(p)), part.Get(gradients), Matrix(rng, rows, cols)
		switch {
		case at == nil && part.Unset == parts.Identity:
			at = Identity(rows)
		case at == nil && part.Name == "N":
			at = mat.NewDense(rows, cols, nil)
		}
		if (at == nil) != (gradient == nil) {
			t.Fatalf("%s: %s is %v, and its gradient is %v", what, part.Name, at, gradient)
		} else if at == nil {
			continue
		}
		if part.Unset == parts.Identity {
			v = Along(v, 1, mat.DenseCopyOf(v.T()))
			Same(t, what+": the transposed gradient for "+part.Name, gradient.T(), gradient, 1e-10)
		}
		want := Slope(func(h float64) float64 {
			moved := *p
			part.Set(parts.Of(&moved), Along(at, h, v))
			return f(&moved)
		})
		if got := Inner(gradient, v); !(math.Abs(got-want) <= 1e-6*math.Abs(want)+1e-8*math.Abs(value)) {
			t.Errorf("%s: the slope in %s is %.10g, want %.10g", what, part.Name, got, want)
		}
	}
}

package sparsity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Reweighted returns the term with each given weight divided by ε plus the
// group's magnitude in k.
func (t *Term) Reweighted(k *mat.Dense) *Term {
	next, gain := *t, kernel.Of(k)
	next.groups = slices.Clone(t.given)
	for i := range next.groups {
		g := &next.groups[i]
		g.Weight /= g.magnitude(&gain) + epsilon
	}
	return &next
}

// Moved returns how far the weights are from those of the term that t was
// reweighted from, relative to them. As in LQRSP, the norm is the spectral one.
func (t *Term) Moved(from *Term) float64 {
	rows := len(t.grid().Rows)
	old, change := kernel.New(rows, len(t.groups)/rows), kernel.New(rows, len(t.groups)/rows)
	for i, g := range from.groups {
		if !math.IsInf(g.Weight, 1) {
			old.Data[i], change.Data[i] = g.Weight, t.groups[i].Weight-g.Weight
		}
	}
	return spectralNorm(change) / max(spectralNorm(old), math.SmallestNonzeroFloat64)
}

// powerSteps gives the norm to far better than the percent that it is compared at.
const powerSteps = 50

// spectralNorm estimates the largest singular value by the power method.
func spectralNorm(a kernel.Mat) float64 {
	x, y := make([]float64, a.Cols), make([]float64, a.Cols)
	for j := range x {
		x[j] = 1 + math.Sin(float64(j*j+1)) // not orthogonal to anything in particular
	}
	square := 0.0
	for range powerSteps {
		length := kernel.Norm(x)
		if length == 0 {
			return 0
		}
		clear(y)
		for i := range a.Rows {
			kernel.Axpy(y, kernel.Dot(a.Row(i), x)/length, a.Row(i), y)
		}
		x, y, square = y, x, kernel.Norm(y)
	}
	return math.Sqrt(square)
}

package sparsity

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Residual returns the largest distance, over the groups, from −gradient to
// γ∂G(k), or to the ball's normal cone, divided by γ. It is zero at a
// stationary point.
//
// γ gives no scale where it is zero, nor for a free group. There each entry's
// distance is divided by natural(row, col), or by γ if that is smaller.
func (t *Term) Residual(k, gradient *mat.Dense, natural func(row, col int) float64) float64 {
	if t.IsNorm() && t.grouping == byEntry && t.goal.Gamma > 0 {
		return t.l1Residual(kernel.Of(k), kernel.Of(gradient), natural)
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	gain, residual := kernel.Of(k), &w.moved
	residual.Set(kernel.Of(gradient))
	switch {
	case t.goal.Custom != nil, t.Is(NormBall):
		t.proxResidual(w, &gain)
	case t.Is(CountingBall):
		t.countResidual(residual, t.counted(&w.counted, &gain))
		whole := kernel.Of(gradient)
		t.restoreExceptions(residual, &whole)
	default:
		t.penaltyResidual(residual, &gain)
	}
	gamma, worst := t.goal.Gamma, 0.0
	for i := range t.groups {
		g := &t.groups[i]
		if gamma > 0 {
			worst = max(worst, g.magnitude(residual)/gamma)
		}
		for r := 0; r < g.Rows && (gamma == 0 || g.Weight == 0); r++ {
			for c, x := range g.row(residual, r) {
				if x != 0 {
					worst = max(worst, math.Abs(x)/natural(g.Row+r, g.Col+c))
				}
			}
		}
	}
	return worst
}

// l1Residual is Residual for the most common term, in a fraction of the time.
func (t *Term) l1Residual(k, gradient kernel.Mat, natural func(row, col int) float64) float64 {
	var overGamma, free float64
	for i := range k.Rows {
		gains, groups := k.Row(i), t.groups[i*k.Cols:][:k.Cols]
		for j, slope := range gradient.Row(i) {
			threshold := t.goal.Gamma * groups[j].Weight
			residual := math.Abs(slope) - threshold
			if gains[j] != 0 {
				residual = math.Abs(slope + math.Copysign(threshold, gains[j]))
			}
			if overGamma = max(overGamma, residual); threshold == 0 && residual != 0 {
				free = max(free, residual/natural(i, j))
			}
		}
	}
	return max(overGamma/t.goal.Gamma, free)
}

// penaltyResidual replaces the gradient, in residual, by the element of least norm in gradient + γ∂G.
func (t *Term) penaltyResidual(residual, k *kernel.Mat) {
	for i := range t.groups {
		g := &t.groups[i]
		x, threshold := g.magnitude(k), g.Weight
		if threshold > 0 && !math.IsInf(threshold, 1) {
			if threshold *= t.goal.Gamma; threshold > 0 {
				threshold *= t.measure.slope(x)
			}
		}
		if x > 0 {
			g.combine(residual, 1, residual, threshold/x, k)
		} else if size := g.magnitude(residual); size > 0 {
			g.combine(residual, max(1-threshold/size, 0), residual, 0, k)
		}
	}
}

// countResidual clears the gradient on the zero groups that the budget has no room for.
func (t *Term) countResidual(residual, k *kernel.Mat) {
	room := max(t.goal.Budget-t.sum(k), 0)
	for i := range t.groups {
		if g := &t.groups[i]; g.Weight > room && g.magnitude(k) == 0 {
			g.fill(residual, 0)
		}
	}
}

// probeLength is the step of proxResidual relative to the gain: short enough to
// stay on one face of the ball, and long enough to leave ten digits.
const probeLength = 1e-6

// proxResidual replaces the gradient by the gradient mapping, (k − prox(k − step·gradient))/step.
func (t *Term) proxResidual(w *workspace, k *kernel.Mat) {
	residual, size := &w.moved, 0.0
	for i := range k.Rows {
		size = max(size, kernel.MaxAbs(k.Row(i)))
	}
	step := probeLength * cmp.Or(size, 1) / max(kernel.MaxAbs(residual.Data), t.goal.Gamma, leastThreshold)
	for i := range k.Rows {
		kernel.Axpy(residual.Row(i), -step, residual.Row(i), k.Row(i))
	}
	t.Prox(residual.Share(&w.view), &w.view, step*t.goal.Gamma)
	for i := range k.Rows {
		for j, x := range k.Row(i) {
			residual.Row(i)[j] = (x - residual.At(i, j)) / step
		}
	}
}

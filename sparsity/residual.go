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
// γ is no yardstick where it is zero, nor for a free group. There each entry's
// distance is divided by natural(row, col), or by γ if that is smaller.
func (t *Term) Residual(k, gradient *mat.Dense, natural func(row, col int) float64) float64 {
	if t.IsNorm() && t.grouping == byEntry && t.goal.Gamma > 0 {
		return t.l1Residual(kernel.Of(k), kernel.Of(gradient), natural)
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	gain, miss := kernel.Of(k), &w.moved
	miss.Set(kernel.Of(gradient))
	switch {
	case t.goal.Custom != nil, t.Is(NormBall):
		t.missByProx(w, &gain)
	case t.Is(CountingBall):
		t.missOnCount(miss, t.counted(&w.counted, &gain))
		whole := kernel.Of(gradient)
		t.restoreExceptions(miss, &whole)
	default:
		t.missOnPenalty(miss, &gain)
	}
	gamma, worst := t.goal.Gamma, 0.0
	for i := range t.groups {
		g := &t.groups[i]
		if gamma > 0 {
			worst = max(worst, g.magnitude(miss)/gamma)
		}
		for r := 0; r < g.Rows && (gamma == 0 || g.Weight == 0); r++ {
			for c, x := range g.row(miss, r) {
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
			pull := t.goal.Gamma * groups[j].Weight
			miss := math.Abs(slope) - pull
			if gains[j] != 0 {
				miss = math.Abs(slope + math.Copysign(pull, gains[j]))
			}
			if overGamma = max(overGamma, miss); pull == 0 && miss != 0 {
				free = max(free, miss/natural(i, j))
			}
		}
	}
	return max(overGamma/t.goal.Gamma, free)
}

// missOnPenalty adds to the gradient, in miss, the nearest opposite in γ∂G.
func (t *Term) missOnPenalty(miss, k *kernel.Mat) {
	for i := range t.groups {
		g := &t.groups[i]
		x, pull := g.magnitude(k), g.Weight
		if pull > 0 && !math.IsInf(pull, 1) {
			if pull *= t.goal.Gamma; pull > 0 {
				pull *= t.measure.slope(x)
			}
		}
		if x > 0 {
			g.combine(miss, 1, miss, pull/x, k)
		} else if size := g.magnitude(miss); size > 0 {
			g.combine(miss, max(1-pull/size, 0), miss, 0, k)
		}
	}
}

// missOnCount clears the gradient on the zero groups that the budget has no room for.
func (t *Term) missOnCount(miss, k *kernel.Mat) {
	room := max(t.goal.Budget-t.sum(k), 0)
	for i := range t.groups {
		if g := &t.groups[i]; g.Weight > room && g.magnitude(k) == 0 {
			g.fill(miss, 0)
		}
	}
}

// probeLength is the step of missByProx relative to the gain: short enough to
// stay on one face of the ball, and long enough to leave ten digits.
const probeLength = 1e-6

// missByProx replaces the gradient by the speed of a very short proximal step.
func (t *Term) missByProx(w *workspace, k *kernel.Mat) {
	miss, size := &w.moved, 0.0
	for i := range k.Rows {
		size = max(size, kernel.MaxAbs(k.Row(i)))
	}
	step := probeLength * cmp.Or(size, 1) / max(kernel.MaxAbs(miss.Data), t.goal.Gamma, leastThreshold)
	for i := range k.Rows {
		kernel.Axpy(miss.Row(i), -step, miss.Row(i), k.Row(i))
	}
	t.Prox(miss.Share(&w.view), &w.view, step*t.goal.Gamma)
	for i := range k.Rows {
		for j, x := range k.Row(i) {
			miss.Row(i)[j] = (x - miss.At(i, j)) / step
		}
	}
}

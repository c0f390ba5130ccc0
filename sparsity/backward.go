package sparsity

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Differentiable reports whether [Term.ProxBackward] applies: to the balls
// and to the l1 and block penalties, with one weight for each group.
func (t *Term) Differentiable() bool {
	return t.Is(AnyBall|NormPenalty) && !t.reweighted && t.exceptions == nil
}

// ProxBackward is the backward pass of Prox(out, k, a). Given the gradient of
// a loss with respect to out, it sets dst to that with respect to k, and
// returns that with respect to a. dst may be gradient.
func (t *Term) ProxBackward(dst, gradient, out, k *mat.Dense, a float64) float64 {
	dIn, dOut, kept, in := kernel.Of(dst), kernel.Of(gradient), kernel.Of(out), kernel.Of(k)
	switch {
	case t.Is(AnyPenalty):
		return t.shrinkBackward(&dIn, &dOut, &kept, &in, a)
	case t.Is(CountingBall):
		t.shrinkBackward(&dIn, &dOut, &kept, &in, 0)
		return 0
	}
	lambda := t.multiplier(&in)
	dLambda := t.shrinkBackward(&dIn, &dOut, &kept, &in, lambda)
	if lambda == 0 {
		return 0
	}
	// λ = (Σ w·magnitude − s) / Σ w², over the groups that are kept.
	squares := 0.0
	for i := range t.groups {
		if g := &t.groups[i]; g.magnitude(&kept) > 0 {
			squares += g.Weight * g.Weight
		}
	}
	for i := range t.groups {
		if g := &t.groups[i]; g.Weight > 0 && g.magnitude(&kept) > 0 {
			g.combine(&dIn, 1, &dIn, dLambda*g.Weight/squares/g.magnitude(&in), &in)
		}
	}
	return 0
}

// shrinkBackward differentiates out = k − a·w·k/‖k‖ on the groups that are kept.
func (t *Term) shrinkBackward(dIn, dOut, out, k *kernel.Mat, a float64) (dA float64) {
	for i := range t.groups {
		g := &t.groups[i]
		switch {
		case t.grouping == byEntry:
			x, d := out.At(g.Row, g.Col), dOut.At(g.Row, g.Col)
			if x != 0 {
				dA -= math.Copysign(g.Weight, x) * d
			} else if g.Weight > 0 {
				d = 0
			}
			dIn.Data[g.Row*dIn.Stride+g.Col] = d
		case g.Weight == 0:
			g.combine(dIn, 1, dOut, 0, dOut)
		case g.magnitude(out) == 0:
			g.fill(dIn, 0)
		default:
			x := g.magnitude(k)
			along, shrinkage := g.dot(dOut, k)/x, a*g.Weight/x
			dA -= g.Weight * along
			g.combine(dIn, 1-shrinkage, dOut, shrinkage*along/x, k)
		}
	}
	return dA
}

// ObjectiveGradient is the backward pass of [Term.Objective]. Given ∇J, it sets
// dst to ∇J + γ∇G(k), taking ∇G as zero on the groups that are zero.
func (t *Term) ObjectiveGradient(dst, costGradient, k *mat.Dense) {
	dst.Copy(costGradient)
	out, gain := kernel.Of(dst), kernel.Of(k)
	for i := range t.groups {
		g := &t.groups[i]
		if x := g.magnitude(&gain); x > 0 && t.goal.Gamma > 0 {
			g.combine(&out, 1, &out, t.goal.Gamma*g.Weight*t.measure.slope(x)/x, &gain)
		}
	}
}

package adaptive

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Backward sets d, but for its K, to the gradients of a loss with respect to the
// inputs, given the result x and the gradient dx for it. On x's support,
//
//	t∇J + θ∇G(X) + 2R(X − V)L = 0.
//
// With H the derivative of that in X, and Z = H⁻¹dx, each gradient is minus Z's
// product with the derivative in that input.
func (s *Step) Backward(d *Inputs, x, dx kernel.Mat, groups []Group, in Inputs) {
	s.setUp(groups, in)
	s.x.Set(x)
	z := s.solveAdjoint(dx)

	d.Length, d.Threshold = -kernel.Dot(z.Data, in.Gradient.Data), 0
	for k := range s.whole.groups {
		g := &s.whole.groups[k]
		norm := groupNorm(x, g)
		for i := g.Row; i < g.Row+g.Rows && norm > 0; i++ {
			d.Threshold -= g.Weight / norm * kernel.Dot(z.Row(i)[g.Col:][:g.Cols], x.Row(i)[g.Col:])
		}
	}
	d.Gradient.SetScaled(-in.Length, z)
	offset, product := &s.whole.offset, &s.whole.product
	offset.Set(x)
	kernel.Axpy(offset.Data, -1, in.V.Data, offset.Data)
	product.SetProduct(2, in.R, z, 0)
	d.V.SetProduct(1, *product, s.l, 0)
	d.L.SetProduct(-1, *offset, *product, kernel.TransA)
	product.SetProduct(1, *offset, s.l, 0)
	offset.SetTranspose(*product)
	d.R.SetProduct(-2, z, *offset, 0)
}

// solveAdjoint returns Z, by the same subproblems as the step.
func (s *Step) solveAdjoint(dx kernel.Mat) kernel.Mat {
	z, passes := s.gradient, 1
	clear(z.Data)
	if s.coupled {
		if passes = maxPasses; nonzeros(s.x.Data) <= maxJoint {
			s.whole.solveAdjoint(z, dx)
			return z
		}
	}
	for range passes {
		for i := range s.subproblems {
			s.subproblems[i].solveAdjoint(z, dx)
		}
	}
	return z
}

// solveAdjoint sets the subproblem's rows of z, with the rest held.
func (sub *subproblem) solveAdjoint(z, dx kernel.Mat) {
	clear(sub.of(z).Data)
	sub.product.SetProduct(2, sub.of(sub.in.R), z, 0)
	sub.offset.SetProduct(1, sub.product, sub.l, 0) // the other subproblems' share
	sub.factorSupport()
	sub.residual = sub.residual[:0]
	for _, e := range sub.entries {
		sub.residual = append(sub.residual, dx.At(e.row, e.col)-sub.offset.At(e.row-sub.row, e.col))
	}
	sub.setDirection()
	for a, e := range sub.entries {
		z.Row(e.row)[e.col] = sub.direction[a]
	}
}

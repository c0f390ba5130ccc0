package adaptive

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Backward sets d, but for its K, to the gradients of a loss with respect to the
// inputs, given the result x and the gradient dx for it. On x's support,
//
//	t∇J + θ∇G(X) + 2R(X − V)L = 0.
//
// With H the derivative of that in X, and Z = H⁻¹dx, each gradient is minus Z's
// product with the derivative in that input.
func (s *Step) Backward(d *Inputs, x, dx kernel.Mat, term *sparsity.Term, in Inputs) {
	s.setUp(term, in)
	s.x.Set(x)
	z := s.solveAdjoint(dx)

	d.Length, d.Threshold = -kernel.Dot(z.Data, in.Gradient.Data), 0
	for k := range s.groups {
		g := &s.groups[k]
		norm := groupNorm(x, g)
		for i := g.Row; i < g.Row+g.Rows && norm > 0; i++ {
			d.Threshold -= g.Weight / norm * kernel.Dot(z.Row(i)[g.Col:][:g.Cols], x.Row(i)[g.Col:])
		}
	}
	d.Gradient.SetScaled(-in.Length, z)
	s.offset.Set(x)
	kernel.Axpy(s.offset.Data, -1, in.V.Data, s.offset.Data)
	s.product.SetProduct(2, in.R, z, 0)
	d.V.SetProduct(1, s.product, s.l, 0)
	d.L.SetProduct(-1, s.offset, s.product, kernel.TransA)
	s.product.SetProduct(1, s.offset, s.l, 0)
	s.offset.SetTranspose(s.product)
	d.R.SetProduct(-2, z, s.offset, 0)
}

// solveAdjoint returns Z, by the same bands as the step.
func (s *Step) solveAdjoint(dx kernel.Mat) kernel.Mat {
	z := s.slope
	clear(z.Data)
	solve := func(b band) {
		clear(b.of(z).Data)
		s.product.SetProduct(2, b.of(s.in.R), z, 0)
		s.offset.SetProduct(1, s.product, s.l, 0) // the other bands' share
		s.factorSupport(b)
		s.residual = s.residual[:0]
		for _, e := range s.entries {
			s.residual = append(s.residual, dx.At(e.row, e.col)-s.offset.At(e.row-b.row, e.col))
		}
		s.setDirection()
		for a, e := range s.entries {
			z.Row(e.row)[e.col] = s.direction[a]
		}
	}
	passes := 1
	if s.coupled() {
		if passes = maxPasses; nonzeros(s.x.Data) <= maxJoint {
			solve(s.whole())
			return z
		}
	}
	for range passes {
		for b := range s.bands {
			solve(b)
		}
	}
	return z
}

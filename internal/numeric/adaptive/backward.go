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

// solveAdjoint returns Z, by the same bands as the step.
func (s *Step) solveAdjoint(dx kernel.Mat) kernel.Mat {
	z, passes := s.slope, 1
	clear(z.Data)
	if s.coupled {
		if passes = maxPasses; nonzeros(s.x.Data) <= maxJoint {
			s.whole.solveAdjoint(z, dx)
			return z
		}
	}
	for range passes {
		for i := range s.bands {
			s.bands[i].solveAdjoint(z, dx)
		}
	}
	return z
}

// solveAdjoint sets the band of z, with the rest held.
func (b *band) solveAdjoint(z, dx kernel.Mat) {
	clear(b.of(z).Data)
	b.product.SetProduct(2, b.of(b.in.R), z, 0)
	b.offset.SetProduct(1, b.product, b.l, 0) // the other bands' share
	b.factorSupport()
	b.residual = b.residual[:0]
	for _, e := range b.entries {
		b.residual = append(b.residual, dx.At(e.row, e.col)-b.offset.At(e.row-b.row, e.col))
	}
	b.setDirection()
	for a, e := range b.entries {
		z.Row(e.row)[e.col] = b.direction[a]
	}
}

package mateq

import (
	"math/cmplx"

	"github.com/sparselqr/sparselqr/internal/numeric/eigen"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Modal is a real eigendecomposition A = TΛT⁻¹ of a stable matrix. Λ holds a
// block [a b; −b a] for each pair a ± bi.
type Modal struct {
	Domain     Domain // in discrete time A is a drift
	T, Inverse kernel.Mat

	pairs    int          // the complex pairs come first
	values   []complex128 // one for each pair, then the real ones
	sum, mix []complex128 // −1/(λi + λj) and −1/(λi + conj λj), or the like of Stein's equation
	cauchy   kernel.Mat   // the same for Functions; without rows until that needs it
	a        kernel.Mat   // balanced
	x, y, z  kernel.Mat   // scratch

	solver   eigen.Solver
	scaling  Scaling
	inverter kernel.Inverter
}

// Factor reports false if it finds no basis of eigenvectors, or one too ill-conditioned
// to solve with.
func (m *Modal) Factor(a kernel.Mat) bool {
	n := a.Rows
	m.a.Set(a)
	m.scaling, m.cauchy.Rows = m.scaling[:0], 0
	m.scaling.balance(m.a)
	vectors := &m.Inverse // for now
	values, ok := m.solver.Vectors(vectors, m.a)
	if !ok {
		return false
	}

	// Order the eigenvectors: the real and imaginary parts of each pair, then the real ones.
	var order []int
	m.values = m.values[:0]
	for j, v := range values {
		if imag(v) > 0 {
			order, m.values = append(order, j, j+1), append(m.values, v)
		}
	}
	m.pairs = len(m.values)
	for j, v := range values {
		if imag(v) == 0 {
			order, m.values = append(order, j), append(m.values, v)
		}
	}
	m.T.Resize(n, n)
	for i := range n {
		row, from := m.T.Row(i), vectors.Row(i)
		for j, column := range order {
			row[j] = from[column]
		}
	}
	m.Inverse.Set(m.T)

	m.sum, m.mix = m.sum[:0], m.mix[:0]
	for _, x := range m.values {
		for _, y := range m.values {
			m.sum, m.mix = append(m.sum, reciprocal(-m.Domain.pair(x, y))), append(m.mix, reciprocal(-m.Domain.pair(x, cmplx.Conj(y))))
		}
	}
	if !m.inverter.Invert(m.Inverse) || !m.accurate() {
		return false
	}
	m.scaling.multiplyRows(m.T)
	m.scaling.divideColumns(m.Inverse)
	return true
}

// modalTolerance is the relative error that Newton's model can bear.
const modalTolerance = 1e-6

// accurate solves A'X + XA + I = 0 in balanced units, and checks the residual.
func (m *Modal) accurate() bool {
	m.y.SetProduct(0.5, m.T, m.T, kernel.TransA|kernel.Symmetric)
	m.Solve(&m.x, m.y, 0)
	m.y.SetProduct(1, m.x, m.Inverse, 0)
	m.x.SetProduct(1, m.Inverse, m.y, kernel.TransA|kernel.Symmetric)
	m.Domain.setChange(&m.y, &m.z, m.x, m.a)
	m.y.AddDiagonal(1)
	return kernel.MaxAbs(m.y.Data) < modalTolerance
}

func reciprocal(z complex128) complex128 {
	scale := 1 / (real(z)*real(z) + imag(z)*imag(z))
	return complex(scale*real(z), -scale*imag(z))
}

// Solve makes x the X of Λ'X + XΛ + W + W' = 0, or of the adjoint form. It does not change m.
func (m *Modal) Solve(x *kernel.Mat, w kernel.Mat, form Form) {
	count, reals := len(m.values), 2*m.pairs
	x.SetTranspose(w)
	kernel.Axpy(x.Data, 1, w.Data, x.Data)
	sign := 1.0 // Λ' is Λ with conjugate eigenvalues
	if form&Adjoint != 0 {
		sign = -1
	}
	times := func(re, im float64, by complex128) (float64, float64) {
		return re*real(by) - sign*im*imag(by), im*real(by) + sign*re*imag(by)
	}
	for i := range m.pairs {
		upper, lower, sum, mix := x.Row(2*i), x.Row(2*i+1), m.sum[i*count:], m.mix[i*count:]
		for j := range m.pairs {
			// A 2×2 block is two complex numbers, on which the equation is diagonal.
			a, b, c, d := upper[2*j], upper[2*j+1], lower[2*j], lower[2*j+1]
			sRe, sIm := times(a-d, c+b, sum[j])
			mRe, mIm := times(a+d, c-b, mix[j])
			upper[2*j], upper[2*j+1] = (mRe+sRe)/2, (sIm-mIm)/2
			lower[2*j], lower[2*j+1] = (sIm+mIm)/2, (mRe-sRe)/2
		}
		for j := reals; j < x.Cols; j++ {
			upper[j], lower[j] = times(upper[j], lower[j], sum[j-m.pairs])
		}
	}
	for i := reals; i < x.Rows; i++ {
		row := x.Row(i)[reals:]
		for j, by := range m.sum[(i-m.pairs)*count+m.pairs:][:len(row)] {
			row[j] *= real(by)
		}
	}
	if rest := x.Rows - reals; reals > 0 && rest > 0 {
		kernel.Transpose(x.View(reals, 0, rest, reals), x.View(0, reals, reals, rest))
	}
}

package mateq

import (
	"math/cmplx"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Modal solves with the Λ of a real eigendecomposition A = TΛT⁻¹, which [Lyapunov.Modes]
// finds. Λ holds a block [a b; −b a] for each pair a ± bi, and then the real eigenvalues.
type Modal struct {
	pairs  int
	values []complex128 // one for each pair, then the real ones
	// For each i and j ≤ i: −1/(λi + λj) and −1/(λi + conj λj), or the like of Stein's equation.
	sum, mix []complex128
	cauchy   kernel.Mat // the same for Functions; without rows until that needs it
	x        kernel.Mat // scratch
}

// arrange takes Λ from all eigenvalues, and sets t to their vectors in Λ's order.
func (m *Modal) arrange(t *kernel.Mat, domain Domain, values []complex128, vectors kernel.Mat) {
	order := make([]int, 0, len(values))
	m.values, m.cauchy.Rows = m.values[:0], 0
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
	t.Resize(len(order), len(order))
	for i := range order {
		row, from := t.Row(i), vectors.Row(i)
		for j, column := range order {
			row[j] = from[column]
		}
	}
	size := triangle(len(m.values))
	m.sum, m.mix = kernel.Grow(m.sum, size), kernel.Grow(m.mix, size)
	for i, x := range m.values {
		sum, mix := m.sum[triangle(i):], m.mix[triangle(i):]
		for j, y := range m.values[:i+1] {
			if sum[j] = reciprocal(-domain.pair(x, y)); i < m.pairs {
				mix[j] = reciprocal(-domain.pair(x, cmplx.Conj(y)))
			} else {
				mix[j] = cmplx.Conj(sum[j])
			}
		}
	}
}

// triangle returns where row i of a packed triangle starts.
func triangle(i int) int { return i * (i + 1) / 2 }

func reciprocal(z complex128) complex128 {
	scale := 1 / (real(z)*real(z) + imag(z)*imag(z))
	return complex(scale*real(z), -scale*imag(z))
}

// solveStrip is the number of modes whose rows stay in the cache while a solve passes down
// their columns. Empirical.
const solveStrip = 32

// Solve replaces W, in x, by the X of Λ'X + XΛ + W + W' = 0, or of the adjoint form. It does
// not change m.
func (m *Modal) Solve(x kernel.Mat, form Form) {
	sign := 1.0 // Λ' is Λ with conjugate eigenvalues
	if form&Adjoint != 0 {
		sign = -1
	}
	count := len(m.values)
	for from := 0; from < m.pairs; from += solveStrip {
		to := min(from+solveStrip, m.pairs)
		for i := from; i < m.pairs; i++ {
			m.solvePairs(&x, i, from, min(to, i+1), sign)
		}
		for i := m.pairs; i < count; i++ {
			m.solveMixed(&x, i, from, to, sign)
		}
	}
	for from := m.pairs; from < count; from += solveStrip {
		for i := from; i < count; i++ {
			m.solveReals(&x, i, from, min(from+solveStrip, i+1))
		}
	}
}

// solvePairs solves for the blocks of pair i with the pairs from … to − 1, and their mirror
// images. A 2×2 block is two complex numbers, on which the equation is diagonal.
func (m *Modal) solvePairs(x *kernel.Mat, i, from, to int, sign float64) {
	data, stride := x.Data, x.Stride
	sums, mixes := m.sum[triangle(i):][from:to], m.mix[triangle(i):][from:to]
	at, mirror := 2*(i*stride+from), 2*(from*stride+i)
	for j, sum := range sums {
		upper, lower := data[at:at+2:at+2], data[at+stride:at+stride+2:at+stride+2]
		left, right := data[mirror:mirror+2:mirror+2], data[mirror+stride:mirror+stride+2:mirror+stride+2]
		a, b, c, d := upper[0]+left[0], upper[1]+right[0], lower[0]+left[1], lower[1]+right[1]
		s := complex(a-d, c+b) * complex(real(sum), sign*imag(sum))
		t := complex(a+d, c-b) * complex(real(mixes[j]), sign*imag(mixes[j]))
		a, b, c, d = (real(t)+real(s))/2, (imag(s)-imag(t))/2, (imag(s)+imag(t))/2, (real(t)-real(s))/2
		upper[0], upper[1], lower[0], lower[1] = a, b, c, d
		left[0], right[0], left[1], right[1] = a, b, c, d
		at, mirror = at+2, mirror+2*stride
	}
}

// solveMixed is solvePairs for the real mode i, whose block is one complex number.
func (m *Modal) solveMixed(x *kernel.Mat, i, from, to int, sign float64) {
	data, stride, row := x.Data, x.Stride, m.pairs+i
	at, mirror := row*stride+2*from, 2*from*stride+row
	for _, sum := range m.sum[triangle(i):][from:to] {
		s := complex(data[at]+data[mirror], data[at+1]+data[mirror+stride]) * complex(real(sum), sign*imag(sum))
		data[at], data[at+1], data[mirror], data[mirror+stride] = real(s), imag(s), real(s), imag(s)
		at, mirror = at+2, mirror+2*stride
	}
}

// solveReals is solvePairs for real modes.
func (m *Modal) solveReals(x *kernel.Mat, i, from, to int) {
	data, stride, row := x.Data, x.Stride, m.pairs+i
	at, mirror := row*stride+m.pairs+from, (m.pairs+from)*stride+row
	for _, sum := range m.sum[triangle(i):][from:to] {
		s := (data[at] + data[mirror]) * real(sum)
		data[at], data[mirror] = s, s
		at, mirror = at+1, mirror+stride
	}
}

package mateq

import (
	"math/cmplx"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Functions prepares many equations ΛX + XΛ' + yv' = 0 of which only the row e'X is wanted.
// Over complex modes X[a,b] = −y[a]·v[b]/(λa + λb), so that row is f(Λ)v, where
//
//	f(λ) = −Σ e[a]·y[a]/(λa + λ)
//
// and Stein's equation adds λa·λ to the divisor. Each row of f is set to that function's
// values at the eigenvalues, for the same row of y. A pair's two columns hold one complex
// number: the conjugate of the value at its first eigenvalue.
func (m *Modal) Functions(f *kernel.Mat, e []float64, y kernel.Mat) {
	if m.cauchy.Rows == 0 {
		m.setCauchy()
	}
	m.x.Resize(y.Rows, y.Cols)
	for i := range y.Rows {
		z, from := m.x.Row(i), y.Row(i)
		for a := 0; a < 2*m.pairs; a += 2 {
			z[a], z[a+1] = e[a]*from[a]+e[a+1]*from[a+1], e[a]*from[a+1]-e[a+1]*from[a]
		}
		for a := 2 * m.pairs; a < len(z); a++ {
			z[a] = e[a] * from[a]
		}
	}
	f.SetProduct(1, m.x, m.cauchy, 0)
}

// setCauchy makes the Cauchy matrix −1/(λa + λb) in real form. A pair a adds its term
// and that term's conjugate, so it has a row each for the real and the imaginary part of e[a]·y[a].
func (m *Modal) setCauchy() {
	count := len(m.values)
	m.cauchy.Resize(count+m.pairs, count+m.pairs)
	set := func(row []float64, b int, value complex128) {
		if b < m.pairs {
			row[2*b], row[2*b+1] = real(value), imag(value)
		} else {
			row[m.pairs+b] = real(value)
		}
	}
	for a := range count {
		for b := range count {
			at := triangle(max(a, b)) + min(a, b)
			same, other := cmplx.Conj(m.sum[at]), m.mix[at]
			if a < b {
				other = cmplx.Conj(other)
			}
			if a < m.pairs {
				set(m.cauchy.Row(2*a), b, (same+other)*0.5)
				set(m.cauchy.Row(2*a+1), b, (same-other)*0.5i)
			} else {
				set(m.cauchy.Row(m.pairs+a), b, same)
			}
		}
	}
}

// Apply sets dst to f(Λ)v + g(Λ)w, for two rows from [Modal.Functions].
func (m *Modal) Apply(dst, f, v, g, w []float64) {
	n := len(dst)
	f, v, g, w = f[:n], v[:n], g[:n], w[:n]
	for a := 1; a < min(2*m.pairs, n); a += 2 {
		z := complex(f[a-1], f[a])*complex(v[a-1], v[a]) + complex(g[a-1], g[a])*complex(w[a-1], w[a])
		dst[a-1], dst[a] = real(z), imag(z)
	}
	for a := 2 * m.pairs; a < n; a++ {
		dst[a] = f[a]*v[a] + g[a]*w[a]
	}
}

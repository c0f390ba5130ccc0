package eigen

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Vectors is [Solver.Values], and also sets the columns of x to the eigenvectors of a,
// which it leaves unchanged. The two columns of a complex pair are the real and the
// imaginary part of the first one's vector. A defective matrix gets vectors that
// are all but parallel, or not finite.
func (s *Solver) Vectors(x *kernel.Mat, a kernel.Mat) (values []complex128, ok bool) {
	h := &s.schur
	h.Set(a)
	s.reduce(*h, true)
	s.setProduct(x)
	s.basis.start(*x)
	if !s.iterate(*h, &s.basis) {
		return nil, false
	}
	// The iteration has kept up only the diagonal blocks of the Schur form Q'aQ.
	qt, q, t := s.basis.rows(), &s.reflections, &s.triangle
	q.SetTranspose(qt)
	x.SetProduct(1, a, *q, 0)
	t.SetProduct(1, qt, *x, 0)
	s.substitute(qt, *t)
	x.SetProduct(1, *q, qt, 0)
	return s.values, true
}

// substitute sets x to the eigenvectors of the Schur form t, a block of rows at a time
// from the bottom up. For the eigenvalue λ, the block's part solves (T − λI)x = −rest.
func (s *Solver) substitute(x, t kernel.Mat) {
	n, h := t.Rows, &s.schur
	least := max(kernel.Eps*kernel.MaxAbs(t.Data), math.SmallestNonzeroFloat64) // stands in for a smaller divisor
	clear(x.Data)
	for end := n; end > 0; {
		i := end - 1
		if imag(s.values[i]) != 0 {
			i--
		}
		if end < n {
			kernel.Mul(x.View(i, end, end-i, n-end), -1, t.View(i, end, end-i, n-end), x.View(end, end, n-end, n-end), 0)
		}
		upper, lower := x.Row(i), x.Row(end-1)
		b, c := complex(h.At(i, end-1), 0), complex(h.At(end-1, i), 0)
		for j := end; j < n; j++ {
			value := s.values[j]
			top, bottom := entry(upper, j, value), entry(lower, j, value)
			// Both diagonal entries of a pair's block are its real part.
			diagonal := complex(real(s.values[i]), 0) - value
			if i == end-1 {
				bottom = quotient(top, diagonal, least)
				top = bottom
			} else {
				determinant, floor := diagonal*diagonal-b*c, least*max(least, imag(s.values[i]))
				top, bottom = quotient(diagonal*top-b*bottom, determinant, floor), quotient(diagonal*bottom-c*top, determinant, floor)
			}
			if upper[j], lower[j] = real(top), real(bottom); imag(value) != 0 {
				j++
				upper[j], lower[j] = imag(top), imag(bottom)
			}
		}
		if upper[i] = 1; i < end-1 {
			lower[i+1] = imag(s.values[i]) / real(b)
		}
		end = i
	}
}

// entry reads a row's part of the vector for the eigenvalue in column j.
func entry(row []float64, j int, value complex128) complex128 {
	if imag(value) == 0 {
		return complex(row[j], 0)
	}
	return complex(row[j], row[j+1])
}

// quotient is x/y, or x/least if y is smaller than that.
func quotient(x, y complex128, least float64) complex128 {
	square := real(y)*real(y) + imag(y)*imag(y)
	if !(square > least*least) {
		y, square = complex(least, 0), least*least
	}
	inverse := 1 / square
	return x * complex(real(y)*inverse, -imag(y)*inverse)
}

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
	if !inRange(a) {
		return nil, false
	}
	h := &s.schur
	h.Set(a)
	s.reduce(*h, true)
	s.setProduct(x)
	s.basis.start(*x)
	if !s.iterate(*h, &s.basis, h.Rows) {
		return nil, false
	}
	// The iteration has updated only the diagonal blocks of the Schur form Q'aQ.
	qt, q, t := s.basis.rows(), &s.reflections, &s.triangle
	q.SetTranspose(qt)
	x.SetProduct(1, a, *q, 0)
	t.SetProduct(1, qt, *x, 0)
	s.backSubstitute(qt, *t)
	x.SetProduct(1, *q, qt, 0)
	return s.values, true
}

// backSubstitute sets x to the eigenvectors of the Schur form t, a block of rows at a time
// from the bottom up. For the eigenvalue λ, the block's part solves (T − λI)x = −rest.
func (s *Solver) backSubstitute(x, t kernel.Mat) {
	n, h := t.Rows, &s.schur
	least := max(kernel.Eps*kernel.MaxAbs(t.Data), math.SmallestNonzeroFloat64) // stands in for a smaller divisor
	clear(x.Data)
	for end, top, bottom := n, n, n; end > 0; {
		i := s.blockOf(end - 1)
		if end == top { // what all finished rows add to the next batch is one product
			top, bottom = s.blockOf(max(end-batchRows, 0)), end
			subtractRows(x, t, top, end, end, n)
		}
		subtractRows(x, t, i, end, end, bottom)
		upper, lower := x.Row(i), x.Row(end-1)
		b, c := complex(h.At(i, end-1), 0), complex(h.At(end-1, i), 0)
		for j := end; j < n; j++ {
			value := s.values[j]
			if gap := real(s.values[i]) - real(value); i == end-1 && imag(value) == 0 && math.Abs(gap) > least {
				upper[j] /= gap
				continue
			}
			first, second := entry(upper, j, value), entry(lower, j, value)
			// Both diagonal entries of a pair's block are its real part.
			diagonal := complex(real(s.values[i]), 0) - value
			if i == end-1 {
				first = quotient(first, diagonal, least)
				second = first
			} else {
				determinant, floor := diagonal*diagonal-b*c, least*max(least, imag(s.values[i]))
				first, second = quotient(diagonal*first-b*second, determinant, floor), quotient(diagonal*second-c*first, determinant, floor)
			}
			if upper[j], lower[j] = real(first), real(second); imag(value) != 0 {
				j++
				upper[j], lower[j] = imag(first), imag(second)
			}
		}
		if upper[i] = 1; i < end-1 {
			lower[i+1] = imag(s.values[i]) / real(b)
		}
		end = i
	}
}

// batchRows is the height of a product that runs at full speed.
const batchRows = 24

// blockOf returns the first row of the diagonal block that holds row i.
func (s *Solver) blockOf(i int) int {
	if imag(s.values[i]) < 0 {
		return i - 1
	}
	return i
}

// subtractRows takes from the rows top to end of x what t makes of its rows from … to − 1.
// Those are zero left of the diagonal.
func subtractRows(x, t kernel.Mat, top, end, from, to int) {
	if rest := x.Cols - from; from < to {
		kernel.Mul(x.View(top, from, end-top, rest), -1, t.View(top, from, end-top, to-from), x.View(from, from, to-from, rest), kernel.Add)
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

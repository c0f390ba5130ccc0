// Package eigen finds eigenvalues and eigenvectors by the QR algorithm: a reduction to
// Hessenberg form, and then Francis's double-shift steps. The matrix should be balanced.
//
// It is written out here, on the vector kernels, because every gain handed to a user
// passes through it, and so does every Hessian of a hard solve. BenchmarkAgainstGonum
// measures what that gains.
package eigen

import (
	"math"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Solver is the working memory. Its zero value is ready, and once warm it does not allocate.
type Solver struct {
	hessenberg
	values                 []complex128
	schur, triangle, basis kernel.Mat // for vectors
}

// Values overwrites a, and returns its eigenvalues, valid until the next call. Of a
// complex pair, the one above the real axis comes first, and the other next. It reports
// false if the iteration does not converge.
func (s *Solver) Values(a kernel.Mat) (values []complex128, ok bool) {
	s.reduce(a, false)
	ok = s.iterate(a, kernel.Mat{})
	return s.values, ok
}

// Counts of QR steps since an eigenvalue last split off, which as a rule takes a few.
const (
	// After stalledSteps, and each time as many again, an exceptional shift breaks
	// a possible cycle, as in LAPACK's Dlahqr.
	stalledSteps = 10
	// maxQRSteps is empirical: it only sets when the fallback takes over.
	maxQRSteps = 60
)

// The exceptional shift's coefficients are LAPACK's, and ad hoc there too.
const (
	exceptionalDiagonal    = 0.75
	exceptionalOffDiagonal = -0.4375
)

// iterate finds the eigenvalues of the Hessenberg matrix h from the bottom up, and
// reports whether it converged. Francis's double-shift QR steps act on the rows
// first to last, which no negligible subdiagonal entry divides, until a block of
// order 1 or 2 splits off. The rest of h is not kept up. The rows of basis, if it has
// any, follow the changes of coordinates.
func (s *Solver) iterate(h, basis kernel.Mat) bool {
	norm := kernel.Norm(h.Data)
	s.values = kernel.Grow(s.values, h.Rows)
	for last, steps := h.Rows-1, 0; last >= 0; {
		first := last
		for ; first > 0; first-- {
			near := math.Abs(h.At(first-1, first-1)) + math.Abs(h.At(first, first))
			if near == 0 || steps > stalledSteps { // then settle for round-off in the whole matrix
				near = norm
			}
			if math.Abs(h.At(first, first-1)) <= kernel.Eps*near {
				h.Row(first)[first-1] = 0
				break
			}
		}
		if first == last {
			s.values[last] = complex(h.At(last, last), 0)
			last, steps = last-1, 0
			continue
		}
		if first == last-1 {
			s.splitPair(h, basis, first)
			last, steps = last-2, 0
			continue
		}
		if steps++; steps > maxQRSteps {
			return false
		}
		a, b, c, d := h.At(last-1, last-1), h.At(last-1, last), h.At(last, last-1), h.At(last, last)
		if steps%stalledSteps == 0 {
			size := math.Abs(c) + math.Abs(h.At(last-1, last-2))
			a, b, c, d = d+exceptionalDiagonal*size, exceptionalOffDiagonal*size, size, d+exceptionalDiagonal*size
		}
		size := last - first + 1
		follows := basis
		if basis.Rows > 0 {
			follows = basis.View(first, 0, size, basis.Cols)
		}
		francisStep(h.View(first, first, size, size), follows, a, d, b*c)
	}
	return true
}

// splitPair takes the eigenvalues of the block of order 2 at row i. It turns that block
// triangular if they are real, and otherwise until its diagonal entries are equal.
func (s *Solver) splitPair(h, basis kernel.Mat, i int) {
	upper, lower := h.Row(i)[i:], h.Row(i + 1)[i:]
	a, b, c, d, re1, im1, re2, im2, cos, sin := gonum.Implementation{}.Dlanv2(upper[0], upper[1], lower[0], lower[1])
	upper[0], upper[1], lower[0], lower[1] = a, b, c, d
	s.values[i], s.values[i+1] = complex(re1, im1), complex(re2, im2)
	if basis.Rows > 0 {
		turn(basis.Row(i), basis.Row(i+1), cos, sin)
	}
}

// turn applies a plane rotation to two rows.
func turn(x, y []float64, cos, sin float64) {
	for j, v := range y[:len(x)] {
		x[j], y[j] = cos*x[j]+sin*v, cos*v-sin*x[j]
	}
}

// francisStep is one implicit QR step (Golub and Van Loan, section 7.5), for the two
// shifts that are the roots of (λ − a)(λ − d) − bc. A first reflection puts a bulge
// below the subdiagonal, and each further one moves it down a row, until it leaves.
func francisStep(h, basis kernel.Mat, a, d, bc float64) {
	n, stride, data := h.Rows, h.Stride, h.Data
	x := ((data[0]-a)*(data[0]-d)-bc)/h.At(1, 0) + data[1]
	y := (data[0] - a) + (h.At(1, 1) - d)
	z := h.At(2, 1)
	for k := range n - 2 {
		top := k * stride
		if k > 0 {
			x, y, z = data[top+k-1], data[top+stride+k-1], data[top+2*stride+k-1]
			data[top+stride+k-1], data[top+2*stride+k-1] = 0, 0
		}
		norm := math.Copysign(math.Sqrt(x*x+y*y+z*z), x)
		if norm == 0 {
			continue
		}
		if k > 0 {
			data[top+k-1] = -norm
		}
		x += norm
		overX, overNorm := 1/x, 1/norm
		r := kernel.Reflection{y * overX, z * overX, x * overNorm, y * overNorm, z * overNorm}
		kernel.ReflectRows(data[top+k:], n-k, stride, &r)
		kernel.ReflectColumns(data[k:], min(k+4, n), stride, &r)
		if basis.Rows > 0 {
			kernel.ReflectRows(basis.Data[k*basis.Stride:], basis.Cols, basis.Stride, &r)
		}
	}
	// The last bulge is one entry, which a rotation clears.
	upper, lower := h.Row(n - 2)[n-3:], h.Row(n - 1)[n-3:]
	norm := math.Sqrt(upper[0]*upper[0] + lower[0]*lower[0])
	if norm == 0 {
		lower[0] = 0
		return
	}
	cos, sin := upper[0]/norm, lower[0]/norm
	turn(upper, lower, cos, sin)
	lower[0] = 0
	for at := n - 2; at < len(data); at += stride {
		data[at], data[at+1] = cos*data[at]+sin*data[at+1], cos*data[at+1]-sin*data[at]
	}
	if basis.Rows > 0 {
		turn(basis.Row(n-2), basis.Row(n-1), cos, sin)
	}
}

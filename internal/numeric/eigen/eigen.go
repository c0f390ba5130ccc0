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
	francis
	shiftSolver     *Solver // finds shifts
	values          []complex128
	basis           basis
	schur, triangle kernel.Mat // for vectors
}

// Entries below tiny count as zero where they would define a reflection: their squares lose
// digits, and it would not be orthogonal.
const tiny = 1e-145

// inRange reports whether tiny is below the round-off of a's largest entry.
func inRange(a kernel.Mat) bool {
	most := kernel.MaxAbs(a.Data)
	return most == 0 || most*kernel.Eps > tiny
}

// Values overwrites a, and returns its eigenvalues, valid until the next call. Of a
// complex pair, the one above the real axis comes first, and the other next. It reports
// false if the iteration does not converge, or all entries are next to underflow.
func (s *Solver) Values(a kernel.Mat) (values []complex128, ok bool) {
	if !inRange(a) {
		return nil, false
	}
	s.reduce(a, false)
	ok = s.iterate(a, nil, a.Rows)
	return s.values, ok
}

// maxQRSteps may pass before an eigenvalue deflates, which as a rule takes a few. It is
// empirical, and only sets when the fallback takes over.
const maxQRSteps = 60

// iterate finds at least the wanted eigenvalues of the Hessenberg matrix h from the bottom
// up, and reports whether it converged. Francis's double-shift QR steps act on the
// rows first to last, which no negligible subdiagonal entry divides, until a block of
// order 1 or 2 deflates. The rest of h is not updated. The basis, if there is
// one, accumulates the transformations.
func (s *Solver) iterate(h kernel.Mat, basis *basis, wanted int) bool {
	norm := kernel.Norm(h.Data)
	s.values = kernel.Grow(s.values, h.Rows)
	for last, steps := h.Rows-1, 0; last >= h.Rows-wanted; {
		first := divide(&h, last, norm, steps > stalledSteps)
		if first == last {
			s.values[last] = complex(h.At(last, last), 0)
			last, steps = last-1, 0
			continue
		}
		if first == last-1 {
			basis.accumulate(first, s.deflatePair(h, first))
			last, steps = last-2, 0
			continue
		}
		if steps++; steps > maxQRSteps {
			return false
		}
		block := h.View(first, first, last-first+1, last-first+1)
		basis.accumulate(first, s.step(block, s.chooseShifts(block, steps))...)
	}
	return true
}

// divide clears the first negligible subdiagonal entry from row last upward, and returns its row,
// or 0. An entry is compared with its diagonal neighbours, or with the norm where those are zero.
// A stalled iteration settles for round-off in the whole matrix.
func divide(h *kernel.Mat, last int, norm float64, stalled bool) int {
	data, step := h.Data, h.Stride+1
	for row, at := last, last*step; row > 0; row, at = row-1, at-step {
		near := math.Abs(data[at-step]) + math.Abs(data[at])
		if near == 0 || stalled {
			near = max(near, norm)
		}
		if math.Abs(data[at-1]) <= kernel.Eps*near {
			data[at-1] = 0
			return row
		}
	}
	return 0
}

// deflatePair takes the eigenvalues of the block of order 2 at row i. It reflects that block
// to standard form: triangular if they are real, and otherwise with equal diagonal entries.
func (s *Solver) deflatePair(h kernel.Mat, i int) kernel.Reflection {
	upper, lower := h.Row(i)[i:], h.Row(i + 1)[i:]
	a, b, c, d, re1, im1, re2, im2, cos, sin := gonum.Implementation{}.Dlanv2(upper[0], upper[1], lower[0], lower[1])
	upper[0], upper[1], lower[0], lower[1] = a, -b, -c, d // LAPACK rotates
	s.values[i], s.values[i+1] = complex(re1, im1), complex(re2, im2)
	return ofOrderTwo(cos, sin)
}

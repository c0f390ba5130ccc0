package eigen

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// shifts are the two roots of (λ − a)(λ − d) − bc. The nearer they are to eigenvalues, the
// fewer steps those take to deflate.
type shifts struct{ a, d, bc float64 }

const (
	// After stalledSteps, and each time as many again, an exceptional shift breaks a possible
	// cycle. Its coefficients are those of LAPACK's Dlahqr, and ad hoc there too.
	stalledSteps                                = 10
	exceptionalDiagonal, exceptionalOffDiagonal = 0.75, -0.4375
	// A large block takes its shifts from a trailing submatrix with one in
	// rowsPerTrailingRow of its rows, within these limits. Empirical: that saves up to half
	// of the steps, and costs little.
	rowsPerTrailingRow, minTrailing, maxTrailing = 8, 6, 32
)

// chooseShifts returns those for a block of h that has had some steps since it last deflated.
// They are two eigenvalues of its trailing submatrix, which for a small block is of order 2.
func (s *Solver) chooseShifts(h kernel.Mat, steps int) shifts {
	last := h.Rows - 1
	a, b, c, d := h.At(last-1, last-1), h.At(last-1, last), h.At(last, last-1), h.At(last, last)
	if steps%stalledSteps == 0 {
		size := math.Abs(c) + math.Abs(h.At(last-1, last-2))
		return shifts{d + exceptionalDiagonal*size, d + exceptionalDiagonal*size, exceptionalOffDiagonal * size * size}
	}
	order := min(h.Rows/rowsPerTrailingRow, maxTrailing)
	if order < minTrailing || steps > stalledSteps {
		return shifts{a, d, b * c}
	}
	if s.shiftSolver == nil {
		s.shiftSolver = new(Solver)
	}
	trailing := &s.shiftSolver.schur
	if trailing.Set(h.View(h.Rows-order, h.Rows-order, order, order)); !s.shiftSolver.iterate(*trailing, nil, 2) {
		return shifts{a, d, b * c}
	}
	x, y := s.shiftSolver.values[order-1], s.shiftSolver.values[order-2]
	if imag(x) == 0 && imag(y) != 0 { // half a pair is no use
		y = x
	}
	return shifts{real(x), real(y), imag(x) * imag(y)}
}

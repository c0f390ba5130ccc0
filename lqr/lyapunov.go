package lqr

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// ErrSingular reports a Lyapunov equation without a unique solution.
var ErrSingular = errors.New("the Lyapunov equation is singular: two eigenvalues of A sum to zero; move them off the imaginary axis, or apart")

// Lyapunov returns the X that solves A'X + XA + W = 0. For AX + XA' + W = 0,
// pass the transpose of A. A need not be stable, nor W symmetric; where W is,
// X is exactly symmetric.
func Lyapunov(a, w *mat.Dense) (*mat.Dense, error) {
	if missing(a) || !isSquare(a, a.RawMatrix().Rows) || !isSquare(w, a.RawMatrix().Rows) {
		return nil, errors.New("a Lyapunov equation needs A and W square and of one size")
	}
	var (
		matrix, x kernel.Mat
		solver    mateq.Lyapunov
		tuning    mateq.Tuning
		form      mateq.Form
	)
	if err := loadFinite(&matrix, "A", a); err != nil {
		return nil, err
	}
	if err := loadFinite(&x, "W", w); err != nil {
		return nil, err
	}
	if !mat.Equal(w, w.T()) {
		form = mateq.Unsymmetric
	}
	solver.Tune(&tuning, matrix, matrix)
	solver.Factor(matrix, &tuning)
	if !solver.Solve(x, form) {
		return nil, ErrSingular
	}
	return x.Share(new(mat.Dense)), nil
}

package lqr

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// ErrSingular reports a Lyapunov or Stein equation without a unique solution.
var ErrSingular = errors.New("the Lyapunov equation is singular: two eigenvalues of A sum to zero; move them off the imaginary axis, or apart")

// singularStein is [ErrSingular] in the words of discrete time.
type singularStein struct{}

func (singularStein) Error() string {
	return "the Stein equation is singular: two eigenvalues of A multiply to one; move them off the unit circle, or apart"
}

func (singularStein) Unwrap() error { return ErrSingular }

// Lyapunov returns the X that solves A'X + XA + W = 0. For AX + XA' + W = 0,
// pass the transpose of A. A need not be stable, nor W symmetric; where W is,
// X is exactly symmetric.
func Lyapunov(a, w *mat.Dense) (*mat.Dense, error) {
	return solveEquation(mateq.Continuous, a, w, ErrSingular)
}

// Stein is [Lyapunov] for discrete time: it solves A'XA − X + W = 0.
func Stein(a, w *mat.Dense) (*mat.Dense, error) {
	return solveEquation(mateq.Discrete, a, w, singularStein{})
}

func solveEquation(domain mateq.Domain, a, w *mat.Dense, singular error) (*mat.Dense, error) {
	if missing(a) || !isSquare(a, a.RawMatrix().Rows) || !isSquare(w, a.RawMatrix().Rows) {
		return nil, errors.New("a Lyapunov or Stein equation needs A and W square and of one size")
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
	solver.Domain = domain
	domain.SetDrift(&matrix, matrix)
	solver.Tune(&tuning, matrix, matrix)
	solver.Factor(matrix, &tuning)
	if !solver.Solve(x, form) {
		return nil, singular
	}
	return x.Share(new(mat.Dense)), nil
}

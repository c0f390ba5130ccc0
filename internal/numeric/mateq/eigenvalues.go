package mateq

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/eigen"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Spectrum computes eigenvalues without vectors. gonum's routines are its fallback.
type Spectrum struct {
	h       kernel.Mat // the matrix, balanced
	scaling Scaling
	solver  eigen.Solver
}

// Values returns the eigenvalues of a, valid until the next call. They are
// NaN if a is not finite or no method converges.
func (s *Spectrum) Values(a kernel.Mat) []complex128 {
	if kernel.Finite(a.Data) {
		s.balance(a)
		if values, ok := s.solver.Values(s.h); ok {
			return values
		}
		s.balance(a)
		if fallback := new(schur); fallback.factor(s.h) {
			return fallback.values
		}
	}
	return slices.Repeat([]complex128{complex(math.NaN(), 0)}, a.Rows)
}

func (s *Spectrum) balance(a kernel.Mat) {
	s.h.Set(a)
	s.scaling = s.scaling[:0]
	s.scaling.balance(s.h)
}

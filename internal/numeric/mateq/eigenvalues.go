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
	return s.ValuesIn(&s.h, func() { s.h.Set(a) })
}

// ValuesIn is Values for the matrix that set puts in h, which it overwrites. It may call set twice.
func (s *Spectrum) ValuesIn(h *kernel.Mat, set func()) []complex128 {
	if set(); kernel.Finite(h.Data) {
		s.balance(*h)
		if values, ok := s.solver.Values(*h); ok {
			return values
		}
		set()
		s.balance(*h)
		if fallback := new(schur); fallback.factor(*h) {
			return fallback.values
		}
	}
	return slices.Repeat([]complex128{complex(math.NaN(), 0)}, h.Rows)
}

func (s *Spectrum) balance(h kernel.Mat) {
	s.scaling = s.scaling[:0]
	s.scaling.balance(h)
}

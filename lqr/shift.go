package lqr

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// shiftExcitation is the share of the cost that a shifted system adds to a
// singular Sx: enough to see every mode, and too little to lead the search.
const shiftExcitation = 1e-2

// SetShifted makes s the system base with every mode decaying faster by rate, so
// that a loop is stable on s if its Abscissa on base is below rate. Lowering the
// cost on s moves a gain toward stability on base.
//
// Like a system after [ErrNoSolution], s only serves to close loops. It shares
// memory with base, which must be valid and must not be Reset while s is in use.
func (s *System) SetShifted(base *System, rate float64) {
	own := s.eq.A
	*s = *base
	s.xOut, s.kOut, s.cost, s.solveMemory = mat.Dense{}, mat.Dense{}, math.NaN(), nil
	own.Set(base.eq.A)
	own.AddDiagonal(-rate)
	s.eq.A = own
	if base.xOut.IsEmpty() || !base.HidesModes() {
		return
	}
	s.sx = kernel.Mat{}
	s.sx.Set(base.sx)
	for i := range s.sx.Rows {
		if x := base.xOut.At(i, i); x > 0 {
			s.sx.Row(i)[i] += shiftExcitation * base.cost / (x * float64(s.sx.Rows))
		}
	}
}

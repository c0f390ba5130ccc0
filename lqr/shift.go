package lqr

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// shiftExcitation is the share of the cost that a shifted system adds to a
// singular Sx: enough to excite every mode, and too little to move the minimiser much.
const shiftExcitation = 1e-2

// SetShifted makes s the system base with every mode decaying faster by rate, so
// that a loop is stable on s if its Abscissa on base is below rate. Lowering the
// cost on s moves a gain toward stability on base.
//
// Like a system after [ErrNoSolution], s only serves to close loops. It shares
// memory with base, which must be valid and must not be Reset while s is in use.
//
// Deprecated: It serves only the solvers. Shift the problem's A.
func (s *System) SetShifted(base *System, rate float64) {
	var a, b, sx kernel.Mat
	shifted := *base
	shifted.xOut, shifted.kOut, shifted.startOut = mat.Dense{}, mat.Dense{}, mat.Dense{}
	shifted.cost, shifted.solveMemory, shifted.borrowed = math.NaN(), nil, true
	if base.discrete() {
		// Every pole is multiplied by this.
		factor := math.Exp(-rate * base.dt)
		a.SetScaled(factor, base.eq.A)
		b.SetScaled(factor, base.eq.B)
		shifted.eq.B, shifted.eq.Slack = b, mateq.Slack{}
	} else {
		a.Set(base.eq.A)
		a.AddDiagonal(-rate)
	}
	shifted.eq.A = a
	if !base.xOut.IsEmpty() && base.HidesModes() {
		base.setExcited(&sx)
		shifted.sx = sx
	}
	*s = shifted
}

// setExcited makes dst an Sx that also excites every state that costs anything,
// whatever its units.
func (s *System) setExcited(dst *kernel.Mat) {
	dst.Set(s.sx)
	for i := range dst.Rows {
		if x := s.xOut.At(i, i); x > 0 {
			dst.Row(i)[i] += shiftExcitation * s.cost / (x * float64(dst.Rows))
		}
	}
}

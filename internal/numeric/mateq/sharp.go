package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// sharpProof makes the checks of a [Proof] in twice the precision. It is about
// a hundred times slower, and serves stable loops whose X is so large or so near
// to singular that float64 cannot vouch for them.
type sharpProof struct {
	*Proof
	wideLoop
	residual kernel.Mat
}

// maxSharpRounds bounds the corrections of X. Each must halve the residual, and
// where they work at all they gain several digits.
const maxSharpRounds = 8

func newSharpProof(p *Proof) *sharpProof {
	s := &sharpProof{Proof: p, residual: kernel.New(p.x.Rows, p.x.Rows)}
	s.set(p.domain, p.Feedback, p.x)
	return s
}

// holds corrects X by iterative refinement until its residual is small enough.
func (s *sharpProof) holds(solver *Lyapunov) bool {
	previous := math.Inf(1)
	for range maxSharpRounds {
		size := s.setResidual() + s.residualError(wideRoundOff)
		if size < residualLimit {
			return s.definite()
		}
		if !(size < previous/2) || !solver.solveBalanced(s.residual, 0) {
			return false
		}
		for at, correction := range s.residual.Data {
			s.xWide[at] = s.xWide[at].plus(wide{hi: correction})
			s.x.Data[at] = s.xWide[at].hi
		}
		previous = size
	}
	return false
}

// setResidual computes F'X + XF + I, with F'XF in discrete time, and returns its norm.
func (s *sharpProof) setResidual() float64 {
	s.residualInto(s.residual, func(i, j int) wide {
		if i == j {
			return wide{hi: 1}
		}
		return wide{}
	})
	return kernel.Norm(s.residual.Data)
}

// definite factors X as LDL', with L in its lower triangle and D on its
// diagonal, and reports whether D is positive.
func (s *sharpProof) definite() bool {
	n, shrink := s.n, wide{1, -choleskyError(s.n, wideRoundOff)}
	scaled := make([]wide, n) // the current row of LD
	for i := range n {
		row := s.xWide[i*n:][:i+1]
		for j := range i {
			scaled[j] = row[j].minus(wideDot(scaled[:j], s.xWide[j*n:]))
			row[j] = scaled[j].over(s.xWide[j*n+j])
		}
		if row[i] = row[i].times(shrink).minus(wideDot(scaled[:i], row)); !(row[i].hi > 0) {
			return false
		}
	}
	return true
}

package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// ddProof makes the checks of a [Proof] in twice the precision. It is about
// a hundred times slower, and is for stable loops whose X is so large or so near
// to singular that the error bounds of float64 exceed the theorem's limit.
type ddProof struct {
	*Proof
	ddLoop
	residual kernel.Mat
}

// maxProofRefinements bounds the corrections of X. Each must halve the residual, and
// where they work at all they gain several digits.
const maxProofRefinements = 8

func newDDProof(p *Proof) *ddProof {
	s := &ddProof{Proof: p, residual: kernel.New(p.x.Rows, p.x.Rows)}
	s.set(p.domain, p.Feedback, p.x)
	return s
}

// holds corrects X by iterative refinement until its residual is small enough.
func (s *ddProof) holds(solver *Lyapunov) bool {
	previous := math.Inf(1)
	for range maxProofRefinements {
		size := s.setResidual() + s.residualError(ddRoundOff)
		if size < residualLimit {
			return s.definite()
		}
		if !(size < previous/2) || !solver.solveBalanced(s.residual, 0) {
			return false
		}
		for at, correction := range s.residual.Data {
			s.xDD[at] = s.xDD[at].plus(dd{hi: correction})
			s.x.Data[at] = s.xDD[at].hi
		}
		previous = size
	}
	return false
}

// setResidual computes F'X + XF + I, with F'XF in discrete time, and returns its norm.
func (s *ddProof) setResidual() float64 {
	s.residualInto(s.residual, func(i, j int) dd {
		if i == j {
			return dd{hi: 1}
		}
		return dd{}
	})
	return kernel.Norm(s.residual.Data)
}

// definite factors X as LDL', with L in its lower triangle and D on its
// diagonal, and reports whether D is positive.
func (s *ddProof) definite() bool {
	n, shrink := s.n, dd{1, -choleskyError(s.n, ddRoundOff)}
	scaled := make([]dd, n) // the current row of LD
	for i := range n {
		row := s.xDD[i*n:][:i+1]
		for j := range i {
			scaled[j] = row[j].minus(ddDot(scaled[:j], s.xDD[j*n:]))
			row[j] = scaled[j].over(s.xDD[j*n+j])
		}
		if row[i] = row[i].times(shrink).minus(ddDot(scaled[:i], row)); !(row[i].hi > 0) {
			return false
		}
	}
	return true
}

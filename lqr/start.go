package lqr

import (
	"cmp"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Start returns the gain to try first, which has the size of [System.Dims]. Without
// C it is the LQR gain K₀. With C it is the K whose input is nearest to LQR's, in the
// mean square along LQR's own trajectories:
//
//	K = K₀LC'(CLC')⁺
//
// That does not depend on the units of states or outputs, and redundant sensors
// share the work. It may be unstable. It is empty where Gain is.
func (s *System) Start() *mat.Dense {
	if s.OutputFeedback() {
		return &s.startOut
	}
	return &s.kOut
}

// projection is the memory in which Start is found.
type projection struct{ l, lc, outputs, target, rest kernel.Mat }

const (
	// startRidge, as a share of each output's variance, makes CLC' definite where
	// sensors are redundant. Round-off then reaches K at about ε/startRidge, in
	// directions that C does not see.
	startRidge = 1e-10
	// startRefinements remove the ridge's bias from the other directions.
	startRefinements = 3
)

func (s *System) setStart() {
	if !s.OutputFeedback() {
		return
	}
	p := &s.projection
	if s.cholesky.Definite(s.sx, 0, singularPivot) {
		p.l.Set(s.sx)
	} else {
		s.setExcited(&p.l)
	}
	s.riccati.Covariance(p.l)
	p.lc.SetProduct(1, p.l, s.ct, 0)
	p.outputs.SetProduct(1, s.c, p.lc, 0)
	p.target.SetProduct(1, s.riccati.K, p.lc, 0)

	p.rest.Set(p.outputs)
	for i := range p.rest.Rows {
		p.rest.Row(i)[i] = cmp.Or(max(p.rest.At(i, i), 0)*(1+startRidge), 1)
	}
	s.cholesky.Definite(p.rest, 0, startRidge/2)
	s.start.Resize(s.Dims())
	clear(s.start.Data)
	for range startRefinements {
		p.rest.Set(p.target)
		kernel.Mul(p.rest, -1, s.start, p.outputs, kernel.Add)
		for i := range p.rest.Rows {
			s.cholesky.Solve(p.rest.Row(i))
		}
		kernel.Axpy(s.start.Data, 1, p.rest.Data, s.start.Data)
	}
	s.start.Share(&s.startOut)
}

package solvers

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// FISTA is [ISTA] from Nesterov's extrapolated point. It restarts, with a
// plain step, when that point is unstable or the objective would rise.
type FISTA struct {
	Rho float64 // zero means 100
}

// Name implements [Method].
func (FISTA) Name() string { return "fista" }

// Abilities implements [Method].
func (FISTA) Abilities() Abilities { return Abilities{Takes: sparsity.AnyPenalty} }

func (FISTA) withRho(rho float64) Method { return FISTA{rho} }

func (m FISTA) plan(term *sparsity.Term) (plan, error) {
	s := new(fista)
	return s.setUp(term, m.Rho, s)
}

type fista struct {
	ista
	t     float64    // Nesterov's sequence; 1 means no momentum
	ahead cost.Point // at the extrapolated point
}

func (s *fista) restart(r *run) {
	s.ista.restart(r)
	s.t, s.ahead = 1, r.f.NewPoint(nil)
}

func (s *fista) step(r *run) bool {
	previous := s.t
	s.t = (1 + math.Sqrt(1+4*s.t*s.t)) / 2
	if previous == 1 {
		return s.ista.step(r)
	}
	kernel.Axpy(kernel.Flat(r.candidate), (previous-1)/s.t, s.change, r.gain())
	r.solves += 2
	if !s.ahead.MoveTo(r.f, r.candidate) || !s.backtrack(r, s.ahead, s.rho) ||
		r.objective(r.trial) > r.objective(r.at) {
		s.t = 1
		return s.step(r)
	}
	kernel.Axpy(s.change, -1, r.gain(), kernel.Flat(r.trial.Gain()))
	r.accept()
	return kernel.Norm(s.change) >= r.tol
}

package solvers

import (
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// BarzilaiBorwein is proximal gradient descent whose ρ is the curvature along
// the last step. A step may raise the objective, up to the worst of the last
// ten (SpaRSA; Wright, Nowak and Figueiredo 2009). It stops like [ISTA], and is
// the untrained baseline that a network has to beat.
type BarzilaiBorwein struct {
	Rho float64 // for the first step; zero means 100
}

// Name implements [Method].
func (BarzilaiBorwein) Name() string { return "bb" }

// Abilities implements [Method].
func (BarzilaiBorwein) Abilities() Abilities { return Abilities{Takes: sparsity.AnyPenalty} }

func (BarzilaiBorwein) withRho(rho float64) Method { return BarzilaiBorwein{rho} }

func (m BarzilaiBorwein) plan(term *sparsity.Term) (plan, error) {
	s := new(barzilai)
	return s.setUp(term, m.Rho, s)
}

// recentObjectives is the customary memory of a non-monotone line search.
const recentObjectives = 10

type barzilai struct {
	ista
	lastGradient []float64 // empty before the first step
	recent       []float64 // objectives
	best         bestGain
}

func (s *barzilai) restart(r *run) {
	s.ista.restart(r)
	s.lastGradient, s.recent = s.lastGradient[:0], append(s.recent[:0], r.objective(r.at))
	s.best.reset(r)
}

func (s *barzilai) step(r *run) bool {
	k, gradient := r.gain(), r.gradient()
	if len(s.lastGradient) > 0 {
		curvature := kernel.Dot(gradient, s.change) - kernel.Dot(s.lastGradient, s.change)
		if curvature > 0 {
			s.rho = curvature / kernel.Dot(s.change, s.change)
		}
	}
	s.lastGradient = append(s.lastGradient[:0], gradient...)
	for try := 0; try < maxBacktracks && !r.cancelled(); try, s.rho = try+1, 2*s.rho {
		if !r.try(r.proximalStep(k, gradient, 1/s.rho)) {
			continue
		}
		kernel.Axpy(s.change, -1, k, kernel.Flat(r.candidate))
		objective, size := r.objective(r.trial), kernel.Norm(s.change)
		if objective <= slices.Max(s.recent)-sufficientDecrease*s.rho*size*size+roundOff(objective) {
			r.accept()
			s.recent = append(s.recent[max(0, len(s.recent)-(recentObjectives-1)):], objective)
			s.best.offer(r)
			return size >= r.tol
		}
	}
	return false
}

func (s *barzilai) finish(r *run, status Status) {
	if status != Converged {
		s.best.restore(r)
	}
}

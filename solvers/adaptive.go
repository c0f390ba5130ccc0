package solvers

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Adaptive is the adaptive layer without training, for the l1 and block penalties and
// their weighted forms. Each iteration is a proximal step in the metric of [lqr.Loop.Metric],
// with a Barzilai-Borwein length, corrected by an estimate of the rest of the Hessian.
// It takes at most two Lyapunov solves. A step that is unstable, or raises the objective,
// is rejected, and the next is a third as long.
//
// [Newton] warms up with the same steps, and also converges where the metric is far from
// the Hessian. Adaptive stops when the residual is at most Tol (1e-6), or after 10000
// iterations. Where round-off keeps it from the default Tol, 1e-4 counts as converged.
type Adaptive struct{}

const (
	adaptiveTarget, adaptiveAcceptable = 1e-6, 1e-4
	adaptiveMaxIter                    = 10000
)

// Name implements [Method].
func (Adaptive) Name() string { return "adaptive" }

// Abilities implements [Method].
func (Adaptive) Abilities() Abilities {
	return Abilities{Takes: sparsity.NormPenalty, StopsOnResidual: true}
}

func (Adaptive) plan(term *sparsity.Term) (plan, error) {
	return plan{stepper: new(adaptiveSteps), target: adaptiveTarget, acceptable: adaptiveAcceptable, maxIter: adaptiveMaxIter, remedy: useNewton(term)}, nil
}

// Metric is an older name of [Adaptive]. It is not the architecture "metric".
type Metric struct{}

// Name implements [Method].
func (Metric) Name() string { return "metric" }

// Abilities implements [Method].
func (Metric) Abilities() Abilities { return Adaptive{}.Abilities() }

func (Metric) plan(term *sparsity.Term) (plan, error) { return Adaptive{}.plan(term) }

type adaptiveSteps struct {
	layers                        adaptive.Layers
	leastObjective, leastResidual float64
	stale                         int // iterations since either fell
}

func (s *adaptiveSteps) restart(*run) {
	s.layers.Begin()
	s.leastObjective, s.leastResidual, s.stale = math.Inf(1), math.Inf(1), 0
}

func (s *adaptiveSteps) step(r *run) bool {
	r.gradient()
	s.stale++
	if objective := r.objective(r.at); objective < s.leastObjective {
		s.leastObjective, s.stale = objective, 0
	} else if residual := r.residual(); residual < s.leastResidual {
		s.leastResidual, s.stale = residual, 0
	}
	lean := mateq.LowMemory(r.f.Traits().States)
	if lean {
		r.newTrial()
	}
	if s.layers.Propose(r.candidate, adaptive.Groups(r.term.Groups()), r.at, r.at.Gain(), 1, r.term.Level()); lean {
		s.layers.Release()
	}
	if r.try(r.candidate) {
		if accepted, usedGradient := adaptive.Gate(r.term, r.at, r.trial, adaptive.Exact); accepted {
			r.accept()
		} else if usedGradient {
			r.solves++
		}
	}
	return s.stale < adaptive.MaxRejections
}

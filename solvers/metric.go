package solvers

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Metric is the adaptive layer without training, for the l1 and block penalties
// and their weighted forms. Each iteration is a proximal step in the loop's metric,
// whose length follows from the curvature along the last step, corrected by an estimate
// of the rest of the Hessian. It takes at most two Lyapunov solves. A step that is unstable, or raises the objective, is refused, and
// the next is a third as long.
//
// [Newton] opens with the same steps. Where the metric is far from the Hessian, only
// Newton gets to a solution. Metric stops when the residual is at most Tol
// (1e-6), or after 10000 iterations. Where round-off keeps it from the default Tol,
// 1e-4 counts as converged.
type Metric struct{}

const (
	metricTarget, metricEnough = 1e-6, 1e-4
	metricMaxIter              = 10000
	// metricPatience is how many iterations in a row may fail to lower the objective
	// or the residual.
	metricPatience = adaptive.MaxRejections
)

// Name implements [Method].
func (Metric) Name() string { return "metric" }

// Abilities implements [Method].
func (Metric) Abilities() Abilities {
	return Abilities{Takes: sparsity.NormPenalty, StopsOnResidual: true}
}

func (Metric) plan(term *sparsity.Term) (plan, error) {
	return plan{stepper: new(metricSteps), target: metricTarget, enough: metricEnough, maxIter: metricMaxIter, remedy: useNewton(term)}, nil
}

type metricSteps struct {
	layers                        adaptive.Layers
	leastObjective, leastResidual float64
	stale                         int // iterations since either fell
}

func (s *metricSteps) restart(*run) {
	s.layers.Begin()
	s.leastObjective, s.leastResidual, s.stale = math.Inf(1), math.Inf(1), 0
}

func (s *metricSteps) step(r *run) bool {
	r.gradient()
	s.stale++
	if objective := r.objective(r.at); objective < s.leastObjective {
		s.leastObjective, s.stale = objective, 0
	} else if residual := r.residual(); residual < s.leastResidual {
		s.leastResidual, s.stale = residual, 0
	}
	lean := mateq.Lean(r.f.Traits().States)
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
	return s.stale < metricPatience
}

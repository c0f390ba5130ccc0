package solvers

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/kernel"
	"github.com/sparselqr/sparselqr/internal/quadratic"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Newton is a proximal Newton method for the l1 and block penalties and their
// weighted forms. Each iteration minimises a damped quadratic model of J plus
// the penalty, without forming the Hessian, and searches along that step. It
// copes with stiff and badly scaled plants, where first-order methods stall.
//
// It stops when the residual is at most Tol (1e-6), or after 1000 iterations.
// Where round-off keeps it from the default Tol, 1e-4 counts as converged.
type Newton struct{}

const newtonMaxIter = 1000

// Name implements [Method].
func (Newton) Name() string { return "newton" }

func (m Newton) plan(term *sparsity.Term) (plan, error) {
	if err := needPenalty(m, term); err != nil {
		return plan{}, err
	}
	if !term.IsNorm() {
		return plan{}, fmt.Errorf("newton cannot use %s; use l1, block, weighted-l1 or weighted-block, or --method fista or admm", term)
	}
	return plan{stepper: new(newton), target: 1e-6, enough: 1e-4, maxIter: newtonMaxIter}, nil
}

type newton struct {
	model     quadratic.Model
	groups    []quadratic.Group
	direction []float64
	momentum  []float64

	damping  float64
	relief   float64 // divides the damping after a good step
	accuracy float64 // asked of the model's minimiser
	gained   float64 // by the last step

	leastObjective, leastResidual float64
	idle                          int // steps since either fell
}

func (s *newton) restart(*run) {
	s.damping, s.relief, s.accuracy, s.gained, s.idle, s.momentum = 0, 4, 1e-2, 0, 0, s.momentum[:0]
	s.leastObjective, s.leastResidual = math.Inf(1), math.Inf(1)
}

func (s *newton) step(r *run) bool {
	step := s.model.Minimise(r.ctx, s.problem(r))
	t, gained := s.search(r, step)
	s.adapt(step, t, gained)

	// Round-off gains a little at every step, but seldom sets a record.
	s.idle++
	if objective := r.objective(r.at); objective < s.leastObjective*(1-1e-13) {
		s.leastObjective, s.idle = objective, 0
	}
	if residual := r.residual(); residual < 0.9*s.leastResidual {
		s.leastResidual, s.idle = residual, 0
	}
	return s.idle < 12
}

// search takes the longest of the halved steps that is stable and lowers the
// objective. It returns that length, or 0, and the decrease.
func (s *newton) search(r *run, step quadratic.Step) (t, gained float64) {
	k, candidate := r.gain(), kernel.Flat(r.candidate)
	s.direction = kernel.Grow(s.direction, len(k))
	kernel.Axpy(s.direction, -1, k, step.X)
	copy(candidate, step.X)
	for t = 1; t > 1e-3 && step.Linear < 0 && !r.cancelled(); t /= 2 {
		if t < 1 {
			kernel.Axpy(candidate, t, s.direction, k)
		}
		if !r.try(r.candidate) {
			continue
		}
		r.solves++
		if gained = -r.trial.CostAbove(r.at) - s.model.PenaltyAbove(candidate); gained >= -1e-4*t*step.Linear {
			r.accept()
			r.pending = false
			return t, gained
		}
	}
	return 0, 0
}

// adapt sets the damping, as Levenberg and Marquardt do, from the length t of
// the step taken and what it gained.
func (s *newton) adapt(step quadratic.Step, t, gained float64) {
	ratio := gained / -(step.Linear + step.Quadratic/2)
	stiffness := step.Damping + max(step.Quadratic/step.Metric, 0)
	if !(stiffness > 0) {
		stiffness = 1
	}
	if s.relief = min(1.4*s.relief, 4); step.Damping > s.damping {
		s.relief = 1 // the model was not convex, and soon would not be again
	}
	hadMomentum := len(s.momentum) > 0
	s.damping, s.momentum = step.Damping, s.momentum[:0]
	switch {
	case hadMomentum && (t < 1 || ratio < 0.25): // dropping it is enough
	case t < 1:
		s.damping += (1/max(t, 1e-2) - 1) * stiffness
	case ratio < 0.25:
		s.damping += stiffness / 2
	case ratio > 0.75:
		s.damping /= s.relief
		// Where the damping, not the curvature, set the step, the next may build on it.
		if step.Damping*step.Metric > 2*step.Quadratic {
			s.momentum = append(s.momentum, s.direction...)
		}
	}
	if s.gained > 0 {
		s.accuracy = min(max(gained/s.gained, 1e-6), 1e-2)
	}
	s.gained = gained
}

func (s *newton) problem(r *run) *quadratic.Problem {
	s.groups = s.groups[:0]
	gamma := r.term.Goal().Gamma
	for _, g := range r.term.Groups() {
		price := g.Weight
		if !math.IsInf(price, 1) {
			price *= gamma
		}
		s.groups = append(s.groups, quadratic.Group{Row: g.Row, Col: g.Col, Rows: g.Rows, Cols: g.Cols, Price: price})
	}
	var in, out mat.Dense
	return &quadratic.Problem{
		K: kernel.Of(r.at.Gain()), Gradient: r.gradient(), Groups: s.groups,
		R: kernel.Of(r.system.InputWeight()), L: kernel.Of(r.at.Covariance()),
		Damping: s.damping, Momentum: s.momentum, Accuracy: s.accuracy,
		Hessian: func(dst, v kernel.Mat) {
			r.solves += 2
			_ = r.at.Hessian(dst.Share(&out), v.Share(&in)) // the loop is stable and the sizes are its own
		},
	}
}

package solvers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// GraSP is gradient support pursuit (Lian, Chakrabortty and Duel-Hallen 2017),
// for the l0 and block-l0 balls. It takes a Newton step on K's support merged
// with the 2s largest groups of ∇J, and prunes to s groups.
//
// The authors stop when ‖ΔK‖ < Tol (1e-4). Then, and when it cycles, this
// version polishes its best gain and goes on with half as many groups of ∇J,
// down to one, now pruning by each group's share of the cost. It takes at most
// 1000 iterations.
type GraSP struct{}

// Name implements [Method].
func (GraSP) Name() string { return "grasp" }

// Abilities implements [Method].
func (GraSP) Abilities() Abilities { return Abilities{Takes: sparsity.CountingBall} }

func (GraSP) plan(term *sparsity.Term) (plan, error) {
	return plan{stepper: new(grasp), tol: paperStepTol, maxIter: graspMaxIter, remedy: useNewton(term)}, nil
}

type grasp struct {
	best      bestGain
	width     float64 // the groups of ∇J to merge
	sinceBest int     // iterations since the best gain
}

const (
	graspMaxIter = 1000 // as the authors have it
	// graspPatience is how many iterations without a better gain make a cycle.
	graspPatience = 5
	// graspTarget is so small that the Newton step is taken wherever it can help.
	graspTarget = 1e-9
	// graspShortest is the share of that step at which backing off gives up.
	graspShortest = 1e-9
	// leastScale keeps an entry that the cost does not see from a division by zero.
	leastScale = 1e-100
)

func (s *grasp) restart(r *run) {
	s.best.reset(r)
	s.width, s.sinceBest = 2*r.term.Goal().Budget, 0
}

func (s *grasp) step(r *run) bool {
	from, steepest := mat.DenseCopyOf(r.at.Gain()), r.newGain()
	r.gradient()
	wider, _ := r.term.At(s.width)
	wider.Prox(steepest, r.at.Gradient(), 0)
	merged := r.subRun(onSupport(from, steepest), graspTarget)
	merged.stepper = fullNewtonSteps()
	merged.iterate(1)
	r.adopt(merged)
	s.prune(r, from)

	if s.sinceBest++; s.best.offer(r) {
		s.sinceBest = 0
	}
	if kernel.Distance(kernel.Flat(from), r.gain()) >= r.tol && s.sinceBest < graspPatience {
		return true
	}
	s.finish(r, Converged)
	s.best.offer(r)
	s.width, s.sinceBest = math.Floor(s.width/2), 0
	return s.width >= 1
}

// prune cuts the current gain to the budget. Where that is unstable, it backs
// off toward from, which is stable and within the budget.
func (s *grasp) prune(r *run, from *mat.Dense) {
	var step mat.Dense
	step.Sub(r.at.Gain(), from)
	scale := r.newGain()
	left, right := r.at.Metric()
	scale.Apply(func(i, j int, _ float64) float64 {
		if s.width == 2*r.term.Goal().Budget {
			return 1 // the authors' rule, by size alone
		}
		return math.Sqrt(math.Abs(left.At(i, i)*right.At(j, j))) + leastScale
	}, scale)
	for t := 1.0; t > graspShortest; t /= 2 {
		kernel.Axpy(kernel.Flat(r.candidate), t, kernel.Flat(&step), kernel.Flat(from))
		r.candidate.MulElem(r.candidate, scale)
		r.term.Prox(r.candidate, r.candidate, 0)
		r.candidate.DivElem(r.candidate, scale)
		if r.moveTo(r.candidate) {
			return
		}
	}
	r.moveTo(from)
}

func (s *grasp) finish(r *run, _ Status) {
	s.best.restore(r)
	r.polishInPlace()
}

package solvers

import (
	"fmt"

	"github.com/sparselqr/sparselqr/internal/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// GraSP is gradient support pursuit (Lian, Chakrabortty and Duel-Hallen 2017),
// for the l0 and block-l0 balls. It takes a Newton step on K's support merged
// with the 2s largest groups of ∇J, and prunes to s groups. It stops when
// ‖ΔK‖ < Tol (1e-4), when it cycles, or after 1000 iterations, and returns its
// best gain, polished.
type GraSP struct{}

// Name implements [Method].
func (GraSP) Name() string { return "grasp" }

func (m GraSP) plan(term *sparsity.Term) (plan, error) {
	if err := needBall(m, term); err != nil {
		return plan{}, err
	}
	if term.IsNorm() {
		return plan{}, fmt.Errorf("grasp cannot use %s; use --ball l0 or block-l0, or --method ispa", term)
	}
	return plan{stepper: new(grasp), tol: 1e-4, maxIter: 1000}, nil
}

type grasp struct {
	best    bestGain
	setback int // iterations since the best gain
}

// graspPatience is how many iterations without a better gain make a cycle.
const graspPatience = 20

func (s *grasp) restart(r *run) {
	s.best.reset(r)
	s.setback = 0
}

func (s *grasp) step(r *run) bool {
	from, merged := r.newGain(), r.newGain()
	from.Copy(r.at.Gain())
	r.gradient()
	wider, _ := r.term.At(2 * r.term.Goal().Budget)
	wider.Prox(merged, r.at.Gradient(), 0)
	side := r.detour(onSupport(from, merged), 1e-9)
	side.iterate(1)
	r.resume(side)

	// Pruning may destabilise; as t falls, the pruned gain nears the old one.
	k, back := kernel.Flat(from), kernel.Flat(merged)
	kernel.Axpy(back, -1, r.gain(), k)
	for t := 1.0; !r.moveTo(r.proximalStep(k, back, t)); t /= 2 {
		if t < 1e-9 {
			r.moveTo(from)
			break
		}
	}
	if s.setback++; s.best.offer(r) {
		s.setback = 0
	}
	return kernel.Distance(k, r.gain()) >= r.tol && s.setback < graspPatience
}

func (s *grasp) finish(r *run, _ Status) {
	s.best.restore(r)
	r.polishInPlace()
}

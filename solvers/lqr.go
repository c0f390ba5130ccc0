package solvers

import (
	"errors"
	"math"

	"github.com/sparselqr/sparselqr/sparsity"
)

// LQR returns the dense LQR gain. It has no sparsity goal: the objective is
// the cost, and the residual is the relative size of ∇J.
type LQR struct{}

// Name implements [Method].
func (LQR) Name() string { return "lqr" }

// Abilities implements [Method].
func (LQR) Abilities() Abilities {
	return Abilities{Takes: sparsity.AnyPenalty, StopsOnResidual: true, Dense: true}
}

func (LQR) plan(term *sparsity.Term) (plan, error) {
	if term.Forbids() {
		return plan{}, errors.New("lqr cannot avoid forbidden entries; use the method newton with Goal.Gamma 0")
	}
	// The Riccati solver has checked its own accuracy, so any residual will do.
	return plan{stepper: dense{}, target: math.Inf(1)}, nil
}

type dense struct{}

func (dense) restart(r *run) {
	r.term, _ = r.term.At(0)
	r.moveTo(r.f.Traits().Start)
}

func (dense) step(*run) bool { return false }

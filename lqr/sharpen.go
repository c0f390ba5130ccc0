package lqr

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// CostError returns a cautious estimate of the round-off in [Loop.Cost]. With the cost matrix
// P and the state covariance L, an error δ in the closed loop moves the cost by 2<Pδ, L>.
// No entry of P or L exceeds the root of the product of its two diagonal entries. With p and l
// those roots, and |δ| ≤ ε|Acl|, that gives 2ε·(p'l)·(p'|Acl|l), which does not depend on units.
// In discrete time Acl − I stands for Acl.
//
// Deprecated: It serves only the solvers. solvers.Check applies it.
func (l *Loop) CostError() float64 {
	if !l.stable {
		return math.Inf(1)
	}
	l.differentiate()
	n, pl, pDriftL := l.drift.Rows, 0.0, 0.0
	l.step.Resize(1, n)
	deviations := l.step.Data
	for i := range n {
		deviations[i] = math.Sqrt(math.Abs(l.l.At(i, i)))
	}
	for i := range n {
		root := math.Sqrt(math.Abs(l.p.At(i, i)))
		pl += root * deviations[i]
		for j, x := range l.drift.Row(i) {
			pDriftL += root * math.Abs(x) * deviations[j]
		}
	}
	return 2 * kernel.Eps * pl * pDriftL
}

// Sharpen computes the cost and ∇J again in twice the precision, with their
// factors, until the loop is closed again. That takes as long as some tens of Close,
// and is for where round-off matters to a result.
//
// Deprecated: It serves only the solvers. solvers.Check applies it.
func (l *Loop) Sharpen() {
	if !l.stable {
		return
	}
	l.differentiate()
	s := l.system
	cost := mateq.Derivative{P: l.p, L: l.l, E: l.e, Gradient: l.gradient}.Sharpen(&s.eq, s.eq.Feedback(l.k, s.c), s.sx, l.solver())
	if cost >= 0 && !(cost < s.cost) { // LQR's own cost has round-off too
		l.cost = cost
	}
}

package mateq

import (
	"sync/atomic"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// MinPaired states make a solve long enough to be worth handing to another core.
// Above maxPaired, each of its products is shared among the cores anyway. Between the two,
// the adjoint solves are about a third of a search over patterns, much of which is serial.
const MinPaired, maxPaired = 56, 161

// SolvePair is [Lyapunov.Solve] for x. If another core is idle, that meanwhile sets y to
// the solution of the adjoint form for w, to the same bits as Solve would. paired reports
// whether it has.
func (l *Lyapunov) SolvePair(x kernel.Mat, y *kernel.Mat, w kernel.Mat) (solved, paired bool) {
	if l.path == bySchur || x.Rows < MinPaired || x.Rows > maxPaired || parallel.Cores() == 1 {
		return l.Solve(x, 0), false
	}
	return l.solvePair(x, y, w)
}

// solvePair stands apart so that only its callers pay for the closure.
func (l *Lyapunov) solvePair(x kernel.Mat, y *kernel.Mat, w kernel.Mat) (solved, paired bool) {
	if l.adjoint == nil {
		l.adjoint = new(Lyapunov)
	}
	// The second solver reads l's factorisation, and writes only to its own scratch.
	second, own := l.adjoint, *l.adjoint
	*second = *l
	second.smith.t, second.smith.u, second.w, second.residual, second.fastOnly = own.smith.t, own.smith.u, own.w, own.residual, true
	second.smith.sparse = own.smith.sparse
	var late atomic.Bool // no core was idle, so the adjoint is left until it is needed
	parallel.Both(func() {
		solved = l.Solve(x, 0)
		late.Store(true)
	}, func() {
		if !late.Load() {
			y.Set(w)
			paired = second.Solve(*y, Adjoint)
		}
	})
	return solved, paired
}

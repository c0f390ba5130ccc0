package mateq

import (
	"runtime"
	"sync/atomic"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// MinShared states make a solve long enough to be worth handing to another core.
// Above maxPaired, each of its products is shared among the cores anyway.
const MinShared, maxPaired = 56, 161

// SolvePair is [Lyapunov.Solve] for x. If another core is idle, that meanwhile sets y to
// the solution of the adjoint form for w, to the same bits as Solve would. paired reports
// whether it has.
func (l *Lyapunov) SolvePair(x kernel.Mat, y *kernel.Mat, w kernel.Mat) (solved, paired bool) {
	if l.path == bySchur || x.Rows < MinShared || x.Rows > maxPaired || runtime.GOMAXPROCS(0) == 1 {
		return l.Solve(x, 0), false
	}
	return l.solvePair(x, y, w)
}

// solvePair stands apart so that only its callers pay for the closure.
func (l *Lyapunov) solvePair(x kernel.Mat, y *kernel.Mat, w kernel.Mat) (solved, paired bool) {
	if l.twin == nil {
		l.twin = new(Lyapunov)
	}
	// The twin reads l's factorisation, and writes only to its own scratch.
	twin, own := l.twin, *l.twin
	*twin = *l
	twin.smith.t, twin.smith.u, twin.w, twin.residual, twin.isTwin = own.smith.t, own.smith.u, own.w, own.residual, true
	twin.smith.sparse = own.smith.sparse
	var late atomic.Bool
	parallel.Both(func() {
		solved = l.Solve(x, 0)
		late.Store(true)
	}, func() {
		if !late.Load() {
			y.Set(w)
			paired = twin.Solve(*y, Adjoint)
		}
	})
	return solved, paired
}

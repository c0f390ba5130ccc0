package lqr

import (
	"sync"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// workspace is the part of a loop's memory that can be computed again from the rest.
type workspace struct {
	lyapunov mateq.Lyapunov
	factored *Loop // the loop whose Δ lyapunov has factored; [Loop.solver] checks that

	proof     mateq.Proof
	remainder remainder
	modal     modalHessian // valid while lyapunov is

	// Scratch, for n states and m inputs. No value lasts beyond one call of a Loop's method.
	square     kernel.Mat // n×n
	wide, step kernel.Mat // with m rows
	change     kernel.Mat // a change in F = KC
	byFeedback kernel.Mat // a derivative with respect to F
}

// spares holds the memory that [NewSystem] has finished with. A loop that takes it over spares a
// short solve a quarter of its memory, and the time of touching new pages.
var spares sync.Pool

type spare struct {
	states int
	*workspace
}

func leaveToLoop(r *mateq.Riccati) {
	if !mateq.LowMemory(r.X.Rows) {
		lyapunov, proof := r.Solvers()
		spares.Put(&spare{r.X.Rows, &workspace{lyapunov: lyapunov, proof: proof}})
	}
}

// newWorkspace returns a spare one for that many states, if there is one.
func newWorkspace(states int) *workspace {
	if s, _ := spares.Get().(*spare); s != nil && s.states == states {
		return s.workspace
	}
	return new(workspace)
}

// ShareMemory makes l factor in the memory of other, which is three quarters of a loop's.
// That suits a solver's current and trial gains. No result changes, but
// a loop that solves again after the other was closed must first factor again. The two are
// then not safe for concurrent use with each other.
//
// Deprecated: It serves only the solvers. No result depends on it.
func (l *Loop) ShareMemory(other *Loop) {
	if other == nil {
		return
	}
	if other.workspace == nil {
		other.workspace = new(workspace)
	}
	l.workspace = other.workspace
	l.forget()
}

// forget drops what the workspace holds of an earlier gain of l.
func (l *Loop) forget() {
	if l.workspace == nil {
		return
	}
	if l.factored == l {
		l.factored, l.modal.of = nil, nil
	}
	if l.remainder.of == l {
		l.remainder.of = nil
	}
}

// factor prepares the Lyapunov solves, and reports whether the loop is stable.
func (l *Loop) factor() bool {
	l.factored, l.modal.of, l.lyapunov.Domain = l, nil, l.system.eq.Domain
	if l.modalFactor || l.system.tuning.Stiff {
		return l.lyapunov.FactorModes(l.drift, &l.system.tuning)
	}
	return l.lyapunov.Factor(l.drift, &l.system.tuning)
}

// solver returns the factorisation of l's own Δ.
func (l *Loop) solver() *mateq.Lyapunov {
	if l.factored != l {
		l.factor()
	}
	return &l.lyapunov
}

// releaseIfLarge frees the workspace where memory is short; see [mateq.LowMemory]. What
// it held is seldom needed again, and is then recomputed.
func (l *Loop) releaseIfLarge() {
	if mateq.LowMemory(l.drift.Rows) {
		*l.workspace = workspace{}
	}
}

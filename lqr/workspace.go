package lqr

import (
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// workspace is the part of a loop's memory that can be computed again from the rest.
type workspace struct {
	lyapunov mateq.Lyapunov
	factored *Loop // whose drift lyapunov holds; get that from [Loop.solver]

	remainder remainder
	modal     modalHessian // valid while lyapunov is

	square                   kernel.Mat // scratch, n×n
	wide, change, full, step kernel.Mat // scratch, with m rows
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
		l.workspace = new(workspace)
	}
	if l.factored == l {
		l.factored, l.modal.of = nil, nil
	}
	if l.remainder.of == l {
		l.remainder.of = nil
	}
}

// factor reports whether the drift is stable.
func (l *Loop) factor() bool {
	l.factored, l.modal.of, l.lyapunov.Domain = l, nil, l.system.eq.Domain
	if l.byModes {
		return l.lyapunov.FactorModes(l.drift, &l.system.tuning)
	}
	return l.lyapunov.Factor(l.drift, &l.system.tuning)
}

// solver returns the factorisation of l's drift.
func (l *Loop) solver() *mateq.Lyapunov {
	if l.factored != l {
		l.factor()
	}
	return &l.lyapunov
}

// clearWorkspace begins a stage of work. On a huge plant it frees what the last one has left,
// which is seldom needed, and is then computed again.
func (l *Loop) clearWorkspace() {
	if mateq.LowMemory(l.drift.Rows) {
		*l.workspace = workspace{}
	}
}

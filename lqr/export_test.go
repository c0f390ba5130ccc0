package lqr

// UsesEigenvectors reports whether Hessian products take the modal path.
func (l *Loop) UsesEigenvectors() bool { return l.modal.of == l && l.modal.basis != nil }

// SolvesByEigenvectors reports whether Close took them in place of the Smith iteration.
func (l *Loop) SolvesByEigenvectors() bool { return l.solver().Eigenvalues() != nil }

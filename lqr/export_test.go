package lqr

// UsesEigenvectors reports whether Hessian products take the modal path.
func (l *Loop) UsesEigenvectors() bool { return l.modal.of == l && l.modal.basis != nil }

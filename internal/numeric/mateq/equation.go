package mateq

import "github.com/sparselqr/sparselqr/internal/numeric/kernel"

// Equation holds the data of a Riccati equation. A matrix without rows is absent.
type Equation struct {
	Domain     Domain
	A, B, Q, R kernel.Mat
	Nt         kernel.Mat // N', of the cross weight
	Slack      Slack

	// [Equation.DivideByR] sets these.
	RinvBt, RinvNt kernel.Mat // R⁻¹B' and R⁻¹N'
	SingularR      bool
}

// DivideByR sets the quotients by R, unless it finds R singular.
func (eq *Equation) DivideByR(c *kernel.Cholesky) {
	if eq.SingularR = !c.Definite(eq.R, 0, float64(eq.R.Rows)*kernel.Eps); eq.SingularR {
		return
	}
	eq.RinvBt.SetTranspose(eq.B)
	c.SolveColumns(eq.RinvBt)
	if eq.Nt.Rows > 0 {
		eq.RinvNt.Set(eq.Nt)
		c.SolveColumns(eq.RinvNt)
	}
}

// SetWeight makes w the weight Q + F'RF − NF − F'N' that the feedback u = −Fx puts
// on the state, and e the product RF − N'.
func (eq *Equation) SetWeight(w, e *kernel.Mat, f kernel.Mat) {
	e.SetProduct(1, eq.R, f, 0)
	w.Set(eq.Q)
	if eq.Nt.Rows == 0 {
		kernel.Mul(*w, 1, f, *e, kernel.TransA|kernel.Add|kernel.Symmetric)
		return
	}
	kernel.Axpy(e.Data, -1, eq.Nt.Data, e.Data)
	kernel.Mul(*w, 1, f, *e, kernel.TransA|kernel.Add)
	kernel.Mul(*w, -1, eq.Nt, f, kernel.TransA|kernel.Add)
	w.AddTranspose(0.5)
}

// SetLoop makes dst the drift of A − BF.
func (eq *Equation) SetLoop(dst *kernel.Mat, f kernel.Mat) {
	eq.Domain.SetDrift(dst, eq.A)
	kernel.Mul(*dst, -1, eq.B, f, kernel.Add)
}

// Feedback returns the loop that u = −KCx closes. C may be absent.
func (eq *Equation) Feedback(k, c kernel.Mat) Feedback {
	return Feedback{A: eq.A, B: eq.B, K: k, C: c, Slack: eq.Slack}
}

package lqr

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// Sensitivity is the gradient of a number with respect to each matrix of a [Problem]: a
// small change dA moves the number by <A, dA>, and so on. Q, R and Sx are symmetric, as
// their changes must be. A weight that the problem leaves out still has its gradient, but
// E and C are nil unless the problem has them.
type Sensitivity struct{ A, B, Q, R, Sx, N, E, C *mat.Dense }

// Sensitivity returns the gradient of the cost with respect to the problem, with K held:
//
//	A: 2PTL    B: −2PTLF'    C: 2K'EL    Q: L    R: FLF'    N: −2LF'    Sx: P
//
// The symbols are those of the package comment, whose E is not the descriptor matrix.
// Where K minimises the cost on a pattern, or the cost plus a penalty, that is also the
// gradient of the minimum. Its error is [ErrUnstable].
func (l *Loop) Sensitivity() (*Sensitivity, error) {
	if !l.stable {
		return nil, ErrUnstable
	}
	l.differentiate()
	tl, _ := l.transitionTimesL()
	g := l.sensitivity(times(2, l.p, tl), l.l, l.p, kernel.New(l.e.Rows, l.e.Cols))
	if l.system.OutputFeedback() {
		g.C = dense(times(2, transposed(l.k), times(1, l.e, l.l)))
	}
	return g, nil
}

// GradientSensitivity returns the gradient of <V, ∇J> with respect to the problem, which
// is the backward pass of ∇J. It is the derivative of [Loop.Sensitivity] as K moves along
// v, and takes the dP and dL of [Loop.Hessian].
func (l *Loop) GradientSensitivity(v *mat.Dense) (*Sensitivity, error) {
	if !l.stable {
		return nil, ErrUnstable
	}
	s := l.system
	if err := s.checkSize("the direction", v); err != nil {
		return nil, err
	}
	l.differentiate()
	l.setChange(kernel.Of(v))
	tl, lt := l.transitionTimesL()
	dP, dL := times(1, transposed(l.change), l.e), times(-1, s.eq.B, times(1, l.change, lt))
	dP.AddTranspose(1)
	dL.AddTranspose(1)
	l.solver().Solve(dP, mateq.Unchecked)
	l.solver().Solve(dL, mateq.Adjoint|mateq.Unchecked)

	dPTL, ul := times(1, dP, tl), times(1, l.change, l.l)
	a := times(2, l.p, l.transitionTimes(dL))
	kernel.Axpy(a.Data, 2, dPTL.Data, a.Data)
	g := l.sensitivity(a, dL, dP, ul)
	if s.OutputFeedback() {
		dEL := times(1, l.curvature(), ul)
		kernel.Mul(dEL, -1, s.eq.B, dPTL, kernel.TransA|kernel.Add)
		kernel.Mul(dEL, 1, l.e, dL, kernel.Add)
		c := times(2, transposed(l.k), dEL)
		kernel.Mul(c, 2, kernel.Of(v), times(1, l.e, l.l), kernel.TransA|kernel.Add)
		g.C = dense(c)
	}
	return g, nil
}

// GainSensitivity returns the gradient of <W, [System.Gain]> with respect to the problem,
// which is the backward pass of the LQR gain. It is zero for Sx and C.
//
// The Hessian at that gain is V ↦ 2SVL, so this is [Loop.GradientSensitivity] for
// VL = −S⁻¹W/2. Since E is zero there, V itself is not needed, and L may be singular.
func (s *System) GainSensitivity(w *mat.Dense) (*Sensitivity, error) {
	if s.kOut.IsEmpty() {
		return nil, ErrNoSolution
	}
	full := s.FullState()
	if err := full.checkSize("W", w); err != nil {
		return nil, err
	}
	var l Loop
	if err := l.Close(full, s.Gain()); err != nil {
		return nil, err
	}
	var factor kernel.Cholesky
	if !factor.Definite(s.curvature, 0, 0) {
		return nil, errors.New("the LQR gain is not unique, so it has no derivative; give every input a positive weight")
	}
	n, ul := s.States(), kernel.Mat{}
	ul.SetScaled(-0.5, kernel.Of(mat.DenseCopyOf(w)))
	factor.SolveColumns(ul)
	dL := times(-1, l.transitionTimes(transposed(ul)), transposed(s.eq.B))
	dL.AddTranspose(1)
	l.solver().Solve(dL, mateq.Adjoint|mateq.Unchecked)
	g := l.sensitivity(times(2, l.p, l.transitionTimes(dL)), dL, kernel.New(n, n), ul)
	if s.OutputFeedback() {
		g.C = mat.NewDense(s.c.Rows, n, nil)
	}
	return g, nil
}

// sensitivity takes the gradients a, q and sx for A, Q and Sx, and derives those for B, R, N and E.
// For a derivative as K moves along V, ul is VCL, and a still lacks the term for the change in T,
// which is added in place. Otherwise ul is zero.
func (l *Loop) sensitivity(a, q, sx, ul kernel.Mat) *Sensitivity {
	s, f := l.system, l.feedback()
	ft, lu := transposed(f), transposed(ul)
	if s.discrete() {
		kernel.Mul(a, -2, l.p, times(1, s.eq.B, ul), kernel.Add)
	}
	b := times(-1, a, ft)
	kernel.Mul(b, -2, l.p, l.transitionTimes(lu), kernel.Add)
	n := times(-2, q, ft)
	kernel.Axpy(n.Data, -2, lu.Data, n.Data)
	r := times(-0.5, f, n)
	kernel.Mul(r, 1, f, lu, kernel.Add)
	r.AddTranspose(0.5)
	g := &Sensitivity{A: dense(a), B: dense(b), Q: dense(q), R: dense(r), Sx: dense(sx), N: dense(n)}
	s.throughDescriptor(g)
	return g
}

// throughDescriptor turns the gradients for E⁻¹A and E⁻¹B into those for A, B and E.
func (s *System) throughDescriptor(g *Sensitivity) {
	if s.e.Rows == 0 {
		return
	}
	var descriptor mateq.Descriptor
	descriptor.Factor(transposed(s.e))
	a, b := kernel.Of(g.A), kernel.Of(g.B)
	descriptor.Divide(a, new(kernel.Mat))
	descriptor.Divide(b, new(kernel.Mat))
	e := times(-1, a, transposed(s.eq.A))
	kernel.Mul(e, -1, b, transposed(s.eq.B), kernel.Add)
	g.E = dense(e)
}

// transitionTimes returns TX.
func (l *Loop) transitionTimes(x kernel.Mat) (tx kernel.Mat) {
	if tx.Set(x); l.system.discrete() {
		kernel.Mul(tx, 1, l.drift, x, kernel.Add)
	}
	return tx
}

// These allocate, which suits what is computed once for a design.

func times(alpha float64, a, b kernel.Mat) (c kernel.Mat) {
	c.SetProduct(alpha, a, b, 0)
	return c
}

func transposed(a kernel.Mat) (t kernel.Mat) {
	t.SetTranspose(a)
	return t
}

func dense(a kernel.Mat) *mat.Dense { return a.Dense() }

package lqr

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// maxMagnitude keeps squares and products of entries from overflowing.
const maxMagnitude = 1e100

// What counts as round-off in a weight, relative to its largest entry. A weight
// that was computed, or printed to a dozen digits, is off by this much.
const (
	symmetryTolerance   = 1e-10
	eigenvalueTolerance = 100 * kernel.Eps // of an eigenvalue, for each state
)

func missing(d *mat.Dense) bool { return d == nil || d.IsEmpty() }

// load copies and validates p.
func (s *System) load(p *Problem) error {
	if p == nil || missing(p.A) || missing(p.B) {
		return errors.New("the problem needs both A and B; set them")
	}
	n, cols := p.A.Dims()
	if n != cols {
		return fmt.Errorf("A is %d×%d; it must be square, with one row for each state", n, cols)
	}
	rows, m := p.B.Dims()
	if rows != n {
		return fmt.Errorf("B is %d×%d but A is %d×%d; give B one row for each state", rows, m, n, n)
	}
	if err := loadFinite(&s.eq.A, "A", p.A); err != nil {
		return err
	}
	if err := loadFinite(&s.eq.B, "B", p.B); err != nil {
		return err
	}
	if err := s.loadSemidefinite(&s.eq.Q, "Q", p.Q, n); err != nil {
		return err
	}
	if err := s.loadSemidefinite(&s.sx, "Sx", p.Sx, n); err != nil {
		return err
	}
	if kernel.MaxAbs(s.sx.Data) == 0 {
		return errors.New("Sx is zero, so every gain costs nothing; give a covariance, or leave Sx out for the identity")
	}
	if err := s.loadTime(p.Dt); err != nil {
		return err
	}
	if err := s.loadInputWeight(p.R); err != nil {
		return err
	}
	if err := s.loadCrossWeight(p.N); err != nil {
		return err
	}
	if err := s.loadDescriptor(p.E); err != nil {
		return err
	}
	if s.eq.DivideByR(&s.cholesky); s.eq.SingularR && s.eq.Domain == mateq.Continuous {
		return s.refuseInputWeight()
	}
	return s.loadOutputs(p.C)
}

func (s *System) loadTime(dt float64) error {
	s.dt, s.eq.Domain = dt, mateq.Continuous
	if dt == 0 {
		return nil
	}
	if !isPeriod(dt) {
		return fmt.Errorf("the sample time Dt is %g; give a positive period, 1 to count in steps, or 0 for continuous time", dt)
	}
	s.eq.Domain = mateq.Discrete
	return nil
}

func isPeriod(h float64) bool { return 1/maxMagnitude <= h && h <= maxMagnitude }

// loadInputWeight requires R to be semidefinite.
func (s *System) loadInputWeight(r *mat.Dense) error {
	if err := loadSymmetric(&s.eq.R, "R", r, s.eq.B.Cols, "input"); err != nil {
		return err
	}
	if s.eq.Domain == mateq.Discrete && !s.cholesky.Definite(s.eq.R, eigenvalueRoundOff(s.eq.R), 0) {
		return s.refuseInputWeight()
	}
	return nil
}

func (s *System) refuseInputWeight() error {
	return fmt.Errorf("R is not positive definite: its smallest eigenvalue is %.4g; give every input a positive weight",
		smallestEigenvalue(s.eq.R))
}

// eigenvalueRoundOff returns how far round-off may put an eigenvalue of a weight below
// zero. It is positive, so that a weight of zero passes as semidefinite.
func eigenvalueRoundOff(w kernel.Mat) float64 {
	return max(eigenvalueTolerance*float64(w.Rows)*kernel.MaxAbs(w.Data), 1/(maxMagnitude*maxMagnitude*maxMagnitude))
}

func (s *System) loadCrossWeight(cross *mat.Dense) error {
	n, m := s.eq.B.Rows, s.eq.B.Cols
	if s.eq.Nt.Rows = 0; cross == nil {
		return nil
	}
	if rows, cols := cross.Dims(); rows != n || cols != m {
		return fmt.Errorf("N is %d×%d; it must be %d×%d, with a row for each state and a column for each input", rows, cols, n, m)
	}
	if err := loadFinite(&s.scratch, "N", cross); err != nil || kernel.MaxAbs(s.scratch.Data) == 0 {
		return err
	}
	s.eq.Nt.SetTranspose(s.scratch)
	s.setJointWeight(&s.scratch)
	states, inputs := s.scratch.View(0, 0, n, n), s.scratch.View(n, n, m, m)
	states.AddDiagonal(eigenvalueRoundOff(s.eq.Q))
	inputs.AddDiagonal(eigenvalueRoundOff(s.eq.R))
	if !s.cholesky.Definite(s.scratch, 0, 0) {
		return fmt.Errorf("the joint weight [Q N; N' R] is indefinite: it has the eigenvalue %.4g, so the cost can be negative; make the cross weight N smaller, or Q and R larger",
			smallestEigenvalue(s.scratch))
	}
	return nil
}

// setJointWeight makes w the matrix [Q N; N' R].
func (s *System) setJointWeight(w *kernel.Mat) {
	n, m := s.eq.B.Rows, s.eq.B.Cols
	w.Resize(n+m, n+m)
	clear(w.Data)
	kernel.Copy(w.View(0, 0, n, n), s.eq.Q)
	kernel.Copy(w.View(n, n, m, m), s.eq.R)
	if s.eq.Nt.Rows > 0 {
		kernel.Copy(w.View(n, 0, m, n), s.eq.Nt)
		kernel.Transpose(w.View(0, n, n, m), s.eq.Nt)
	}
}

// maxDescriptorCondition leaves E⁻¹A about four digits that round-off in E cannot change.
const maxDescriptorCondition = 1e12

// loadDescriptor replaces A and B by E⁻¹A and E⁻¹B.
func (s *System) loadDescriptor(e *mat.Dense) error {
	if s.e.Rows, s.eq.Slack.A.Rows = 0, 0; e == nil {
		return nil
	}
	if n := s.States(); !isSquare(e, n) {
		rows, cols := e.Dims()
		return fmt.Errorf("E is %d×%d; it must be %d×%[3]d, as A is", rows, cols, n)
	}
	if err := loadFinite(&s.e, "E", e); err != nil {
		return err
	}
	if !(s.descriptor.Factor(s.e) <= maxDescriptorCondition) {
		return errors.New("E is singular, or nearly so, which means that the plant has algebraic equations; eliminate the algebraic states, as dss2ss or ss(sys, 'explicit') does")
	}
	s.descriptor.Divide(s.eq.A, &s.eq.Slack.A)
	s.descriptor.Divide(s.eq.B, &s.eq.Slack.B)
	if !(max(kernel.MaxAbs(s.eq.A.Data), kernel.MaxAbs(s.eq.B.Data)) <= maxMagnitude) {
		return fmt.Errorf("E is so small that E⁻¹A or E⁻¹B has an entry above %g; choose other units", maxMagnitude)
	}
	return nil
}

func (s *System) loadOutputs(c *mat.Dense) error {
	if s.c.Rows = 0; c == nil {
		return nil
	}
	if rows, cols := c.Dims(); cols != s.States() {
		return fmt.Errorf("C is %d×%d; it must have %d columns, one for each state", rows, cols, s.States())
	}
	if err := loadFinite(&s.c, "C", c); err != nil {
		return err
	}
	if kernel.MaxAbs(s.c.Data) == 0 {
		return errors.New("C is zero, so there is nothing to feed back; give the measured outputs, or leave C out to feed back the states")
	}
	s.ct.SetTranspose(s.c)
	return nil
}

func loadFinite(dst *kernel.Mat, name string, src *mat.Dense) error {
	dst.Set(kernel.Of(src))
	if kernel.MaxAbs(dst.Data) <= maxMagnitude {
		return nil
	}
	for at, x := range dst.Data {
		if !(math.Abs(x) <= maxMagnitude) {
			return fmt.Errorf("%s has %g in row %d, column %d; every entry must be a finite number, at most %g in size",
				name, x, at/dst.Cols+1, at%dst.Cols+1, maxMagnitude)
		}
	}
	return nil
}

// loadSymmetric accepts, and removes, the asymmetry that round-off leaves.
func loadSymmetric(dst *kernel.Mat, name string, src *mat.Dense, n int, unit string) error {
	if src == nil {
		dst.SetIdentity(n)
		return nil
	}
	if rows, cols := src.Dims(); rows != n || cols != n {
		return fmt.Errorf("%s is %d×%d; it must be %d×%d, with one row and column for each %s", name, rows, cols, n, n, unit)
	}
	if err := loadFinite(dst, name, src); err != nil {
		return err
	}
	noise := symmetryTolerance * kernel.MaxAbs(dst.Data)
	for i := range n {
		for j := range i {
			if math.Abs(dst.At(i, j)-dst.At(j, i)) > noise {
				return fmt.Errorf("%[1]s is not symmetric: entry (%[2]d,%[3]d) is %[4]g but (%[3]d,%[2]d) is %[5]g; correct it, or use (%[1]s + %[1]s')/2",
					name, j+1, i+1, dst.At(j, i), dst.At(i, j))
			}
		}
	}
	dst.AddTranspose(0.5)
	return nil
}

func (s *System) loadSemidefinite(dst *kernel.Mat, name string, src *mat.Dense, n int) error {
	if err := loadSymmetric(dst, name, src, n, "state"); err != nil || src == nil {
		return err
	}
	if !s.cholesky.Definite(*dst, eigenvalueRoundOff(*dst), 0) {
		return fmt.Errorf("%[1]s is indefinite: it has the eigenvalue %.4[2]g; make %[1]s positive semidefinite, for instance as a product C'C",
			name, smallestEigenvalue(*dst))
	}
	return nil
}

func smallestEigenvalue(a kernel.Mat) float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(a.Rows, a.Data), false) {
		return math.NaN()
	}
	return eigen.Values(nil)[0]
}

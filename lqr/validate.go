package lqr

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// maxMagnitude keeps squares and products of entries from overflowing.
const maxMagnitude = 1e100

// What counts as round-off in a weight, relative to its largest entry. A weight
// that was computed, or printed to a dozen digits, is off by this much.
const (
	forgivenAsymmetry  = 1e-10
	forgivenNegativity = 100 * kernel.Eps // of an eigenvalue, for each state
)

func missing(d *mat.Dense) bool { return d == nil || d.IsEmpty() }

// load copies and validates p.
func (s *System) load(p *Problem) error {
	if p == nil || missing(p.A) || missing(p.B) {
		return errors.New("the problem needs both A and B; set them")
	}
	if p.Dt != 0 || p.N != nil || p.E != nil || p.C != nil {
		return errors.New("Dt, N, E and C are not supported; leave them out")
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
	if err := loadSymmetric(&s.r, "R", p.R, m, "input"); err != nil {
		return err
	}
	if !definite(&s.cholesky, s.r, 0, float64(m)*kernel.Eps) {
		return fmt.Errorf("R is not positive definite: its smallest eigenvalue is %.4g; give every input a positive weight",
			smallestEigenvalue(s.r))
	}
	s.scratch.Set(s.eq.B)
	for i := range n {
		s.cholesky.Solve(s.scratch.Row(i))
	}
	s.eq.RinvBt.SetTranspose(s.scratch)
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

// loadSymmetric forgives, and removes, the asymmetry that round-off leaves.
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
	noise := forgivenAsymmetry * kernel.MaxAbs(dst.Data)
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
	noise := forgivenNegativity * float64(n) * kernel.MaxAbs(dst.Data)
	if noise > 0 && !definite(&s.cholesky, *dst, noise, 0) {
		return fmt.Errorf("%[1]s is indefinite: it has the eigenvalue %.4[2]g; make %[1]s positive semidefinite, for instance as a product C'C",
			name, smallestEigenvalue(*dst))
	}
	return nil
}

// definite reports whether a + shift·I is positive definite, with pivots of at
// least floor times their diagonal entries. It leaves the factor in c.
func definite(c *kernel.Cholesky, a kernel.Mat, shift, floor float64) bool {
	c.Start(a.Rows)
	for i := range a.Rows {
		row := c.Row(i)
		copy(row, a.Row(i))
		row[i] += shift
	}
	return c.Factor(floor)
}

func smallestEigenvalue(a kernel.Mat) float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(a.Rows, a.Data), false) {
		return math.NaN()
	}
	return eigen.Values(nil)[0]
}

// Package frequency finds the stability margins of a closed loop from its complementary
// sensitivity T = C(pI − A)⁻¹B. In continuous time p is s. In discrete time A is the
// drift, and p is z − 1.
//
// Eigenvalues say where the response may cross a level, so no grid is needed. Every result
// is then a value of the response itself, so an inaccurate eigenvalue costs no digits.
//
// A frequency w runs from 0 to +Inf in both time domains: s = iw, or z = (1 + iw)/(1 − iw).
package frequency

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/eigen"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// Loop is a stable closed loop. Its methods do not change it.
type Loop struct {
	a, b, c    kernel.Mat
	discrete   bool
	hessenberg bool         // a is zero below its subdiagonal
	poles      []complex128 // in the plane whose imaginary axis is iw
}

const (
	// minReduced is the number of states from which the Hessenberg form saves time. Empirical.
	minReduced = 16
	// maxReducedStiffness is the largest ratio of the fastest mode to the slowest decay at
	// which the round-off of that reduction stays near 1e-9 of the response.
	maxReducedStiffness = 1e7
)

// New returns the loop with those matrices, which it copies. The modes are the eigenvalues
// of a, which must be stable. C has a row for each column of B.
func New(domain mateq.Domain, a, b, c kernel.Mat, modes []complex128) *Loop {
	l := &Loop{discrete: domain == mateq.Discrete}
	l.a.Set(a)
	l.b.Set(b)
	l.c.Set(c)
	l.balance()
	fastest := 0.0
	for _, v := range modes {
		if fastest = max(fastest, cmplx.Abs(v)); l.discrete {
			v /= 2 + v
		}
		l.poles = append(l.poles, v)
	}
	if l.hessenberg = a.Rows >= minReduced && fastest < -maxReducedStiffness*domain.MostExcess(modes); l.hessenberg {
		q := eigen.Hessenberg(l.a)
		l.b, l.c = product(1, q, l.b, kernel.TransA), product(1, l.c, q, 0)
	}
	return l
}

// balance changes the units of the states, by powers of two, until the rows and columns of
// [A B; C 0] have like norms.
func (l *Loop) balance() {
	n := l.a.Rows
	bordered, ct := kernel.New(n+1, n+1), transpose(l.c)
	kernel.Copy(bordered.View(0, 0, n, n), l.a)
	for i := range n {
		bordered.Row(i)[n], bordered.Row(n)[i] = kernel.MaxAbs(l.b.Row(i)), kernel.MaxAbs(ct.Row(i))
	}
	units := make([]float64, n+1)
	gonum.Implementation{}.Dgebal(lapack.Scale, n+1, bordered.Data, n+1, units)
	kernel.Copy(l.a, bordered.View(0, 0, n, n))
	for i, unit := range units[:n] {
		floats.Scale(units[n]/unit, l.b.Row(i))
		floats.Scale(unit/units[n], ct.Row(i))
	}
	l.c.SetTranspose(ct)
}

// poleRange returns the least and the largest magnitude of a pole.
func (l *Loop) poleRange() (low, high float64) {
	low = math.Inf(1)
	for _, pole := range l.poles {
		low, high = min(low, cmplx.Abs(pole)), max(high, cmplx.Abs(pole))
	}
	return low, high
}

// realisation is the continuous-time system D + C(sI − A)⁻¹B.
type realisation struct{ a, b, c, d kernel.Mat }

// realise returns T − I/2 as a function of s = iw, or if reciprocal of 1/s. Its D is
// thus the response at w = +Inf, or at 0. It reports false for a pole at that point.
func (l *Loop) realise(reciprocal bool) (realisation, bool) {
	r := realisation{l.a, l.b, l.c, kernel.New(l.b.Cols, l.b.Cols)}
	r.d.AddDiagonal(-0.5)
	if !l.discrete && !reciprocal {
		return r, true
	}
	shift := 2.0
	if reciprocal {
		shift = 0
	}
	m, ok := shiftedInverse(l.a, shift)
	if !ok {
		return r, false
	}
	r.b = product(1, m, l.b, 0)
	kernel.Mul(r.d, -1, l.c, r.b, kernel.Add)
	switch {
	case !reciprocal: // the product keeps the digits of a small drift, which I − 2M would lose
		r.a, r.c = product(1, m, l.a, 0), product(2, l.c, m, 0)
	case l.discrete:
		r.a, r.c = m, product(-2, l.c, m, 0)
		floats.Scale(2, r.a.Data)
		r.a.AddDiagonal(1)
	default:
		r.a, r.c = m, product(-1, l.c, m, 0)
	}
	return r, true
}

// shiftedInverse returns (a + shift·I)⁻¹, and whether it exists.
func shiftedInverse(a kernel.Mat, shift float64) (inverse kernel.Mat, ok bool) {
	inverse.Set(a)
	inverse.AddDiagonal(shift)
	return inverse, new(kernel.Inverter).Invert(inverse)
}

func product(alpha float64, a, b kernel.Mat, mode kernel.Mode) (c kernel.Mat) {
	c.SetProduct(alpha, a, b, mode)
	return c
}

func transpose(a kernel.Mat) (t kernel.Mat) {
	t.SetTranspose(a)
	return t
}

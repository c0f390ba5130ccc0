// Package testplant makes seeded problems and numerical checks for tests.
package testplant

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// Source returns seeded random numbers.
func Source(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0x5eed)) }

// Matrix returns standard normal entries.
func Matrix(rng *rand.Rand, rows, cols int) *mat.Dense {
	d := mat.NewDense(rows, cols, nil)
	d.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, d)
	return d
}

// Definite returns a full positive definite matrix of about unit size.
func Definite(rng *rand.Rand, n int) *mat.Dense {
	var d mat.Dense
	root := Matrix(rng, n, n)
	d.Mul(root, root.T())
	d.Scale(1/float64(n), &d)
	for i := range n {
		d.Set(i, i, d.At(i, i)+0.3)
	}
	return &d
}

// Random returns a mildly unstable problem with full Q, R and Sx.
func Random(rng *rand.Rand, n, m int) *lqr.Problem {
	a := Matrix(rng, n, n)
	a.Scale(1/math.Sqrt(float64(n)), a)
	for i := range n {
		a.Set(i, i, a.At(i, i)-0.6)
	}
	return &lqr.Problem{A: a, B: Matrix(rng, n, m), Q: Definite(rng, n), R: Definite(rng, m), Sx: Definite(rng, n)}
}

// Rows returns the matrix with those rows.
func Rows(rows ...[]float64) *mat.Dense {
	d := mat.NewDense(len(rows), len(rows[0]), nil)
	for i, row := range rows {
		d.SetRow(i, row)
	}
	return d
}

// Diagonal returns the matrix with that diagonal.
func Diagonal(entries ...float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(entries), entries))
}

// Along returns x + h·v.
func Along(x *mat.Dense, h float64, v *mat.Dense) *mat.Dense {
	var d mat.Dense
	d.Scale(h, v)
	d.Add(x, &d)
	return &d
}

// Inner returns the sum of entrywise products.
func Inner(x, y mat.Matrix) float64 {
	var d mat.Dense
	d.MulElem(x, y)
	return mat.Sum(&d)
}

// Abscissa returns the largest real part of a pole, or in discrete time of
// log(pole)/Dt, by gonum alone.
func Abscissa(p *lqr.Problem, k *mat.Dense) float64 {
	var eigen mat.Eigen
	if !eigen.Factorize(ClosedLoop(p, k), mat.EigenNone) {
		return math.NaN()
	}
	most := math.Inf(-1)
	for _, v := range eigen.Values(nil) {
		if p.Dt != 0 {
			v = complex(math.Log(cmplx.Abs(v))/p.Dt, 0)
		}
		most = max(most, real(v))
	}
	return most
}

// System prepares a problem, or fails the test.
func System(t testing.TB, p *lqr.Problem) *lqr.System {
	t.Helper()
	s, err := lqr.NewSystem(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Closed returns a stable loop, or fails the test.
func Closed(t testing.TB, s *lqr.System, k *mat.Dense) *lqr.Loop {
	t.Helper()
	loop := new(lqr.Loop)
	if err := loop.Close(s, k); err != nil {
		t.Fatal(err)
	}
	return loop
}

// Near fails the test unless got is within tol of want, relative to want.
func Near(t testing.TB, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g within %g", what, got, want, tol)
	}
}

// Error returns ‖got − want‖/‖want‖, or ‖got‖ where want is zero.
func Error(got, want mat.Matrix) float64 {
	var d mat.Dense
	d.Sub(got, want)
	if size := mat.Norm(want, 2); size > 0 {
		return d.Norm(2) / size
	}
	return d.Norm(2)
}

// Same fails the test unless the relative error of got is at most tol.
func Same(t testing.TB, what string, got, want mat.Matrix, tol float64) {
	t.Helper()
	if e := Error(got, want); !(e <= tol) {
		t.Errorf("%s is off by %.3g, want at most %g", what, e, tol)
	}
}

// Slope returns the derivative of f at zero, by a central difference of fourth order.
func Slope(f func(h float64) float64) float64 {
	const h = 1e-5
	return (8*(f(h)-f(-h)) - (f(2*h) - f(-2*h))) / (12 * h)
}

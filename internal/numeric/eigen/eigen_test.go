package eigen

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// shapes give entry (i, j) of a matrix of order n, from a random number.
var shapes = map[string]func(i, j, n int, x float64) float64{
	"dense":      func(_, _, _ int, x float64) float64 { return x },
	"triangular": func(i, j, n int, x float64) float64 { return when(i < j, x/float64(n)) + when(i == j, float64(i)) },
	"cycle":      func(i, j, n int, _ float64) float64 { return when(j == (i+1)%n, 1) },
	"identity":   func(i, j, _ int, _ float64) float64 { return when(i == j, -1) },
	"ones":       func(_, _, _ int, _ float64) float64 { return 1 },
	"twins":      func(i, j, _ int, _ float64) float64 { return when(i/2 == j/2, float64(2*(i-j)-1)) },
}

func when(condition bool, x float64) float64 {
	if condition {
		return x
	}
	return 0
}

func matrix(shape string, n int) kernel.Mat {
	a, rng := kernel.New(n, n), rand.New(rand.NewPCG(11, uint64(n)))
	for at := range a.Data {
		a.Data[at] = shapes[shape](at/n, at%n, n, rng.NormFloat64())
	}
	return a
}

func TestVectorsAreABasisThatSolvesTheEquation(t *testing.T) {
	var s Solver
	var x, ax, spare kernel.Mat
	for shape := range shapes {
		for _, n := range []int{1, 2, 3, 4, 6, 7, 14, 15, 40, 75, minParallelRows + 1} {
			a := matrix(shape, n)
			values, ok := s.Vectors(&x, a)
			if !ok {
				t.Fatalf("%s, n=%d: no convergence", shape, n)
			}
			lambda := kernel.New(n, n)
			for i, v := range values {
				if lambda.Row(i)[i] = real(v); imag(v) > 0 {
					lambda.Row(i)[i+1], lambda.Row(i + 1)[i] = imag(v), -imag(v)
				}
			}
			ax.SetProduct(1, x, lambda, 0)
			spare.Set(x)
			if !new(kernel.Inverter).Invert(spare) {
				t.Fatalf("%s, n=%d: the vectors are no basis", shape, n)
			}
			kernel.Mul(a, -1, ax, spare, kernel.Add)
			if miss := kernel.MaxAbs(a.Data); !(miss < 1e-10) {
				t.Errorf("%s, n=%d: XΛX⁻¹ is off by %g", shape, n, miss)
			}
			alone, _ := new(Solver).Values(matrix(shape, n))
			for i, v := range alone {
				if v != values[i] || math.IsNaN(real(v)) {
					t.Fatalf("%s, n=%d: %v without vectors, and %v with them", shape, n, v, values[i])
				}
			}
		}
	}
}

func TestEntriesWhoseSquaresUnderflow(t *testing.T) {
	for _, e := range []float64{1e-150, 1e-160, 1e-161, 1e-170} {
		values, ok := new(Solver).Values(kernel.Over(3, 3, []float64{-1, e, e, e, -2, 1.99, e, 1.99, -2}))
		for _, v := range values {
			ok = ok && min(cmplx.Abs(v+1), cmplx.Abs(v+0.01), cmplx.Abs(v+3.99)) < 1e-14
		}
		if !ok {
			t.Errorf("beside %g: %v", e, values)
		}
		a := matrix("dense", 5)
		a.SetScaled(e, a)
		if _, ok := new(Solver).Values(a); ok {
			t.Errorf("a matrix of size %g is not left to the fallback", e)
		}
	}
}

// BenchmarkAgainstGonum times both in turn, with reused memory. It keeps the best time of
// each, which is the one least disturbed by other work.
func BenchmarkAgainstGonum(b *testing.B) {
	for _, vectors := range []bool{false, true} {
		for _, n := range []int{15, 44, 124, 500} {
			b.Run(fmt.Sprint("vectors=", vectors, "/n=", n), func(b *testing.B) {
				var s Solver
				var h kernel.Mat
				a, x, job := matrix("dense", n), kernel.New(n, n), lapack.RightEVNone
				re, im, work := make([]float64, n), make([]float64, n), make([]float64, 200*n+4200)
				ours, theirs := time.Hour, time.Hour
				for b.Loop() {
					start := time.Now()
					if h.Set(a); vectors {
						s.Vectors(&x, h)
						job = lapack.RightEVCompute
					} else {
						s.Values(h)
					}
					ours, start = min(ours, time.Since(start)), time.Now()
					h.Set(a)
					gonum.Implementation{}.Dgeev(lapack.LeftEVNone, job, n, h.Data, n, re, im, nil, 1, x.Data, n, work, len(work))
					theirs = min(theirs, time.Since(start))
				}
				b.ReportMetric(ours.Seconds()*1e6, "ours-µs")
				b.ReportMetric(float64(theirs)/float64(ours), "gonum/ours")
			})
		}
	}
}

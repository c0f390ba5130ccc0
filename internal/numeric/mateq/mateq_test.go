package mateq

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

func random(rng *rand.Rand, rows, cols int, shift float64) kernel.Mat {
	m := kernel.New(rows, cols)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64() / math.Sqrt(float64(rows))
	}
	if shift != 0 {
		m.AddDiagonal(shift)
	}
	return m
}

// residual is computed by gonum alone.
func residual(a, x, w kernel.Mat, form Form) float64 {
	var left mat.Matrix = a.Dense()
	if form&Adjoint == 0 {
		left = left.T()
	}
	var sum, part mat.Dense
	sum.Mul(left, x.Dense())
	part.Mul(x.Dense(), left.T())
	sum.Add(&sum, &part)
	sum.Add(&sum, w.Dense())
	return sum.Norm(2) / kernel.Norm(a.Data) / kernel.Norm(x.Data)
}

func TestLyapunovResidualsOnBothPaths(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var l Lyapunov
	var tuning Tuning
	for _, n := range []int{1, 2, 3, 4, 5, 8, 13, 24, 25, 49, 70} {
		for _, shift := range []float64{-4, 4} { // an unstable matrix takes the Schur form
			a := random(rng, n, n, shift)
			l.Tune(&tuning, a, a)
			if stable := l.Factor(a, &tuning); stable != (shift < 0) || (l.path == bySmith) != stable {
				t.Fatalf("n=%d shift=%g: stable=%t, path %d", n, shift, stable, l.path)
			}
			for form := range Unchecked {
				var x kernel.Mat
				w := random(rng, n, n, 0)
				symmetrise(w, form)
				x.Set(w)
				if ok := l.Solve(x, form); !ok || !(residual(a, x, w, form) < 1e-15) {
					t.Errorf("n=%d shift=%g form=%b: ok=%t, residual %g", n, shift, form, ok, residual(a, x, w, form))
				}
			}
		}
	}
}

// rotated returns a matrix with the eigenvalues re ± i, −1 and −50.
func rotated(rng *rand.Rand, re float64) kernel.Mat {
	var qr mat.QR
	var q, a mat.Dense
	basis := random(rng, 4, 4, 0)
	qr.Factorize(basis.Dense())
	qr.QTo(&q)
	a.Product(&q, mat.NewDense(4, 4, []float64{re, 1, 2, 0, -1, re, 0, 3, 0, 0, -1, 1, 0, 0, 0, -50}), q.T())
	return kernel.Of(&a)
}

func TestVerdictAndResidualNearTheBoundary(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	var l Lyapunov
	var tuning Tuning
	for _, re := range []float64{-1e-3, -1e-6, -1e-9, -1e-11, -1e-15, 0, 1e-15, 1e-11, 1e-6, 1e-2} {
		a := rotated(rng, re)
		l.Tune(&tuning, a, a)
		byModes := l.FactorModes(a, &tuning) && !l.NeedsProof()
		stable := l.Factor(a, &tuning)
		if stable != (re < -1e-13) || byModes && re > -1e-10 {
			t.Errorf("real part %g: stable=%t, and beyond doubt by modes %t", re, stable, byModes)
		}
		var x, w kernel.Mat
		w.SetIdentity(4)
		x.Set(w)
		if ok := l.Solve(x, 0); ok != (math.Abs(re) > 1e-13) || ok && !(residual(a, x, w, 0) < 2e-15) {
			t.Errorf("real part %g: ok=%t, residual %g", re, ok, residual(a, x, w, 0))
		}
	}
}

func TestLyapunovWithAForeignTuning(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	var l Lyapunov
	for _, shift := range []float64{1e-14, 1e-7, 1e7, 1e14} {
		a, w := random(rng, 9, 9, -2), kernel.Mat{}
		w.SetIdentity(9)
		x := kernel.Of(w.Dense())
		if !l.Factor(a, &Tuning{shift: shift}) || !l.Solve(x, 0) || !(residual(a, x, w, 0) < 2e-15) {
			t.Errorf("shift %g: residual %g", shift, residual(a, x, w, 0))
		}
	}
}

func TestSpectrumAgreesWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	var s Spectrum
	for n := 1; n <= 60; n++ {
		cycle, sparse := kernel.New(n, n), random(rng, n, n, 0)
		for i := range n {
			cycle.Row(i)[(i+1)%n] = 1 // plain shifts never converge on this
			for j := range n {
				if (i+j)%3 != 0 && i != j {
					sparse.Row(i)[j] = 0
				}
			}
		}
		for _, a := range []kernel.Mat{random(rng, n, n, 0), cycle, sparse, kernel.New(n, n)} {
			var eigen mat.Eigen
			eigen.Factorize(a.Dense(), mat.EigenNone)
			got := slices.Clone(s.Values(a))
			for _, want := range eigen.Values(nil) {
				nearest := slices.MinFunc(got, func(x, y complex128) int { return cmp.Compare(cmplx.Abs(x-want), cmplx.Abs(y-want)) })
				if !(cmplx.Abs(nearest-want) < 1e-11) {
					t.Fatalf("n=%d: the nearest to %v is %v", n, want, nearest)
				}
				at := slices.Index(got, nearest)
				got = slices.Delete(got, at, at+1)
			}
		}
	}
}

func TestModesSolveToRoundOff(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	var l Lyapunov
	var tuning Tuning
	for _, n := range []int{1, 2, 3, 4, 5, 9, 24, 2*solveStrip + 15} {
		for _, real := range []bool{false, true} {
			a, w := random(rng, n, n, -4), random(rng, n, n, 0)
			if w.AddTranspose(1); real {
				a.AddTranspose(0.5)
			}
			if l.Tune(&tuning, a, a); !l.FactorModes(a, &tuning) || l.path != byModes || len(l.Eigenvalues()) != n {
				t.Fatalf("n=%d: the path is %d", n, l.path)
			}
			for _, form := range []Form{0, Adjoint} {
				x := kernel.Of(w.Dense())
				if !l.Solve(x, form) || l.hasSchur || !(residual(a, x, w, form) < 1e-15) {
					t.Errorf("n=%d form=%b: residual %g, by the Schur form %t", n, form, residual(a, x, w, form), l.hasSchur)
				}
			}
			if a.AddDiagonal(8); l.FactorModes(a, &tuning) {
				t.Errorf("n=%d: an unstable matrix passes", n)
			}
		}
	}
}

// A solver holds its trials to a share of its start's decay, however each was factored.
func TestDecayIsTheSameByEitherPath(t *testing.T) {
	for _, domain := range []Domain{Continuous, Discrete} {
		for _, frequency := range []float64{0, 0.01, 0.3, 3, 1000} {
			l, tuning, pole := Lyapunov{Domain: domain}, Tuning{}, complex(-0.001, frequency)
			if domain == Discrete {
				pole = cmplx.Exp(pole) - 1
			}
			a := kernel.Over(3, 3, []float64{real(pole), imag(pole), 0, -imag(pole), real(pole), 0, 0, 0, -0.5})
			l.Tune(&tuning, a, a)
			l.Factor(a, &tuning)
			want := l.Decay()
			if l.FactorModes(a, &tuning); l.path != byModes || !(l.Decay() > want/2 && l.Decay() < 2*want) {
				t.Errorf("domain %d, frequency %g: %g by path %d, and %g by Smith's", domain, frequency, l.Decay(), l.path, want)
			}
		}
	}
}

// Round-off in what the matrix was computed from could move its slow pole across the axis.
func TestModesLeaveNarrowMarginsToTheProof(t *testing.T) {
	var l Lyapunov
	a := kernel.Over(2, 2, []float64{-1e-6, 0, 0, -1})
	for size, needsProof := range map[float64]bool{1: false, 1e8: true} {
		if !l.FactorModes(a, &Tuning{shift: 1e-3, size: size}) || l.NeedsProof() != needsProof {
			t.Errorf("size %g: needsProof=%t", size, l.NeedsProof())
		}
	}
}

// The poles, −1 and −2, are far from the axis, but this matrix is so far from normal that
// a change of 0.01 in each entry can make it unstable.
func TestModesLeaveSensitivePolesToTheProof(t *testing.T) {
	var l Lyapunov
	a := kernel.Over(2, 2, []float64{-101.5, 100.5, -99.5, 98.5})
	for size, needsProof := range map[float64]bool{1: false, 1e10: true} {
		if !l.FactorModes(a, &Tuning{shift: 1.4, size: size}) || l.NeedsProof() != needsProof || !needsProof && l.path != byModes {
			t.Errorf("size %g: needsProof=%t, by path %d", size, l.NeedsProof(), l.path)
		}
	}
}

func TestDoublingAgreesWithTheOrderedSchurForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	var r Riccati
	for _, n := range []int{1, 2, 5, 12, 31} {
		eq := Equation{A: random(rng, n, n, 0), B: random(rng, n, 1+n/2, 0)}
		eq.Q.SetIdentity(n)
		eq.RinvBt.SetTranspose(eq.B)
		r.balance(&eq)
		doubled := r.double(t.Context())
		x := r.X.Dense()
		r.balance(&eq)
		if ordered := r.orderedSchur(); !doubled || !ordered || !mat.EqualApprox(x, r.X.Dense(), 1e-9) {
			t.Errorf("n=%d: doubled=%t ordered=%t, and they differ by %g", n, doubled, ordered, kernel.Distance(kernel.Flat(x), r.X.Data))
		}
	}
}

// On matrices far from normal, Smith's sums can lose more digits than refinement
// wins back.
func TestAPoorSmithSolveFallsBackOnTheSchurForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 10))
	fellBack := 0
	for range 400 {
		var l Lyapunov
		var tuning Tuning
		var x, w kernel.Mat
		a := withPole(rng, 12, -0x1p-4, 70)
		if l.Tune(&tuning, a, a); !l.Factor(a, &tuning) || l.path != bySmith {
			continue
		}
		w.SetIdentity(12)
		x.Set(w)
		if ok := l.Solve(x, 0); ok && !(residual(a, x, w, 0) < 10*acceptableResidual) { // that limit is in balanced units
			t.Fatalf("the residual is %g", residual(a, x, w, 0))
		}
		if l.hasSchur {
			fellBack++
		}
	}
	if fellBack == 0 {
		t.Error("no solve needed the Schur form")
	}
}

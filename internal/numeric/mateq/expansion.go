package mateq

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Expand sets the rows of f to real functions, for [Modal.Times], with which
//
//	X ≈ Σ f(Λ)·W·f(Λ)'
//
// solves ΛX + XΛ' + W = 0, or Stein's equation, for every W. Each mode's own part of X falls
// short by about the share tolerance at most. Well damped modes take few functions, however
// many they are. Expand reports false if it would take more than most.
//
// A W that excites all modes alike has the solution Σ ff', with each f as a vector. So the
// functions are the columns of that solution's Cholesky factor, taken until little is left.
func (m *Modal) Expand(f *kernel.Mat, tolerance float64, most int) bool {
	n, x := len(m.values)+m.pairs, &m.x
	alike, own, left := make([]float64, n), make([]float64, n), make([]float64, n)
	for a := range n {
		mode := max(a/2, a-m.pairs)
		if own[a] = real(m.mix[triangle(mode)+mode]); a%2 == 0 || mode >= m.pairs {
			alike[a] = 1
		}
	}
	x.SetProduct(0.5, kernel.Over(n, 1, alike), kernel.Over(1, n, alike), 0)
	m.Solve(*x, Adjoint)
	for a := range n {
		left[a] = x.At(a, a)
	}
	f.Resize(min(most, n), n)
	pivot := leastServed(left, own)
	for count := range f.Rows {
		next := f.Row(count)
		copy(next, x.Row(pivot))
		for r := range count {
			kernel.Axpy(next, -f.At(r, pivot), f.Row(r), next)
		}
		floats.Scale(1/math.Sqrt(left[pivot]), next)
		for a, v := range next {
			left[a] -= v * v
		}
		if pivot = leastServed(left, own); left[pivot] <= tolerance*own[pivot] {
			f.Resize(count+1, n)
			return true
		}
	}
	return false
}

// leastServed returns where left is the largest share of own.
func leastServed(left, own []float64) (worst int) {
	for a := range left {
		if left[a]/own[a] > left[worst]/own[worst] {
			worst = a
		}
	}
	return worst
}

// Times makes dst the product f(Λ)v, for a row f from [Modal.Expand].
func (m *Modal) Times(dst *kernel.Mat, f []float64, v kernel.Mat) {
	dst.Resize(v.Rows, v.Cols)
	for a := 0; a < 2*m.pairs; a += 2 { // a pair's two rows are one complex number
		re, im := floats.ScaleTo(dst.Row(a), f[a], v.Row(a)), floats.ScaleTo(dst.Row(a+1), f[a], v.Row(a+1))
		kernel.Axpy(re, -f[a+1], v.Row(a+1), re)
		kernel.Axpy(im, f[a+1], v.Row(a), im)
	}
	for a := 2 * m.pairs; a < v.Rows; a++ {
		floats.ScaleTo(dst.Row(a), f[a], v.Row(a))
	}
}

package mateq

import (
	"math/cmplx"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// bartelsStewart solves Lyapunov equations by substitution in a Schur form.
type bartelsStewart struct {
	schur
	upper, lower  kernel.Mat // T and T', for the form being solved
	basis, basisT kernel.Mat // U and U', likewise
	product       kernel.Mat // scratch
}

// singular reports whether two eigenvalues sum to zero, within margin.
func (b *bartelsStewart) singular(margin float64) bool {
	for i, x := range b.values {
		for _, y := range b.values[i:] {
			if cmplx.Abs(x+y) <= margin {
				return true
			}
		}
	}
	return false
}

// solve replaces W, in x, by X.
func (b *bartelsStewart) solve(x kernel.Mat, form Form) {
	b.upper.Set(b.t)
	b.basis.Set(b.u)
	if form&Adjoint != 0 {
		// With the order of the basis reversed, T' is upper triangular too.
		b.upper.SetTranspose(b.t)
		slices.Reverse(b.upper.Data)
		for i := range x.Rows {
			slices.Reverse(b.basis.Row(i))
		}
	}
	b.lower.SetTranspose(b.upper)
	b.basisT.SetTranspose(b.basis)

	b.product.SetProduct(1, x, b.basis, 0)
	kernel.Mul(x, -1, b.basisT, b.product, 0)
	b.substitute(x)
	b.product.SetProduct(1, x, b.basisT, 0)
	kernel.Mul(x, 1, b.basis, b.product, 0)
}

// substitute replaces C, in x, by the solution of T'X + XT = C. It goes through
// T's diagonal blocks, of order 1 or 2, and Dlasy2 solves for each block of X.
func (b *bartelsStewart) substitute(x kernel.Mat) {
	t, n := &b.upper, x.Rows
	for i := 0; i < n; i += blockSize(t, i) {
		rows := blockSize(t, i)
		if i > 0 {
			kernel.Mul(x.View(i, 0, rows, n), -1, b.lower.View(i, 0, rows, i), x.View(0, 0, i, n), kernel.Add)
		}
		for j := 0; j < n; j += blockSize(t, j) {
			cols, rhs := blockSize(t, j), b.work[:4]
			for r := range rows {
				for c := range cols {
					rhs[2*r+c] = x.At(i+r, j+c) - kernel.Dot(x.Row(i + r)[:j], b.lower.Row(j+c))
				}
			}
			block := x.View(i, j, rows, cols)
			scale, _, _ := impl.Dlasy2(true, false, 1, rows, cols,
				t.Data[i*n+i:], n, t.Data[j*n+j:], n, rhs, 2, block.Data, n)
			for r := range rows {
				for c := range cols {
					block.Row(r)[c] /= scale
				}
			}
		}
	}
}

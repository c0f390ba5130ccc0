package mateq

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// bartelsStewart solves Lyapunov equations by substitution in a real Schur form
// (Bartels and Stewart 1972).
type bartelsStewart struct {
	schur
	domain        Domain
	upper, lower  kernel.Mat // T and T', for the form being solved
	basis, basisT kernel.Mat // U and U', likewise
	product       kernel.Mat // scratch
	small         kernel.Mat // the equation of one block
	inverter      kernel.Inverter
}

// singular reports whether the equation has an eigenvalue of zero, within margin.
func (b *bartelsStewart) singular(margin float64) bool {
	for i, x := range b.values {
		for _, y := range b.values[i:] {
			if cmplx.Abs(b.domain.pair(x, y)) <= margin {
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
	if b.domain == Discrete {
		b.substituteDiscrete(x)
	} else {
		b.substitute(x)
	}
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

// substituteDiscrete is substitute for T'X + XT + T'XT = C (Barraud 1977). It keeps
// Y = X + XT for the rows that are solved, through which they enter the later ones.
func (b *bartelsStewart) substituteDiscrete(x kernel.Mat) {
	t, y, n := &b.upper, &b.product, x.Rows
	for i := 0; i < n; i += blockSize(t, i) {
		rows := blockSize(t, i)
		strip := x.View(i, 0, rows, n)
		if i > 0 {
			kernel.Mul(strip, -1, b.lower.View(i, 0, rows, i), y.View(0, 0, i, n), kernel.Add)
		}
		for j := 0; j < n; j += blockSize(t, j) {
			b.solveDiscreteBlock(x, i, j)
		}
		kernel.Copy(y.View(i, 0, rows, n), strip)
		kernel.Mul(y.View(i, 0, rows, n), 1, strip, *t, kernel.Add)
	}
}

// solveDiscreteBlock solves for the block Z of X at (i, j), as up to four unknowns.
// With U and V the diagonal blocks of T at i and j, and H what the earlier columns
// give XT there, U'Z + (I + U')ZV = C − (I + U')H.
func (b *bartelsStewart) solveDiscreteBlock(x kernel.Mat, i, j int) {
	t := &b.upper
	rows, cols := blockSize(t, i), blockSize(t, j)
	size := rows * cols
	b.small.Resize(size, size)
	rhs := b.work[:size]
	for at := range size {
		r, c := i+at/cols, j+at%cols
		rhs[at] = x.At(r, c) - kernel.Dot(x.Row(r)[:j], b.lower.Row(c))
		for k := i; k < i+rows; k++ {
			rhs[at] -= t.At(k, r) * kernel.Dot(x.Row(k)[:j], b.lower.Row(c))
		}
		for from := range size {
			k, l := i+from/cols, j+from%cols
			entry := t.At(k, r) * t.At(l, c)
			if l == c {
				entry += t.At(k, r)
			}
			if k == r {
				entry += t.At(l, c)
			}
			b.small.Row(at)[from] = entry
		}
	}
	if !b.inverter.Invert(b.small) {
		rhs[0] = math.NaN()
	}
	for at := range size {
		x.Row(i + at/cols)[j+at%cols] = kernel.Dot(rhs, b.small.Row(at))
	}
}

package cost

import (
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// perturbation holds the derivatives of a simple eigenvalue λ of A − BKC with respect to K
// (Kato 1966, section II.2). With its eigenvectors v and w, scaled so that w'v = 1, and the
// reduced resolvent S, which inverts λ − Acl on the other eigenvectors:
//
//	dλ[V] = −b'Vc      d²λ[U, V] = b'UTVc + b'VTUc      b = B'w,  c = Cv,  T = CSB
type perturbation struct {
	eigenvalue complex128
	b, c       []complex128
	t          [][]complex128 // the columns of T
}

// offset, relative to the eigenvalue, keeps λ − Acl from being singular. Two steps of inverse
// iteration then give the eigenvectors to about its square.
const offset = 1e-9

func (e *perturbation) set(p *lqr.Problem, k *mat.Dense) {
	var feedback, loop mat.Dense
	if feedback.CloneFrom(k); p.C != nil {
		feedback.Reset()
		feedback.Mul(k, p.C)
	}
	loop.Mul(p.B, &feedback)
	loop.Sub(p.A, &loop)
	n, m := p.B.Dims()
	lu := factorShifted(&loop, e.eigenvalue*(1+offset))
	v, w := make([]complex128, n), make([]complex128, n)
	for i := range n { // any start will do that has no symmetry
		v[i], w[i] = cmplx.Rect(1, float64(i*i)), cmplx.Rect(1, float64(i*i))
	}
	for range 2 {
		lu.solve(v)
		lu.solveTransposed(w)
	}
	scale := 1 / dot(w, v)
	for i := range w {
		w[i] *= scale
	}
	deflate := func(x []complex128) {
		along := dot(w, x)
		for i := range x {
			x[i] -= along * v[i]
		}
	}
	e.b, e.c, e.t = times(p.B.T(), w), outputs(p, v), make([][]complex128, m)
	for j := range m {
		x := make([]complex128, n)
		for i := range x {
			x[i] = complex(p.B.At(i, j), 0)
		}
		deflate(x)
		lu.solve(x)
		deflate(x)
		e.t[j] = outputs(p, x)
	}
}

// along returns dλ[V].
func (e *perturbation) along(v *mat.Dense) complex128 { return -dot(e.b, times(v, e.c)) }

// addFirst adds to dst the gradient of Re(factor·λ).
func (e *perturbation) addFirst(dst *mat.Dense, factor complex128) { addOuter(dst, -factor, e.b, e.c) }

// addSecond adds to dst the Hessian of Re(factor·λ), applied to v.
func (e *perturbation) addSecond(dst *mat.Dense, factor complex128, v *mat.Dense) {
	vc, bv := times(v, e.c), times(v.T(), e.b)
	tvc, bvt := make([]complex128, len(e.c)), make([]complex128, len(e.b))
	for j, column := range e.t {
		bvt[j] = dot(bv, column)
		for i, x := range column {
			tvc[i] += x * vc[j]
		}
	}
	addOuter(dst, factor, e.b, tvc)
	addOuter(dst, factor, bvt, e.c)
}

// addOuter adds the real part of factor·xy' to dst.
func addOuter(dst *mat.Dense, factor complex128, x, y []complex128) {
	for i := range x {
		row, scaled := dst.RawRowView(i), factor*x[i]
		for j := range y {
			row[j] += real(scaled * y[j])
		}
	}
}

// dot returns x'y, without conjugation.
func dot(x, y []complex128) (total complex128) {
	for i := range x {
		total += x[i] * y[i]
	}
	return total
}

func times(a mat.Matrix, x []complex128) []complex128 {
	rows, _ := a.Dims()
	y := make([]complex128, rows)
	for i := range y {
		for j := range x {
			y[i] += complex(a.At(i, j), 0) * x[j]
		}
	}
	return y
}

func outputs(p *lqr.Problem, x []complex128) []complex128 {
	if p.C == nil {
		return x
	}
	return times(p.C, x)
}

// complexLU is Gaussian elimination with partial pivoting, which gonum has only for real matrices.
type complexLU struct {
	rows   [][]complex128 // L below the diagonal, and U on and above it
	pivots []int          // the row that was exchanged with each
}

// factorShifted factors shift·I − a.
func factorShifted(a *mat.Dense, shift complex128) complexLU {
	n, _ := a.Dims()
	lu := complexLU{make([][]complex128, n), make([]int, n)}
	for i := range n {
		lu.rows[i] = make([]complex128, n)
		for j, x := range a.RawRowView(i) {
			lu.rows[i][j] = complex(-x, 0)
		}
		lu.rows[i][i] += shift
	}
	for j := range n {
		lu.pivots[j] = j
		for i := j; i < n; i++ {
			if cmplx.Abs(lu.rows[i][j]) > cmplx.Abs(lu.rows[lu.pivots[j]][j]) {
				lu.pivots[j] = i
			}
		}
		lu.rows[j], lu.rows[lu.pivots[j]] = lu.rows[lu.pivots[j]], lu.rows[j]
		for _, row := range lu.rows[j+1:] {
			if row[j] /= lu.rows[j][j]; row[j] != 0 {
				for l := j + 1; l < n; l++ {
					row[l] -= row[j] * lu.rows[j][l]
				}
			}
		}
	}
	return lu
}

func (lu complexLU) solve(x []complex128) {
	for i, pivot := range lu.pivots {
		x[i], x[pivot] = x[pivot], x[i]
	}
	for i, row := range lu.rows {
		x[i] -= dot(row[:i], x)
	}
	for i := len(x) - 1; i >= 0; i-- {
		x[i] = (x[i] - dot(lu.rows[i][i+1:], x[i+1:])) / lu.rows[i][i]
	}
}

func (lu complexLU) solveTransposed(x []complex128) {
	for i, row := range lu.rows {
		x[i] /= row[i]
		for j := i + 1; j < len(x); j++ {
			x[j] -= row[j] * x[i]
		}
	}
	for i := len(x) - 1; i >= 0; i-- {
		for j := range i {
			x[j] -= lu.rows[i][j] * x[i]
		}
	}
	for i := len(x) - 1; i >= 0; i-- {
		x[i], x[lu.pivots[i]] = x[lu.pivots[i]], x[i]
	}
}

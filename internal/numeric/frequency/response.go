package frequency

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// response evaluates a loop at one frequency after another.
type response struct {
	*Loop
	// The equations (pI − A)X = B, with real and imaginary parts in alternate rows.
	matrix, x kernel.Mat
	t         kernel.Mat // [Re T, Im T]

	square, gram, basis kernel.Mat // for the largest singular value
}

// at returns [Re T, Im T], valid until the next call.
func (r *response) at(w float64) kernel.Mat {
	n, m := r.b.Rows, r.b.Cols
	switch infinite := math.IsInf(w, 1); {
	case infinite && !r.discrete:
		return kernel.New(m, 2*m)
	case infinite:
		r.load(-2, 0)
	case r.discrete:
		r.load(-2*w*w/(1+w*w), 2*w/(1+w*w))
	default:
		r.load(0, w)
	}
	r.eliminate()
	r.substitute()
	r.t.SetProduct(1, r.c, kernel.Over(n, 2*m, r.x.Data), 0)
	return r.t
}

// load sets up the equations for p = re + i·im.
func (r *response) load(re, im float64) {
	n := r.a.Rows
	r.matrix.Resize(2*n, 2*n)
	r.x.Resize(2*n, r.b.Cols)
	for i := range n {
		upper, lower, row := r.matrix.Row(2*i), r.matrix.Row(2*i+1), r.a.Row(i)
		first := 0
		if r.hessenberg {
			first = max(i-1, 0) // elimination reads nothing left of this
		}
		for j := first; j < n; j++ {
			upper[2*j], upper[2*j+1], lower[2*j], lower[2*j+1] = -row[j], 0, 0, -row[j]
		}
		upper[2*i], upper[2*i+1], lower[2*i], lower[2*i+1] = re-row[i], -im, im, re-row[i]
		copy(r.x.Row(2*i), r.b.Row(i))
		clear(r.x.Row(2*i + 1))
	}
}

// eliminate makes the equations triangular, with partial pivoting.
func (r *response) eliminate() {
	a, x := &r.matrix, &r.x
	for k := range a.Rows {
		end := a.Rows
		if r.hessenberg {
			end = min(k/2*2+4, end)
		}
		pivot := k
		for i := k + 1; i < end; i++ {
			if math.Abs(a.At(i, k)) > math.Abs(a.At(pivot, k)) {
				pivot = i
			}
		}
		if pivot != k {
			kernel.Swap(a.Row(k)[k:], a.Row(pivot)[k:])
			kernel.Swap(x.Row(k), x.Row(pivot))
		}
		for i := k + 1; i < end; i++ {
			if factor := -a.At(i, k) / a.At(k, k); factor != 0 {
				kernel.Axpy(a.Row(i)[k:], factor, a.Row(k)[k:], a.Row(i)[k:])
				kernel.Axpy(x.Row(i), factor, x.Row(k), x.Row(i))
			}
		}
	}
}

// blockRows are solved together, so that most of the work is a matrix product. Empirical.
const blockRows = 16

// substitute solves the triangular equations.
func (r *response) substitute() {
	a, x := &r.matrix, &r.x
	for end := a.Rows; end > 0; end -= blockRows {
		top := max(end-blockRows, 0)
		if solved := a.Rows - end; solved > 0 {
			kernel.Mul(x.View(top, 0, end-top, x.Cols), -1, a.View(top, end, end-top, solved), x.View(end, 0, solved, x.Cols), kernel.Add)
		}
		for i := end - 1; i >= top; i-- {
			for j := i + 1; j < end; j++ {
				kernel.Axpy(x.Row(i), -a.At(i, j), x.Row(j), x.Row(i))
			}
			floats.Scale(1/a.At(i, i), x.Row(i))
		}
	}
}

// gain returns the largest singular value of G = T − I/2, or +Inf if that is not finite.
func (r *response) gain(w float64) float64 {
	g := r.at(w)
	m := g.Rows
	for i := range m {
		g.Row(i)[i] -= 0.5
	}
	r.square.SetProduct(1, g, g, kernel.TransA|kernel.Symmetric)
	if !kernel.Finite(r.square.Data) {
		return math.Inf(1)
	}
	r.gram.Resize(m, 2*m)
	for i := range m {
		re, im, row := r.square.Row(i), r.square.Row(m+i), r.gram.Row(i)
		for j := range m {
			row[j], row[m+j] = re[j]+im[m+j], im[j]-re[m+j]
		}
	}
	return math.Sqrt(r.largestEigenvalue())
}

// invariant is the relative residual at which Lanczos's vectors span an invariant subspace.
const invariant = 1e-12

// largestEigenvalue returns that of GᴴG, of which gram holds [Re, −Im]. Lanczos's method
// runs to its end, since like agents give clusters on which it would seem to converge early.
func (r *response) largestEigenvalue() float64 {
	m := r.gram.Rows
	r.basis.Resize(m+1, 2*m)
	next, turned := r.basis.Row(0), make([]float64, 2*m)
	source := rand.NewPCG(1, 1) // any start will do that has none of the plant's symmetry
	for i := range next {
		next[i] = float64(int64(source.Uint64()))
	}
	diagonal, beside := make([]float64, 0, m), make([]float64, 0, m)
	for k, length := 0, kernel.Norm(next); k < m; k++ {
		v := next
		floats.Scale(1/length, v)
		copy(turned, v[m:])
		floats.ScaleTo(turned[m:], -1, v[:m])
		next = r.basis.Row(k + 1)
		for i := range m {
			next[i], next[m+i] = kernel.Dot(r.gram.Row(i), v), kernel.Dot(r.gram.Row(i), turned)
		}
		diagonal = append(diagonal, kernel.Dot(v, next))
		kernel.Axpy(next, -diagonal[k], v, next)
		for j := k; j >= 0; j-- {
			kernel.Axpy(next, -kernel.Dot(r.basis.Row(j), next), r.basis.Row(j), next)
		}
		if length = kernel.Norm(next); length <= invariant*diagonal[0] {
			break
		}
		beside = append(beside, length)
	}
	if !(gonum.Implementation{}).Dsterf(len(diagonal), diagonal, beside) {
		return math.Inf(1)
	}
	return floats.Max(diagonal)
}

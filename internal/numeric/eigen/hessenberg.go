package eigen

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// hessenberg is the memory of a reduction to Hessenberg form.
type hessenberg struct {
	// Row k of reflections holds the v of I − vv', which clears column k.
	reflections kernel.Mat
	// The matrix is h − U'W, until the rows of U and W are enough for a product.
	u, w        kernel.Mat
	column, few []float64
	terms       [max(passRows, delayed)]kernel.Term
}

// delayed is the number of reflections whose changes wait for one product. Empirical.
const delayed = 12

// reduce clears h below its subdiagonal by Householder reflections. Each changes h
// by −vy' − zv', with y = h'v and z = hv − <y, v>v.
func (r *hessenberg) reduce(h kernel.Mat, keep bool) {
	n, count := h.Rows, 0
	r.u.Resize(2*delayed, n)
	r.w.Resize(2*delayed, n)
	r.column, r.few = kernel.Grow(r.column, n), kernel.Grow(r.few, 2*delayed)
	if keep {
		r.reflections.Resize(n, n)
	}
	for k := range n - 2 {
		for i := range n {
			r.column[i] = h.At(i, k)
		}
		for i := range count {
			r.few[i] = r.w.At(i, k)
		}
		r.subtract(r.column, r.u, count)
		v, y, z := r.u.Row(count), r.w.Row(count), r.u.Row(count+1)
		clear(v)
		householder(v[k+1:], r.column[k+1:])
		for i, x := range r.column {
			h.Data[i*h.Stride+k] = x
		}
		if copy(r.w.Row(count+1), v); keep {
			copy(r.reflections.Row(k), v)
		}
		r.multiply(h, k+1, count)
		kernel.Axpy(z, -kernel.Dot(v[k+1:], y[k+1:]), v, z)
		if count += 2; count == r.u.Rows || k == n-3 {
			rest := n - k - 1
			kernel.Mul(h.View(0, k+1, n, rest), -1, r.u.View(0, 0, count, n), r.w.View(0, k+1, count, rest), kernel.TransA|kernel.Add)
			count = 0
		}
	}
}

// householder sets v, which is zero, so that I − vv' clears x after its first entry, and does that.
func householder(v, x []float64) {
	if kernel.Dot(x[1:], x[1:]) > 0 {
		norm := math.Copysign(kernel.Norm(x), x[0])
		x[0] += norm
		floats.ScaleTo(v, 1/math.Sqrt(norm*x[0]), x)
		x[0] = -norm
	}
	clear(x[1:])
}

// passRows of a large matrix stay in the first cache between their two uses.
const passRows = 8

// multiply sets y and hv for the v in row count of U, which is zero before its entry first.
// One pass over h serves both, since a large h does not fit in the cache. The passes go down
// and up in turn, so that each starts on the rows that the last one left there.
func (r *hessenberg) multiply(h kernel.Mat, first, count int) {
	v, y, z := r.u.Row(count)[first:], r.w.Row(count), r.u.Row(count+1)
	clear(y)
	for pass, passes := 0, (len(z)+passRows-1)/passRows; pass < passes; pass++ {
		top, terms := pass*passRows, r.terms[:0]
		if first%2 == 0 {
			top = (passes - 1 - pass) * passRows
		}
		for i := top; i < min(top+passRows, len(z)); i++ {
			if z[i] = kernel.Dot(v, h.Row(i)[first:]); i >= first {
				terms = append(terms, kernel.Term{Weight: v[i-first], Row: i})
			}
		}
		kernel.AddRows(y[first:], 1, terms, h.View(0, first, h.Rows, len(v)))
	}
	for i := range count {
		r.few[i] = kernel.Dot(v, r.w.Row(i)[first:])
	}
	r.subtract(z, r.u, count)
	for i := range count {
		r.few[i] = kernel.Dot(v, r.u.Row(i)[first:])
	}
	r.subtract(y, r.w, count)
}

// subtract takes from x the first count rows of m, weighted by r.few.
func (r *hessenberg) subtract(x []float64, m kernel.Mat, count int) {
	if count > 0 {
		kernel.Mul(kernel.Over(1, len(x), x), -1, kernel.Over(1, count, r.few), m.View(0, 0, count, len(x)), kernel.Add)
	}
}

// setProduct makes q the Q for which the matrix that was reduced is QhQ'. It applies the
// reflections from the last to the first, a block V of them at a time: Q ← Q − V'W. A row
// of W is v'Q for the Q that the later reflections of the block have left.
func (r *hessenberg) setProduct(q *kernel.Mat) {
	n := r.reflections.Rows
	q.SetIdentity(n)
	for end := n - 2; end > 0; end -= delayed {
		top := max(end-delayed, 0)
		count, rest := end-top, n-top-1
		v, w, part := r.reflections.View(top, top+1, count, rest), r.w.View(0, 0, count, rest), q.View(top+1, top+1, rest, rest)
		kernel.Mul(w, 1, v, part, 0)
		for a := count - 2; a >= 0; a-- {
			terms := r.terms[:0]
			for b := a + 1; b < count; b++ {
				terms = append(terms, kernel.Term{Weight: kernel.Dot(v.Row(a), v.Row(b)), Row: b})
			}
			kernel.AddRows(w.Row(a), -1, terms, w)
		}
		kernel.Mul(part, -1, v, w, kernel.TransA|kernel.Add)
	}
}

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
	// Updates are deferred until a batch of reflections is complete: the matrix is h − U'W.
	// Each reflection adds the rows v and z to U, and y and v to W; see clearColumns.
	u, w            kernel.Mat
	column, weights []float64
	terms           []kernel.Term

	y, transposed, product kernel.Mat // for applying a batch at once
}

// maxBatch is the most reflections whose updates are deferred to one product. Empirical.
const maxBatch = 12

// batchFor weighs the products' speed against the work of allowing for deferred updates.
func batchFor(n int) int {
	const least, rowsEach = 4, 16
	return min(max(n/rowsEach, least), maxBatch)
}

// reduce clears h below its subdiagonal by Householder reflections, in batches as LAPACK's
// Dgehrd does (Dongarra, Hammarling and Sorensen 1989). A batch is found from the rows below its
// first column alone, and then applied to those above. With keep, it is stored for setProduct.
func (r *hessenberg) reduce(h kernel.Mat, keep bool) {
	n, batch := h.Rows, batchFor(h.Rows)
	if keep {
		r.reflections.Resize(n, n)
	}
	for k := 0; k < n-2; k += batch {
		count, rest := min(batch, n-2-k), n-k-1
		v := r.clearColumns(h.View(k+1, k, rest, rest+1), count)
		if keep {
			kernel.Copy(r.reflections.View(k, k+1, count, rest), v)
		}
		above := h.View(0, k+1, k+1, rest)
		r.transposed.SetTranspose(v)
		r.product.SetProduct(1, above, r.transposed, 0)
		kernel.Mul(above, -1, r.product, r.compactWY(v), kernel.Add)
	}
}

// clearColumns takes a square block of h with the column before it, and clears count columns
// below the diagonal. Each reflection changes the square S by −vy' − zv', with y = S'v and
// z = Sv − <y, v>v. It returns the v as rows.
func (r *hessenberg) clearColumns(h kernel.Mat, count int) kernel.Mat {
	n, square := h.Rows, h.View(0, 1, h.Rows, h.Rows)
	r.u.Resize(2*count, n)
	r.w.Resize(2*count, n)
	r.column, r.weights = kernel.Grow(r.column, n), kernel.Grow(r.weights, 2*count)
	for k := range count {
		for i := range n {
			r.column[i] = h.At(i, k)
		}
		for i := range 2 * k {
			r.weights[i] = r.w.At(i, k-1)
		}
		r.subtract(r.column, r.u, 2*k)
		v, y, z := r.u.Row(2*k), r.w.Row(2*k), r.u.Row(2*k+1)
		clear(v)
		householder(v[k:], r.column[k:])
		for i, x := range r.column {
			h.Data[i*h.Stride+k] = x
		}
		copy(r.w.Row(2*k+1), v)
		r.multiply(square, k)
		kernel.Axpy(z, -kernel.Dot(v[k:], y[k:]), v, z)
	}
	done := count - 1 // columns of the square
	kernel.Mul(square.View(0, done, n, n-done), -1, r.u, r.w.View(0, done, 2*count, n-done), kernel.TransA|kernel.Add)
	return kernel.Mat{Rows: count, Cols: n, Stride: 2 * n, Data: r.u.Data}
}

// householder sets v, which is zero, so that I − vv' clears x after its first entry, and does that.
func householder(v, x []float64) {
	if kernel.Norm(x[1:]) > tiny {
		norm := math.Copysign(kernel.Norm(x), x[0])
		x[0] += norm
		floats.ScaleTo(v, 1/math.Sqrt(norm*x[0]), x)
		x[0] = -norm
	}
	clear(x[1:])
}

// passEntries of a large matrix stay in the L1 cache between their two uses.
const passEntries = 3072

// multiply sets y and Sv for reflection k of a batch, whose v is zero before its entry k.
// One pass over S serves both, since a large one does not fit in the cache. The passes go down
// and up in turn, so that each starts on the rows that the last one left there.
func (r *hessenberg) multiply(square kernel.Mat, k int) {
	v, y, z := r.u.Row(2*k), r.w.Row(2*k), r.u.Row(2*k+1)
	n := len(v)
	passRows := max(passEntries/n/8, 1) * 8
	clear(y)
	for pass, passes := 0, (n+passRows-1)/passRows; pass < passes; pass++ {
		top := pass * passRows
		if k%2 == 1 {
			top = (passes - 1 - pass) * passRows
		}
		rows := square.View(top, k, min(passRows, n-top), n-k)
		kernel.DotRows(z[top:], rows, v[k:])
		r.terms = r.terms[:0]
		for i := max(k-top, 0); i < rows.Rows; i++ {
			r.terms = append(r.terms, kernel.Term{Weight: v[top+i], Row: i})
		}
		kernel.AddRows(y[k:], 1, r.terms, rows)
	}
	if k > 0 {
		kernel.DotRows(r.weights, r.w.View(0, k, 2*k, n-k), v[k:])
		r.subtract(z, r.u, 2*k)
		kernel.DotRows(r.weights, r.u.View(0, k, 2*k, n-k), v[k:])
		r.subtract(y, r.w, 2*k)
	}
}

// subtract takes from x the first count rows of m, weighted by r.weights.
func (r *hessenberg) subtract(x []float64, m kernel.Mat, count int) {
	if count > 0 {
		kernel.Mul(kernel.Over(1, len(x), x), -1, kernel.Over(1, count, r.weights), m.View(0, 0, count, len(x)), kernel.Add)
	}
}

// compactWY returns the Y for which I − V'Y is the product of the reflections in the rows of V,
// with the first on the left (the WY form of Bischof and Van Loan 1987).
func (r *hessenberg) compactWY(v kernel.Mat) kernel.Mat {
	r.y.Set(v)
	for a := v.Rows - 2; a >= 0; a-- {
		terms := r.terms[:0]
		for b := a + 1; b < v.Rows; b++ {
			terms = append(terms, kernel.Term{Weight: kernel.Dot(v.Row(a), v.Row(b)), Row: b})
		}
		kernel.AddRows(r.y.Row(a), -1, terms, r.y)
	}
	return r.y
}

// setProduct makes q the Q for which the matrix that was reduced is QhQ'. It goes from the
// last batch to the first, so that each meets only a trailing block of Q.
func (r *hessenberg) setProduct(q *kernel.Mat) {
	n, batch := r.reflections.Rows, batchFor(r.reflections.Rows)
	q.SetIdentity(n)
	for k := (n - 3) / batch * batch; k >= 0 && n > 2; k -= batch {
		rest := n - k - 1
		v, trailing := r.reflections.View(k, k+1, min(batch, n-2-k), rest), q.View(k+1, k+1, rest, rest)
		r.product.SetProduct(1, r.compactWY(v), trailing, 0)
		kernel.Mul(trailing, -1, v, r.product, kernel.TransA|kernel.Add)
	}
}

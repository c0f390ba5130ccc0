package eigen

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// francis is the memory of a QR step.
type francis struct {
	chain               []kernel.Reflection
	product, transposed kernel.Mat // of a window's reflections
}

// rotation is the plane rotation [cos sin; −sin cos].
type rotation struct{ cos, sin float64 }

// apply applies r to two rows.
func (r rotation) apply(x, y []float64) {
	for j, v := range y[:len(x)] {
		x[j], y[j] = r.cos*x[j]+r.sin*v, r.cos*v-r.sin*x[j]
	}
}

// fewRows above a window are reflected sooner one by one than by a product. Empirical.
const fewRows = 13

// step is one implicit QR step (Golub and Van Loan, section 7.5). A first reflection puts a
// bulge below the subdiagonal, and each further one moves it down a row, until a rotation
// clears what is left.
//
// The next reflection depends only on entries near the diagonal. So a few are found in a
// small window there, and then applied together to what lies right of it and above it.
func (f *francis) step(h kernel.Mat, s shifts) ([]kernel.Reflection, rotation) {
	n := h.Rows
	f.chain = kernel.Grow(f.chain, n-2)
	start := [3]float64{
		((h.At(0, 0)-s.a)*(h.At(0, 0)-s.d)-s.bc)/h.At(1, 0) + h.At(0, 1), (h.At(0, 0) - s.a) + (h.At(1, 1) - s.d), h.At(2, 1),
	}
	for first := 0; first < n-2; first += kernel.InPlaceWidth - 2 {
		width := min(kernel.InPlaceWidth, n-first)
		chain, end := f.chain[first:][:width-2], first+width
		top := first
		if first < fewRows {
			top = 0
		}
		chaseBulge(h, top, first, chain, start)
		if end < n {
			kernel.Reflect(h.View(first, end, width, n-end), chain)
		}
		if top > 0 {
			f.transposed.SetIdentity(width)
			kernel.Reflect(f.transposed, chain)
			f.product.SetTranspose(f.transposed)
			kernel.MulInPlace(h.View(0, first, first, width), f.product)
		}
	}
	return f.chain, clearBulge(h)
}

// chaseBulge finds the chain of reflections from row first on, and applies it within the
// window of those rows and columns, and above it up to row top.
// The one at row 0 clears the vector start.
func chaseBulge(h kernel.Mat, top, first int, chain []kernel.Reflection, start [3]float64) {
	stride, data, end := h.Stride, h.Data, first+len(chain)+2
	x, y, z := start[0], start[1], start[2]
	for i := range chain {
		k := first + i
		at := k*stride + k
		if k > 0 {
			x, y, z = data[at-1], data[at+stride-1], data[at+2*stride-1]
			data[at+stride-1], data[at+2*stride-1] = 0, 0
		}
		norm := math.Copysign(math.Sqrt(x*x+y*y+z*z), x)
		if math.Abs(norm) <= tiny {
			chain[i] = kernel.Reflection{}
			continue
		}
		if k > 0 {
			data[at-1] = -norm
		}
		x += norm
		overX, overNorm := 1/x, 1/norm
		v1, v2, t0, t1, t2 := y*overX, z*overX, x*overNorm, y*overNorm, z*overNorm
		chain[i] = kernel.Reflection{v1, v2, t0, t1, t2}
		r0, r1, r2 := data[at:][:end-k], data[at+stride:][:end-k], data[at+2*stride:][:end-k]
		for j := range r0 {
			p := r0[j] + v1*r1[j] + v2*r2[j]
			r0[j], r1[j], r2[j] = r0[j]-p*t0, r1[j]-p*t1, r2[j]-p*t2
		}
		for row := min(k+3, h.Rows-1); row >= top; row-- { // the next bulge first
			c := data[row*stride+k:][:3]
			p := c[0] + v1*c[1] + v2*c[2]
			c[0], c[1], c[2] = c[0]-p*t0, c[1]-p*t1, c[2]-p*t2
		}
	}
}

// clearBulge clears the last bulge, which is one entry.
func clearBulge(h kernel.Mat) rotation {
	n := h.Rows
	upper, lower := h.Row(n - 2)[n-3:], h.Row(n - 1)[n-3:]
	r := rotation{1, 0}
	if norm := math.Sqrt(upper[0]*upper[0] + lower[0]*lower[0]); norm > tiny {
		r = rotation{upper[0] / norm, lower[0] / norm}
	}
	r.apply(upper, lower)
	lower[0] = 0
	for at := n - 2; at < len(h.Data); at += h.Stride {
		x, y := h.Data[at], h.Data[at+1]
		h.Data[at], h.Data[at+1] = r.cos*x+r.sin*y, r.cos*y-r.sin*x
	}
	return r
}

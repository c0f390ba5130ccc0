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

// fewRows above a window are reflected sooner one by one than by a product. Empirical.
const fewRows = 13

// step is one implicit QR step (Golub and Van Loan, section 7.5). A first reflection puts a
// bulge below the subdiagonal, and each further one moves it down a row, until one of order 2
// clears what is left.
//
// The next reflection depends only on entries near the diagonal. So a few are found in a
// small window there, and then applied together to what lies right of it and above it.
func (f *francis) step(h kernel.Mat, s shifts) []kernel.Reflection {
	n := h.Rows
	f.chain = kernel.Grow(f.chain, n-1)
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
	f.chain[n-2] = clearBulge(h)
	return f.chain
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
		sign, size := math.Copysign(1, x), math.Sqrt(x*x+y*y+z*z)
		if size <= tiny {
			chain[i] = kernel.Reflection{}
			continue
		}
		if k > 0 {
			data[at-1] = -sign * size
		}
		x, y, z = sign*x+size, sign*y, sign*z
		overX, overSize := 1/x, 1/size
		v1, v2, t0, t1, t2 := y*overX, z*overX, x*overSize, y*overSize, z*overSize
		r := &chain[i] // a literal would be built on the stack, and copying it would wait for that
		r[0], r[1], r[2], r[3], r[4] = v1, v2, t0, t1, t2
		r0, r1, r2 := data[at:][:end-k], data[at+stride:][:end-k], data[at+2*stride:][:end-k]
		for j, a := range r0 {
			b, c := r1[j], r2[j]
			p := a + v1*b + v2*c
			r0[j], r1[j], r2[j] = a-p*t0, b-p*t1, c-p*t2
		}
		reflectColumns(data[top*stride+k:min(k+3, h.Rows-1)*stride+k+3], stride, v1, v2, t0, t1, t2)
	}
}

// reflectColumns applies a reflection from the right, to three entries in each row that starts
// in data. It begins with the last row, on which the next reflection waits. Inlined, its loop
// would run out of registers.
//
//go:noinline
func reflectColumns(data []float64, stride int, v1, v2, t0, t1, t2 float64) {
	for at := len(data) - 3; at >= 0; at -= stride {
		row := (*[3]float64)(data[at : at+3 : at+3])
		a, b, c := row[0], row[1], row[2]
		p := a + v1*b + v2*c
		row[0], row[1], row[2] = a-p*t0, b-p*t1, c-p*t2
	}
}

// clearBulge clears the last bulge, which is one entry.
func clearBulge(h kernel.Mat) kernel.Reflection {
	n := h.Rows
	upper, lower := h.Row(n - 2)[n-3:], h.Row(n - 1)[n-3:]
	var r kernel.Reflection
	if norm := math.Sqrt(upper[0]*upper[0] + lower[0]*lower[0]); norm > tiny {
		r = ofOrderTwo(upper[0]/norm, lower[0]/norm)
	}
	v1, t0, t1 := r[0], r[2], r[3]
	for j := range upper {
		p := upper[j] + v1*lower[j]
		upper[j], lower[j] = upper[j]-p*t0, lower[j]-p*t1
	}
	lower[0] = 0
	for at := n - 2; at < len(h.Data); at += h.Stride {
		row := h.Data[at : at+2 : at+2]
		p := row[0] + v1*row[1]
		row[0], row[1] = row[0]-p*t0, row[1]-p*t1
	}
	return r
}

// ofOrderTwo returns the reflection ±[cos sin; sin −cos], which leaves its third row alone.
func ofOrderTwo(cos, sin float64) kernel.Reflection {
	t0, t1 := 1+math.Abs(cos), math.Copysign(1, cos)*sin
	return kernel.Reflection{t1 / t0, 0, t0, t1, 0}
}

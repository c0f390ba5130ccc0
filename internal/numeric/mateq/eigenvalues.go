package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Spectrum computes eigenvalues without vectors, by the QR algorithm. gonum's
// routines remain as the fallback.
//
// It is written out here because every gain handed to a user passes through it.
// BenchmarkSpectrumAgainstGonum measured gonum's Dgehrd and Dhseqr, without vectors
// and with reused memory, at 1.7, 1.8 and 1.3 times its time for n = 15, 100 and
// 500. At n = 15 that is 34 µs against 20, in an inference of about 200 µs.
type Spectrum struct {
	h       kernel.Mat // the matrix, as it is reduced
	scaling Scaling
	v, w    kernel.Mat // a reflection's vector, and v'h
	values  []complex128
}

// Values returns the eigenvalues of a, valid until the next call. They are
// NaN if a is not finite or no method converges.
func (s *Spectrum) Values(a kernel.Mat) []complex128 {
	s.values = kernel.Grow(s.values, a.Rows)
	if kernel.Finite(a.Data) {
		s.balance(a)
		s.hessenberg()
		if s.iterate() {
			return s.values
		}
		s.balance(a)
		if fallback := new(schur); fallback.factor(s.h) {
			return fallback.values
		}
	}
	for i := range s.values {
		s.values[i] = complex(math.NaN(), 0)
	}
	return s.values
}

func (s *Spectrum) balance(a kernel.Mat) {
	s.h.Set(a)
	s.scaling = s.scaling[:0]
	s.scaling.balance(s.h)
}

// hessenberg clears h below its subdiagonal by Householder reflections.
func (s *Spectrum) hessenberg() {
	h, n := &s.h, s.h.Rows
	for k := 1; k < n-1; k++ {
		s.v.Resize(1, n-k)
		v := s.v.Data
		for i := range v {
			v[i], h.Data[(k+i)*n+k-1] = h.At(k+i, k-1), 0
		}
		if kernel.Dot(v[1:], v[1:]) == 0 {
			h.Data[k*n+k-1] = v[0]
			continue
		}
		norm := math.Copysign(kernel.Norm(v), v[0])
		h.Data[k*n+k-1] = -norm
		v[0] += norm
		tau := 1 / (norm * v[0])

		s.w.Resize(1, n-k)
		w := s.w.Data
		clear(w)
		for i, x := range v {
			kernel.Axpy(w, x, h.Row(k + i)[k:], w)
		}
		for i := range n {
			row := h.Row(i)[k:]
			if i >= k {
				kernel.Axpy(row, -tau*v[i-k], w, row)
			}
			kernel.Axpy(row, -tau*kernel.Dot(v, row), v, row)
		}
	}
}

// Counts of QR steps since an eigenvalue last split off, which as a rule takes a few.
const (
	// After stalledSteps, and each time as many again, an exceptional shift breaks
	// a possible cycle, as in LAPACK's Dlahqr.
	stalledSteps = 10
	// maxQRSteps is empirical: it only sets when the fallback takes over.
	maxQRSteps = 60
)

// The exceptional shift's coefficients are LAPACK's, and ad hoc there too.
const (
	exceptionalDiagonal    = 0.75
	exceptionalOffDiagonal = -0.4375
)

// iterate finds the eigenvalues of the Hessenberg matrix h from the bottom up, and
// reports whether it converged. Francis's double-shift QR steps act on the rows
// first to last, which no negligible subdiagonal entry divides, until a block of
// order 1 or 2 splits off. The rest of h matters only to eigenvectors.
func (s *Spectrum) iterate() bool {
	h, norm := &s.h, kernel.Norm(s.h.Data)
	for last, steps := h.Rows-1, 0; last >= 0; {
		first := last
		for ; first > 0; first-- {
			near := math.Abs(h.At(first-1, first-1)) + math.Abs(h.At(first, first))
			if near == 0 || steps > stalledSteps { // then settle for round-off in the whole matrix
				near = norm
			}
			if math.Abs(h.At(first, first-1)) <= kernel.Eps*near {
				h.Row(first)[first-1] = 0
				break
			}
		}
		if first == last {
			s.values[last] = complex(h.At(last, last), 0)
			last, steps = last-1, 0
			continue
		}
		a, b, c, d := h.At(last-1, last-1), h.At(last-1, last), h.At(last, last-1), h.At(last, last)
		if first == last-1 {
			_, _, _, _, re1, im1, re2, im2, _, _ := impl.Dlanv2(a, b, c, d)
			s.values[last-1], s.values[last] = complex(re1, im1), complex(re2, im2)
			last, steps = last-2, 0
			continue
		}
		if steps++; steps > maxQRSteps {
			return false
		}
		if steps%stalledSteps == 0 {
			size := math.Abs(c) + math.Abs(h.At(last-1, last-2))
			a, b, c, d = d+exceptionalDiagonal*size, exceptionalOffDiagonal*size, size, d+exceptionalDiagonal*size
		}
		size := last - first + 1
		francisStep(h.View(first, first, size, size), a, d, b*c)
	}
	return true
}

// francisStep is one implicit QR step (Golub and Van Loan, section 7.5), for the two
// shifts that are the roots of (λ − a)(λ − d) − bc. A first reflection puts a bulge
// below the subdiagonal, and each further one moves it down a row, until it leaves.
func francisStep(h kernel.Mat, a, d, bc float64) {
	n, stride, data := h.Rows, h.Stride, h.Data
	x := ((data[0]-a)*(data[0]-d)-bc)/h.At(1, 0) + data[1]
	y := (data[0] - a) + (h.At(1, 1) - d)
	z := h.At(2, 1)
	for k := range n - 1 {
		top := k * stride
		if k > 0 {
			x, y, z = data[top+k-1], data[top+stride+k-1], 0
			if k < n-2 {
				z = data[top+2*stride+k-1]
				data[top+2*stride+k-1] = 0
			}
			data[top+stride+k-1] = 0
		}
		norm := math.Copysign(math.Sqrt(x*x+y*y+z*z), x)
		if norm == 0 {
			continue
		}
		if k > 0 {
			data[top+k-1] = -norm
		}
		// The reflection is I − t·v', with v = (1, v1, v2).
		x += norm
		v1, v2, t0, t1, t2 := y/x, z/x, x/norm, y/norm, z/norm
		r0 := data[top+k : top+n]
		r1 := data[top+stride+k:][:len(r0)]
		if k == n-2 {
			for j := range r0 {
				p := r0[j] + v1*r1[j]
				r0[j], r1[j] = r0[j]-p*t0, r1[j]-p*t1
			}
			for at := k; at < len(data); at += stride {
				p := data[at] + v1*data[at+1]
				data[at], data[at+1] = data[at]-p*t0, data[at+1]-p*t1
			}
			return
		}
		r2 := data[top+2*stride+k:][:len(r0)]
		for j := range r0 {
			p := r0[j] + v1*r1[j] + v2*r2[j]
			r0[j], r1[j], r2[j] = r0[j]-p*t0, r1[j]-p*t1, r2[j]-p*t2
		}
		for at, end := k, min(k+4, n)*stride; at < end; at += stride {
			c := data[at : at+3 : at+3]
			p := c[0] + v1*c[1] + v2*c[2]
			c[0], c[1], c[2] = c[0]-p*t0, c[1]-p*t1, c[2]-p*t2
		}
	}
}

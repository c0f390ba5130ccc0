package frequency

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// trustedSpread is the ratio of a Hamiltonian's size to an eigenvalue up to which that
// keeps about ten digits.
const trustedSpread = 1e6

// crossings returns the frequencies at which a singular value of T − I/2 may equal the level.
// They are resolved unless an eigenvalue was too small to trust.
func (s *search) crossings(level float64, reciprocal bool) (ws []float64, resolved, ok bool) {
	r, ok := s.realise(reciprocal)
	if !ok {
		return nil, false, false
	}
	if mateq.LowMemory(r.a.Rows) {
		mateq.Release(&s.x, &s.t, &s.square, &s.gram, &s.basis)
	}
	least, size, h := math.Inf(1), 0.0, &s.matrix // which is as large, and free between responses
	values := new(mateq.Spectrum).ValuesIn(h, func() {
		r.setHamiltonian(h, level)
		for i := range r.a.Rows {
			size = max(size, kernel.MaxAbs(h.Row(i)[:r.a.Rows]))
		}
	})
	for _, v := range values {
		if cmplx.IsNaN(v) {
			return nil, false, false
		}
		least, size = min(least, cmplx.Abs(v)), max(size, cmplx.Abs(v))
		if w := imag(v); w > 0 && mayBeImaginary(v, values) {
			if reciprocal {
				w = 1 / w
			}
			ws = append(ws, w)
		}
	}
	return ws, size < trustedSpread*least, true
}

// setHamiltonian makes h the matrix that has the eigenvalue iw wherever γ is a singular value of
// the response. With R = γ²I − D'D and F = A + BR⁻¹D'C, it is
//
//	[ F                         γBR⁻¹B' ]
//	[ −C'(I + DR⁻¹D')C/γ        −F'     ]
func (r realisation) setHamiltonian(h *kernel.Mat, gamma float64) {
	n := r.a.Rows
	weight := product(-1, r.d, r.d, kernel.TransA)
	weight.AddDiagonal(gamma * gamma)
	var factor kernel.Cholesky
	factor.Definite(weight, 0, kernel.Eps) // it is, since γ is above the gain of D
	dc := product(1, r.d, r.c, kernel.TransA)
	rdc, rb := kernel.Mat{}, transpose(r.b)
	rdc.Set(dc)
	factor.SolveColumns(rdc)
	factor.SolveColumns(rb)

	h.Resize(2*n, 2*n)
	f, last := h.View(0, 0, n, n), h.View(n, n, n, n)
	kernel.Copy(f, r.a)
	kernel.Mul(f, 1, r.b, rdc, kernel.Add)
	kernel.Transpose(last, f)
	for i := range n {
		floats.Scale(-1, last.Row(i))
	}
	kernel.Mul(h.View(0, n, n, n), gamma, r.b, rb, 0)
	kernel.Mul(h.View(n, 0, n, n), -1/gamma, r.c, r.c, kernel.TransA)
	kernel.Mul(h.View(n, 0, n, n), -1/gamma, dc, rdc, kernel.TransA|kernel.Add)
}

// mayBeImaginary reports whether round-off may have moved v off the axis. An eigenvalue that
// is truly off it has a mirror image among the others, and the error in that image
// measures the round-off. The limits are generous, since a false crossing costs one sample.
func mayBeImaginary(v complex128, values []complex128) bool {
	const (
		surely, never = 1e-6, 0.5 // real parts, relative to the imaginary part
		mirrored      = 1e-3      // the error of an image, relative to the real part
	)
	off := math.Abs(real(v))
	if off > never*imag(v) {
		return false
	}
	return off <= surely*imag(v) ||
		!slices.ContainsFunc(values, func(u complex128) bool { return cmplx.Abs(u+cmplx.Conj(v)) < mirrored*off })
}

package mateq

import (
	"math"
	"math/cmplx"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// maxSquarings bounds the powers kept. A matrix that needs more has poles so
// near the axis that the Schur form must decide.
const maxSquarings = 30

// smith is the squared Smith iteration (Smith 1968). With M = (A − pI)⁻¹ and D = I + 2pM,
// the solution of A'X + XA + W = 0 is 2p Σ D'ᵏ M'WM Dᵏ, and each squaring of D
// doubles the terms summed.
//
// In discrete time D could be A itself, but fast sampling would then take many
// squarings. With α = (1 − p)/(1 + p), M = (I − αA)⁻¹ and D = (A − αI)M, the same sum
// holds with 1 − α² for 2p, and takes as few as in continuous time.
type smith struct {
	shift    float64      // p, or in discrete time the length that plays its part
	weight   float64      // of the sum
	inverse  kernel.Mat   // M
	powers   []kernel.Mat // D, D², D⁴, …
	count    int          // of those
	growth   float64      // the largest ‖Dᵏ‖² met
	dropping dropping
	// Where memory is short ([LowMemory]) and they are mostly zero, M and the powers are kept here instead.
	packed   []packed
	inverter kernel.Inverter
	t, u     kernel.Mat // scratch
	sparse   kernel.Sparse
}

type verdict int

const (
	undecided verdict = iota
	stable
	unstable
)

// No power of a stable D has a trace above n. The allowances for round-off are
// empirical: larger ones take more squarings to see that a matrix is unstable.
const (
	traceSlack    = 1.01 // times n
	traceRoundOff = 1e-8 // times the largest ‖Dᵏ‖² met
	// maxGrowth of ‖Dᵏ‖² is well past 1/ε, where the round-off of a squaring
	// outweighs the eigenvalues that it should show.
	maxGrowth = 1e20
)

// factor squares D until the rest of the sum is below round-off, which proves
// A stable, or until a trace shows an eigenvalue of D outside the unit circle.
func (s *smith) factor(domain Domain, a kernel.Mat, shift float64) verdict {
	s.growth, s.count, s.packed = 0, 0, nil
	var d *kernel.Mat
	if domain == Discrete {
		d = s.startDiscrete(a, shift)
	} else {
		d = s.start(a, shift)
	}
	if d == nil {
		return undecided
	}
	for {
		if s.packed != nil {
			s.packed = append(s.packed, pack(*d))
		}
		squares := kernel.Dot(d.Data, d.Data)
		switch {
		case squares*squares < kernel.Eps: // bounds ‖D²‖², so D² is not needed
			return stable
		case math.Abs(d.Trace()) > traceSlack*float64(a.Rows)+traceRoundOff*s.growth:
			return unstable
		case !(squares < maxGrowth) || s.count == maxSquarings:
			return undecided
		}
		s.growth = max(s.growth, squares)
		last := *d
		d = s.nextPower()
		d.SetProduct(1, last, last, 0)
		s.dropping.drop(*d, 1)
	}
}

// start sets M and returns D, or nil if there is no M.
func (s *smith) start(a kernel.Mat, p float64) *kernel.Mat {
	s.shift, s.weight = p, 2*p
	s.inverse.Set(a)
	s.inverse.AddDiagonal(-p)
	if !s.invert() {
		return nil
	}
	d := s.nextPower()
	d.SetIdentity(a.Rows)
	kernel.Axpy(d.Data, 2*p, s.inverse.Data, d.Data)
	return d
}

// startDiscrete is start for a drift Δ. With q = 1 − α, M = (qI − αΔ)⁻¹ and D = (Δ + qI)M.
func (s *smith) startDiscrete(drift kernel.Mat, p float64) *kernel.Mat {
	alpha, q := (1-p)/(1+p), 2*p/(1+p)
	s.shift, s.weight = 2*min(p, 1/p), 2*q/(1+p)
	s.inverse.SetScaled(-alpha, drift)
	s.inverse.AddDiagonal(q)
	if !s.invert() {
		return nil
	}
	d := s.nextPower()
	s.t.Set(drift)
	s.t.AddDiagonal(q)
	d.SetProduct(1, s.t, s.inverse, 0)
	return d
}

// invert replaces M⁻¹, in s.inverse, by M, and reports whether there is one.
func (s *smith) invert() bool {
	if !s.inverter.Invert(s.inverse) {
		return false
	}
	if s.dropping = dropping(SparsifyInverse(s.inverse)); bool(s.dropping) && LowMemory(s.inverse.Rows) {
		s.packed = []packed{pack(s.inverse)}
	}
	return true
}

// nextPower returns room for one, and leaves the last where it is.
func (s *smith) nextPower() *kernel.Mat {
	if s.count++; s.packed != nil {
		s.t, s.u = s.u, s.t
		return &s.u
	}
	if s.powers == nil {
		s.powers = make([]kernel.Mat, maxSquarings)
	}
	return &s.powers[s.count-1]
}

// matrix returns M for k = 0, and then the powers. It is valid until the next call.
func (s *smith) matrix(k int) kernel.Mat {
	switch {
	case s.packed != nil:
		s.packed[k].unpack(s.inverse)
	case k > 0:
		return s.powers[k-1]
	}
	return s.inverse
}

// decay returns about the least distance of a pole from the axis. A pole at −δ
// gives D an eigenvalue of magnitude near 1 − 2δ/p, whose powers die out after
// some multiple of p/δ terms.
func (s *smith) decay() float64 { return s.shift / float64(int(1)<<s.count) }

// smithDecay returns about what [smith.decay] would for those eigenvalues, so that a caller
// can compare loops that were factored in different ways. An eigenvalue d of D takes about
// 64/(1 − |d|²) terms.
func smithDecay(domain Domain, values []complex128, p float64) float64 {
	const terms = 64
	least, length := math.Inf(1), p
	for _, v := range values {
		if domain == Discrete {
			v, length = v/(2+v), 2*min(p, 1/p)
		}
		distance := cmplx.Abs(v - complex(p, 0))
		least = min(least, -4*p*real(v)/distance/distance)
	}
	return length * least / terms
}

// amplification estimates the error of a solve in units of round-off.
func (s *smith) amplification() float64 {
	return float64(int(1)<<s.count) * max(1, s.growth/float64(s.inverse.Rows))
}

// solve replaces W, in x, by X.
func (s *smith) solve(x kernel.Mat, form Form) {
	shape := kernel.Symmetric
	if form&Unsymmetric != 0 {
		shape = 0
	}
	s.congruence(x, s.weight, s.matrix(0), form, shape)
	for k := range s.count {
		s.congruence(x, 1, s.matrix(k+1), form, shape|kernel.Add)
	}
}

// congruence sets x to α·d'xd, or to α·dxd' in the adjoint form, or adds that.
func (s *smith) congruence(x kernel.Mat, alpha float64, d kernel.Mat, form Form, mode kernel.Mode) {
	if form&Adjoint == 0 {
		s.t.SetProduct(1, x, d, 0)
		mode |= kernel.TransA
	} else {
		s.u.SetTranspose(d)
		s.t.SetProduct(1, x, s.u, 0)
	}
	if mode&kernel.Add != 0 { // then d is a power, and t has the units of x
		s.dropping.dropRelativeTo(s.t, x)
	}
	kernel.Mul(x, alpha, d, s.t, mode)
	s.dropping.dropRelativeTo(x, x)
}

package lqr

import (
	"math"
	"math/cmplx"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// Boundary is the curve that a stable loop's poles stay within.
type Boundary int

// The boundaries of continuous and of discrete time.
const (
	ImaginaryAxis Boundary = iota
	UnitCircle
)

// String returns the boundary's name, for use in a sentence.
func (b Boundary) String() string {
	if b == UnitCircle {
		return "the unit circle"
	}
	return "the imaginary axis"
}

// Boundary returns the boundary of stability for [Loop.Poles].
func (s *System) Boundary() Boundary {
	if s.discrete() {
		return UnitCircle
	}
	return ImaginaryAxis
}

// eigenvalues returns those of Δ, or nil for a loop that was never closed.
func (l *Loop) eigenvalues() []complex128 {
	if l.spectrum == nil && l.system != nil {
		l.spectrum = l.eigenSolver.Values(l.drift)
	}
	return l.spectrum
}

// mapped fills dst with a function of each eigenvalue of a discrete loop's Δ.
// In continuous time those are the poles, and it returns them as they are.
func (l *Loop) mapped(dst *[]complex128, f func(complex128) complex128) []complex128 {
	values := l.eigenvalues()
	if values == nil || !l.system.discrete() {
		return values
	}
	*dst = kernel.Grow(*dst, len(values))
	for i, v := range values {
		(*dst)[i] = f(v)
	}
	return *dst
}

// Poles returns the eigenvalues of A − BKC, also after [ErrUnstable].
func (l *Loop) Poles() []complex128 { return l.mapped(&l.poles, mateq.Discrete.Pole) }

// Rates returns the poles as exponents s of exp(st), in the plant's time, from which
// damping and frequency follow. They are the poles themselves in continuous time,
// and log(z)/Dt for a pole z in discrete time. They are finite: a pole within
// round-off of zero counts as one at 2⁻⁵².
func (l *Loop) Rates() []complex128 {
	return l.mapped(&l.rates, func(v complex128) complex128 {
		excess := max(mateq.Discrete.Excess(v), kernel.Eps-1)
		return complex(math.Log1p(excess)/l.system.dt, cmplx.Phase(1+v)/l.system.dt)
	})
}

// Damping returns the damping ratio −Re s/|s| of the mode exp(st). It is 1 for a real
// mode that decays, and negative for one that grows. A constant mode has none.
func Damping(rate complex128) float64 {
	if real(rate) == 0 {
		return 0
	}
	return -real(rate) / cmplx.Abs(rate)
}

// LeastDamping returns the least [Damping] among [Loop.Rates], also after [ErrUnstable].
func (l *Loop) LeastDamping() float64 {
	if l.system == nil {
		return math.NaN()
	}
	least := 1.0
	for _, rate := range l.Rates() {
		least = min(least, Damping(rate))
	}
	return least
}

// Abscissa returns the largest real part among [Loop.Rates], also after
// [ErrUnstable]. Below zero is stable in both time domains.
func (l *Loop) Abscissa() float64 {
	if l.system == nil {
		return math.NaN()
	}
	most := math.Inf(-1)
	for _, rate := range l.Rates() {
		most = max(most, real(rate))
	}
	return most
}

// SpectralRadius returns the largest magnitude of a pole in discrete time, also
// after [ErrUnstable]. In continuous time it says nothing of stability, and ok is false.
func (l *Loop) SpectralRadius() (radius float64, ok bool) {
	if l.system == nil || !l.system.discrete() {
		return 0, false
	}
	return largestMagnitude(l.Poles()), true
}

func largestMagnitude(values []complex128) (most float64) {
	for _, v := range values {
		most = max(most, cmplx.Abs(v))
	}
	return most
}

// Margin returns the rate at which the slowest mode decays. It is positive for a
// stable loop.
func (l *Loop) Margin() float64 { return -l.Abscissa() }

// Speed returns the rate of the fastest mode, in the units of Margin. In discrete
// time a mode that dies within a step counts as the Nyquist rate π/Dt, unless Margin
// is larger still.
//
// Deprecated: It serves only the solvers. Use [Loop.Rates].
func (l *Loop) Speed() float64 {
	fastest := largestMagnitude(l.Rates())
	if l.system == nil || !l.system.discrete() {
		return fastest
	}
	return max(min(fastest, math.Pi/l.system.dt), math.Abs(l.Margin()))
}

// Decay returns a rough and cautious estimate of Margin, which costs nothing.
// It is zero for an unstable loop.
//
// Deprecated: It serves only the solvers. Use [Loop.Margin].
func (l *Loop) Decay() float64 {
	switch {
	case !l.stable:
		return 0
	case l.system.discrete():
		return l.decay / l.system.dt // 1 − ρ is at most −log ρ
	}
	return l.decay
}

// Verified reports whether the loop is proved stable: a Lyapunov function shows
// it for the exact A − BKC, with every rounding error bounded. The computed poles
// must agree, so that a verified loop has a negative [Loop.Abscissa].
func (l *Loop) Verified() bool {
	return l.stable && l.system.eq.Domain.MostExcess(l.eigenvalues()) < -l.solver().Margin() && l.prove()
}

// VerifiedWithoutPoles is [Loop.Verified] by the proof alone, which saves computing the poles.
func (l *Loop) VerifiedWithoutPoles() bool { return l.stable && l.prove() }

func (l *Loop) prove() bool {
	l.proved = l.proved || l.proof.Stable(l.system.eq.Feedback(l.k, l.system.c), l.solver())
	return l.proved
}

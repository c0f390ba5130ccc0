package lqr

import (
	"math"
	"math/cmplx"

	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// Poles returns the eigenvalues of A − BK, also after [ErrUnstable].
func (l *Loop) Poles() []complex128 {
	if l.poles == nil && l.system != nil {
		l.poles = l.spectrum.Values(l.acl)
	}
	return l.poles
}

// Abscissa returns the largest real part of a pole, also after [ErrUnstable].
func (l *Loop) Abscissa() float64 {
	if l.system == nil {
		return math.NaN()
	}
	return mateq.Abscissa(l.Poles())
}

// Margin returns the rate at which the slowest mode decays. It is positive for a
// stable loop.
func (l *Loop) Margin() float64 { return -l.Abscissa() }

// Speed returns the rate of the fastest mode, in the units of Margin.
func (l *Loop) Speed() (fastest float64) {
	for _, pole := range l.Poles() {
		fastest = max(fastest, cmplx.Abs(pole))
	}
	return fastest
}

// Decay returns a rough and cautious estimate of Margin, which costs nothing.
// It is zero for an unstable loop.
func (l *Loop) Decay() float64 {
	if !l.stable {
		return 0
	}
	return l.lyapunov.Decay()
}

// Verified reports whether the loop is proved stable: a Lyapunov function shows
// it for the exact A − BK, with every rounding error bounded. The computed poles
// must agree, so that a verified loop has a negative [Loop.Abscissa].
func (l *Loop) Verified() bool {
	return l.stable && l.Abscissa() < -l.lyapunov.Margin() && l.prove()
}

func (l *Loop) prove() bool {
	l.proved = l.proved || l.proof.Stable(mateq.Feedback{A: l.system.eq.A, B: l.system.eq.B, K: l.k}, &l.lyapunov)
	return l.proved
}

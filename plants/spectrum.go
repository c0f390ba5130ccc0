package plants

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// This file tells from the eigenvalues of A whether a plant is likely to be sampled.

// looksContinuous reports whether the eigenvalues of a have a mean that sampling
// seldom gives, since exp(hs) has a positive real part for all but the fastest modes.
// A plant that counts in steps need not come from sampling, so its mean must also
// be outside the unit circle.
func looksContinuous(a *mat.Dense, period float64) bool {
	mean := a.Trace() / float64(a.RawMatrix().Rows)
	return mean < -1 || mean <= 0 && period != 1 && !hasPolesNearCircle(a)
}

// looksSampled reports whether a is like exp(hA) for a small h: its eigenvalues
// have positive real parts, and the largest is near 1. In continuous time that
// would be a plant without one stable mode, which is rare outside of textbooks,
// and those write integers.
func looksSampled(a *mat.Dense) bool {
	const (
		leastMean              = 0.4       // of the eigenvalues: fast modes sample to nearly 0
		leastRadius, maxRadius = 0.8, 1.25 // the slowest mode is near 1, or mildly unstable
		mostStates             = 200       // above this the diagonal stands in, to keep reading quick
	)
	if mean := a.Trace() / float64(a.RawMatrix().Rows); mean < leastMean || mean > maxRadius || hasIntegerEntries(a) {
		return false
	}
	radius := 0.0
	for _, pole := range poles(a, mostStates) {
		if real(pole) < roundOff {
			return false
		}
		radius = max(radius, cmplx.Abs(pole))
	}
	return leastRadius <= radius && radius <= maxRadius
}

// hasPolesNearCircle reports whether a is unstable in continuous time, while all its
// eigenvalues lie just inside the unit circle. Lightly damped modes are so at any
// period, and Tustin's method puts stiff ones near −1.
func hasPolesNearCircle(a *mat.Dense) bool {
	const (
		leastModulus = 0.9  // a decay of a tenth in each step
		leastStates  = 3    // the two poles of an inverted pendulum have one modulus
		mostStates   = 1000 // above this, eigenvalues take longer than a user would wait for a hint
	)
	// Bounds on Σλ, Σλ² and Π|λ| spare nearly all other plants the eigenvalues.
	n := float64(a.RawMatrix().Rows)
	if n < leastStates || n > mostStates || math.Abs(a.Trace()) > n || math.Abs(traceOfSquare(a)) > n || hasIntegerEntries(a) {
		return false
	}
	if logDet, _ := mat.LogDet(a); !(n*math.Log(leastModulus) <= logDet && logDet <= n*roundOff) {
		return false
	}
	list := poles(a, mostStates)
	return slices.ContainsFunc(list, func(pole complex128) bool { return real(pole) > roundOff }) &&
		!slices.ContainsFunc(list, func(pole complex128) bool { return cmplx.Abs(pole) < leastModulus || cmplx.Abs(pole) > 1+roundOff })
}

// roundOff is how far an integrator's computed pole may be from 0, or from 1 if it is sampled.
const roundOff = 1e-9

// poles returns the eigenvalues of a or, if it has more states than mostStates, its diagonal.
func poles(a *mat.Dense, mostStates int) []complex128 {
	list := make([]complex128, a.RawMatrix().Rows)
	if eigen := new(mat.Eigen); len(list) <= mostStates && eigen.Factorize(a, mat.EigenNone) {
		return eigen.Values(list)
	}
	for i := range list {
		list[i] = complex(a.At(i, i), 0)
	}
	return list
}

func hasIntegerEntries(a *mat.Dense) bool {
	return !slices.ContainsFunc(a.RawMatrix().Data, func(x float64) bool { return x != math.Trunc(x) })
}

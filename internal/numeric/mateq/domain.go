package mateq

import (
	"math"
	"math/cmplx"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Domain is continuous or discrete time.
//
// The solvers work on the drift Δ, which gives the state's change: A in continuous
// time, and A − I in discrete time, as in the delta operator (Middleton and Goodwin
// 1986). Fast sampling puts A so near I that A − BK would round away most of BK, while
// Δ − BK keeps it. Stein's equation
// A'XA − X + W = 0 is then Lyapunov's with one more term:
//
//	Δ'X + XΔ + Δ'XΔ + W = 0
type Domain uint8

// The time domains.
const (
	Continuous Domain = iota
	Discrete
)

// SetDrift makes dst the drift of a.
func (d Domain) SetDrift(dst *kernel.Mat, a kernel.Mat) {
	dst.Set(a)
	if d == Discrete {
		dst.AddDiagonal(-1)
	}
}

// Pole returns the eigenvalue of A for one of its drift.
func (d Domain) Pole(v complex128) complex128 {
	if d == Discrete {
		return 1 + v
	}
	return v
}

// Excess returns how far an eigenvalue of the drift is beyond the boundary of
// stability: Re v, or |1 + v| − 1 without cancellation.
func (d Domain) Excess(v complex128) float64 {
	if d == Discrete {
		return real(d.pair(v, cmplx.Conj(v))) / (1 + cmplx.Abs(1+v))
	}
	return real(v)
}

// MostExcess returns the largest [Domain.Excess].
func (d Domain) MostExcess(values []complex128) float64 {
	most := math.Inf(-1)
	for _, v := range values {
		most = max(most, d.Excess(v))
	}
	return most
}

// roundedSize returns the scale of the round-off in a drift of that norm. A discrete
// A is rounded beside its I, however small its drift, so sampling can put an undamped
// mode just inside the unit circle.
func (d Domain) roundedSize(norm float64) float64 {
	if d == Discrete {
		return max(norm, 1)
	}
	return norm
}

// pair returns the eigenvalue that the equation's operator has for two of the drift.
func (d Domain) pair(x, y complex128) complex128 {
	if d == Discrete {
		return x + y + x*y
	}
	return x + y
}

// setChange makes dst the operator's value Δ'X + XΔ, with Δ'XΔ in discrete time,
// for a symmetric x.
func (d Domain) setChange(dst, work *kernel.Mat, x, drift kernel.Mat) {
	dst.SetProduct(1, x, drift, 0)
	if d == Discrete {
		work.Set(*dst)
		kernel.Mul(*dst, 0.5, drift, *work, kernel.TransA|kernel.Add)
	}
	dst.AddTranspose(1)
}

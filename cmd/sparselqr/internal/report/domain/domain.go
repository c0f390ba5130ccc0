// Package domain holds all that reports and plots know about a kind of closed
// loop: where its stable poles lie, and what its gain feeds back.
package domain

import (
	"fmt"
	"math"
	"math/cmplx"
)

// Kind is a kind of closed loop. The zero value is state feedback in continuous time.
type Kind struct {
	Dt             float64
	OutputFeedback bool
}

// Law returns the gain's convention.
func (k Kind) Law() string {
	gain := "K"
	if k.OutputFeedback {
		gain = "KC"
	}
	if k.Dt > 0 {
		return "u[k] = −" + gain + "x[k]"
	}
	return "u = −" + gain + "x"
}

// Column returns what a column of the gain stands for.
func (k Kind) Column() string {
	if k.OutputFeedback {
		return "output"
	}
	return "state"
}

// Radius returns the spectral radius of a loop with that abscissa, if time is discrete.
func (k Kind) Radius(abscissa float64) (radius float64, ok bool) {
	return math.Exp(abscissa * k.Dt), k.Dt > 0
}

// Region returns where the loop's poles are stable.
func (k Kind) Region() Region {
	if k.Dt > 0 {
		return unitDisc
	}
	return leftHalfPlane
}

// Extent words the abscissa of a loop and, in discrete time, its spectral radius.
func (k Kind) Extent(abscissa float64) string {
	if radius, ok := k.Radius(abscissa); ok {
		return fmt.Sprintf("spectral radius %s, abscissa %.4g", nearOne(radius), abscissa)
	}
	return fmt.Sprintf("abscissa %.4g", abscissa)
}

// Fault completes "a pole has", for an unstable loop with that abscissa.
func (k Kind) Fault(abscissa float64) string {
	if radius, ok := k.Radius(abscissa); ok {
		return fmt.Sprintf("the magnitude %s, which is not below one", nearOne(radius))
	}
	return fmt.Sprintf("the real part %.4g, which is not below zero", abscissa)
}

// nearOne rounds a radius, but keeps three digits of its distance from 1.
func nearOne(radius float64) string {
	const fewest, most = 4, 16
	digits := 3 - math.Ceil(math.Log10(math.Abs(1-radius)))
	if !(digits > fewest) {
		digits = fewest
	}
	return fmt.Sprintf("%.*g", int(min(digits, most)), radius)
}

// Region is the part of the complex plane where poles are stable.
type Region struct {
	// Measure is the real part or the modulus of a pole, which is stable if that is below Limit.
	Measure func(pole complex128) float64
	Limit   float64
	// Title words the largest Measure.
	Title func(largest float64) string
	// Boundary returns the edge as points to join, for a view that spans the
	// given imaginary parts.
	Boundary func(bottom, top float64) []complex128
	// Landmarks are the points that a plot must show for the edge to be seen.
	Landmarks []complex128
	// Round is set if the edge keeps its shape only on axes of equal scale.
	Round bool
	// Inside completes "the poles lie".
	Inside string
}

var leftHalfPlane = Region{
	Measure:   func(pole complex128) float64 { return real(pole) },
	Title:     func(largest float64) string { return fmt.Sprintf("abscissa %.3g", largest) },
	Boundary:  func(bottom, top float64) []complex128 { return []complex128{complex(0, bottom), complex(0, top)} },
	Landmarks: []complex128{0},
	Inside:    "left of the axis",
}

var unitDisc = Region{
	Measure: cmplx.Abs,
	Limit:   1,
	Title:   func(largest float64) string { return "spectral radius " + nearOne(largest) },
	Boundary: func(_, _ float64) (circle []complex128) {
		const sides = 180
		for i := range sides + 1 {
			circle = append(circle, cmplx.Rect(1, 2*math.Pi*float64(i)/sides))
		}
		return circle
	},
	Landmarks: []complex128{-1 - 1i, 1 + 1i},
	Round:     true,
	Inside:    "inside the unit circle",
}

// Package domain holds all that reports and plots know about a kind of closed
// loop: where its stable poles lie, and what its gain feeds back.
package domain

import (
	"github.com/sparselqr/sparselqr/lqr"
)

// The gain's convention, and what one of its columns stands for.
const (
	Law    = "u = −Kx"
	Column = "state"
)

// Region is the part of the complex plane where poles are stable.
type Region struct {
	// Growth returns the rate at which a pole's mode grows. It is negative
	// inside the region, and its largest value is the abscissa.
	Growth func(pole complex128) float64
	// Boundary returns the edge as points to join, for a view that spans the
	// given imaginary parts.
	Boundary func(bottom, top float64) []complex128
	// Landmarks are the points that a plot must show for the edge to be seen.
	Landmarks []complex128
	// Inside completes "the poles lie", and GrowthName "a pole has".
	Inside, GrowthName string
}

// LeftHalfPlane is the region of continuous time.
var LeftHalfPlane = Region{
	Growth:     func(pole complex128) float64 { return real(pole) },
	Boundary:   func(bottom, top float64) []complex128 { return []complex128{complex(0, bottom), complex(0, top)} },
	Landmarks:  []complex128{0},
	Inside:     "left of the axis",
	GrowthName: "the real part",
}

// Of returns a loop's region. Every loop is in continuous time.
func Of(*lqr.Loop) Region { return LeftHalfPlane }

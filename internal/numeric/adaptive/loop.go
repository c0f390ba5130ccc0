package adaptive

import (
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Loop is the cost J at a stable gain: that of one closed loop, or a weighted sum of several.
// The matrices that it returns are only read.
type Loop interface {
	Gain() *mat.Dense
	Gradient() *mat.Dense
	// Metric returns the positive semidefinite factors R and L of M: D ↦ 2RDL.
	Metric() (left, right *mat.Dense)
	// Remainder sets dst to an estimate of (H − M)v, for the Hessian H. It must be linear
	// and symmetric in v. Zero is a valid estimate.
	Remainder(dst, v *mat.Dense) error
}

// Differentiable is a [Loop] that layers can be trained on.
type Differentiable interface {
	Loop
	// RemainderGradient sets dst to the gradient of <z, Remainder(v)> with respect to the gain.
	RemainderGradient(dst, z, v *mat.Dense) error
}

// At returns the inputs of a step from the loop's gain, with V = K.
func At(loop Loop) Inputs {
	left, right := loop.Metric()
	k := kernel.Of(loop.Gain())
	return Inputs{K: k, V: k, Gradient: kernel.Of(loop.Gradient()), R: kernel.Of(left), L: kernel.Of(right)}
}

// Group is an entry or a block of the gain, whose norm G sums with that weight. A weight of
// zero leaves it free, and an infinite one forbids it.
type Group = struct {
	Row, Col   int // of the first entry
	Rows, Cols int
	Weight     float64
}

// Groups views the groups of package sparsity as this package's. There may be one for each
// entry of the gain, so they are not copied. The constraint ensures that the layouts agree.
func Groups[G ~Group](groups []G) []Group {
	return unsafe.Slice((*Group)(unsafe.Pointer(unsafe.SliceData(groups))), len(groups))
}

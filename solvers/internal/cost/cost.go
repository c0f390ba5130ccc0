// Package cost defines what the solvers minimise: a smooth function J of the gain K,
// which is finite only where K is stabilising. Every method, and the search over
// patterns, sees the plant only through [Function] and [Point].
//
// [Of] gives the LQR cost of one plant. [Common] and [Schedule] combine the costs of several
// plants, and [WithLimits] adds limits on their poles. All three are weighted sums.
package cost

import (
	"gonum.org/v1/gonum/mat"
)

// Function is a cost J(K). It never changes, so goroutines may share it.
type Function interface {
	// Traits describes the function. Do not modify the result.
	Traits() *Traits
	// NewPoint returns a point that is at no gain yet. Unless partner is nil, the two
	// share scratch memory, and must then stay on one goroutine.
	NewPoint(partner Point) Point
	// Shifted returns the cost with every pole moved left by rate. It is finite at
	// the gains whose [Point.Abscissa] is below rate, and lowering it stabilises them.
	Shifted(rate float64) Function
	// HidesModes reports whether some modes are never excited, so that the cost does
	// not keep them stable.
	HidesModes() bool
	// LQRRates returns the rates of the slowest and the fastest mode under LQR.
	LQRRates() (slowest, fastest float64)
}

// Traits are the facts about a [Function] that take no work to know.
type Traits struct {
	Rows, Cols int     // of a gain
	Gains      int     // that it holds: one, or those of a [Schedule]
	Least      float64 // LQR's cost, which no gain undercuts
	// Start is the gain to try first. It may be unstable, unless StartIsLeast says
	// that its cost is Least.
	Start        *mat.Dense
	StartIsLeast bool
	States       int     // of the largest closed loop
	Loops        int     // closed loops in one evaluation
	Work         float64 // of one evaluation with its gradient; see [Second]
}

// Second is the work that one core of a server does in about a second. Work is counted
// and never timed, so that limits on it give the same result on every machine.
const Second = 1e6

// Point is a [Function] evaluated at a gain. It is not safe for concurrent use. The
// matrices that it returns are its own, and valid until it moves. At an unstable
// gain only Cost, which is +Inf, and the methods about poles may be called.
type Point interface {
	// MoveTo evaluates f at k, and reports whether k is stabilising. f is the function
	// that made the point, or one derived from that.
	MoveTo(f Function, k *mat.Dense) bool
	Gain() *mat.Dense

	Cost() float64
	// CostAbove returns the cost less that at base, a point of the same function. It is
	// accurate even where subtracting the two would leave only round-off.
	CostAbove(base Point) float64
	// CostError estimates the round-off in Cost, and Sharpen computes the cost and the
	// gradient again in twice the precision.
	CostError() float64
	Sharpen()

	Gradient() *mat.Dense
	// Metric returns the positive semidefinite factors of V ↦ 2·left·V·right, which
	// approximates the Hessian and takes no Lyapunov solve.
	Metric() (left, right *mat.Dense)
	// Remainder sets dst to a cheap estimate of the Hessian less the metric, applied to v.
	Remainder(dst, v *mat.Dense) error
	// HessianOn sets dst to the Hessian applied to v. Only the given entries, numbered by
	// rows and in rising order, need be right; nil means all.
	HessianOn(dst, v *mat.Dense, entries []int) error

	// Abscissa is the largest real part of a pole, and Speed the largest magnitude; in
	// discrete time both are rates. Decay is a rough lower bound on −Abscissa that
	// takes no eigenvalues.
	Abscissa() float64
	Speed() float64
	Decay() float64
	// Verified reports whether stability is proved, with every rounding error bounded.
	Verified() bool
}

// Shortcuts are optional methods of a [Point], which only save time.
type Shortcuts interface {
	// MoveForHessian is MoveTo for a gain at which many Hessian products will follow.
	MoveForHessian(f Function, k *mat.Dense) bool
	// HessianMatrix sets dst to the Hessian's rows and columns for some entries. It
	// fails if it has no quicker way than a product for each.
	HessianMatrix(dst *mat.Dense, entries []int) error
}

// MoveForHessian takes the shortcut of that name if p has it, and otherwise MoveTo.
func MoveForHessian(p Point, f Function, k *mat.Dense) bool {
	if s, ok := p.(Shortcuts); ok {
		return s.MoveForHessian(f, k)
	}
	return p.MoveTo(f, k)
}

// HessianMatrix takes the shortcut of that name, and reports whether it could.
func HessianMatrix(p Point, dst *mat.Dense, entries []int) bool {
	s, ok := p.(Shortcuts)
	return ok && s.HessianMatrix(dst, entries) == nil
}

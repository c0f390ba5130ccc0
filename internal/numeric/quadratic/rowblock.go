package quadratic

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// curvature is a symmetric matrix over the entries of a row block.
type curvature interface {
	// addColumn adds x times the column for an entry to dst.
	addColumn(dst []float64, x float64, entry int)
	// gather fills dst with x times that column's values at some entries.
	gather(dst []float64, x float64, entry int, at []int)
	diagonal(entry int) float64
}

// rowBlock minimises a penalised quadratic over some rows of a gain, with no
// product with H of its own. Vectors here hold those rows only.
type rowBlock struct {
	curvature
	groups    []Group
	top, cols int // its first row in the gain, and the gain's columns
	activeSet
	indefinite       bool // the curvature was seen not to be positive definite
	stopIfIndefinite bool

	gradient             []float64 // of the smooth part, at the current x
	trial, change, image []float64 // scratch: a point, a step, and the curvature times it
}

func (b *rowBlock) setUp(c curvature, groups []Group, pieceSize int) {
	last := groups[len(groups)-1]
	b.curvature, b.groups, b.top, b.cols = c, groups, groups[0].Row, last.Col+last.Cols
	for _, v := range []*[]float64{&b.gradient, &b.trial, &b.change, &b.image} {
		*v = kernel.Grow(*v, (last.Row+last.Rows-b.top)*b.cols)
	}
	b.pieceSize, b.updatable, b.indefinite = pieceSize, false, false
}

// of returns the row block's part of a whole gain.
func (b *rowBlock) of(v []float64) []float64 { return v[b.top*b.cols:][:len(b.gradient)] }

// entry returns the index of a group's k-th entry.
func (b *rowBlock) entry(g *Group, k int) int {
	if k < g.Cols {
		return (g.Row-b.top)*b.cols + g.Col + k
	}
	return (g.Row-b.top+k/g.Cols)*b.cols + g.Col + k%g.Cols
}

func (b *rowBlock) norm(g *Group, x []float64) float64 {
	if g.Rows+g.Cols == 2 {
		return math.Abs(x[(g.Row-b.top)*b.cols+g.Col])
	}
	return b.blockNorm(g, x)
}

// blockNorm stands apart so that norm is short enough to be inlined.
func (b *rowBlock) blockNorm(g *Group, x []float64) float64 {
	sum := 0.0
	for k := range g.Rows * g.Cols {
		at := b.entry(g, k)
		sum += x[at] * x[at]
	}
	return math.Sqrt(sum)
}

// penaltyAbove returns the penalty at x less that at base. It uses
// ‖x‖ − ‖y‖ = <x − y, x + y>/(‖x‖ + ‖y‖), which does not cancel.
func (b *rowBlock) penaltyAbove(x, base []float64) float64 {
	sum := 0.0
	for i := range b.groups {
		g, squares := &b.groups[i], 0.0
		for k := range g.Rows * g.Cols {
			at := b.entry(g, k)
			squares += (x[at] - base[at]) * (x[at] + base[at])
		}
		if squares != 0 {
			sum += g.Price * squares / (b.norm(g, x) + b.norm(g, base))
		}
	}
	return sum
}

// These are empirical, and trade the accuracy of a row block against its time.
const (
	maxBlockRounds = 60
	// blockAccuracy is the share of the model's accuracy that is asked of a row
	// block. It is small because rounds in M cost no products with H.
	blockAccuracy = 1e-2
	// shortestStep is the share of Newton's step at which halving gives up, and
	// leaves the progress to the next sweep.
	shortestStep = 1e-4
)

// minimise sets x to the minimiser of
//
//	<gradient, x − centre> + scale/2 <x − centre, C(x − centre)> + penalty(x),
//
// where C is the block's curvature. Sweeps find the active set quickly, but
// converge slowly if C is ill-conditioned; Newton's step on that set does not mind.
func (b *rowBlock) minimise(x, centre, gradient []float64, scale, accuracy float64) {
	copy(x, centre)
	copy(b.gradient, gradient)
	total := 0.0
	for range maxBlockRounds {
		gained := b.sweep(x, scale)
		if b.factorActiveSet(x, scale); b.indefinite && b.stopIfIndefinite {
			return
		}
		gained += b.newtonStep(x, scale)
		if total += gained; !(gained > blockAccuracy*accuracy*total) {
			return
		}
	}
}

// sweep takes a proximal gradient step in each group in turn, and returns a
// lower bound on the decrease. It keeps b.gradient up to date.
func (b *rowBlock) sweep(x []float64, scale float64) (gained float64) {
	for i := range b.groups {
		g := &b.groups[i]
		if b.norm(g, x) == 0 && !(b.norm(g, b.gradient) > g.Price) {
			continue
		}
		bound := 0.0 // the trace bounds the group's eigenvalues
		for k := range g.Rows * g.Cols {
			bound += scale * b.diagonal(b.entry(g, k))
		}
		if !(bound > 0) {
			b.indefinite = true
			continue
		}
		for k := range g.Rows * g.Cols {
			at := b.entry(g, k)
			b.trial[at] = x[at] - b.gradient[at]/bound
		}
		keep := 0.0 // soft thresholding shrinks the norm by price/bound, or to zero
		if norm := b.norm(g, b.trial); norm > g.Price/bound {
			keep = 1 - g.Price/bound/norm
		}
		for k := range g.Rows * g.Cols {
			at := b.entry(g, k)
			moved := keep*b.trial[at] + 0 // adding 0 turns −0 into 0
			change := moved - x[at]
			x[at] = moved
			b.addColumn(b.gradient, scale*change, at)
			gained += bound * change * change / 2
		}
	}
	return gained
}

// newtonStep moves x toward the minimiser over the active set, which must be
// factored, and returns the decrease.
func (b *rowBlock) newtonStep(x []float64, scale float64) float64 {
	copy(b.trial, x)
	b.followPath(b.trial)
	kernel.Axpy(b.change, -1, x, b.trial)
	clear(b.image)
	for at, d := range b.change {
		if d != 0 {
			b.addColumn(b.image, scale*d, at)
		}
	}
	linear, square := kernel.Dot(b.gradient, b.change), kernel.Dot(b.image, b.change)
	// On single entries the penalty is linear, and the full step is exact. The norm
	// of a larger group is curved, so the step may overshoot, and is then halved.
	for t := 1.0; t > shortestStep && slices.ContainsFunc(b.change, func(d float64) bool { return d != 0 }); t /= 2 {
		if t < 1 {
			kernel.Axpy(b.trial, t, b.change, x)
		}
		if change := t*linear + t*t/2*square + b.penaltyAbove(b.trial, x); change < 0 {
			copy(x, b.trial)
			kernel.Axpy(b.gradient, t, b.image, b.gradient)
			return -change
		}
	}
	return 0
}

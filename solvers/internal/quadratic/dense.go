package quadratic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// denseCost returns about how many products with H, and their proximal steps, take as
// long as a step by [dense]. It is fitted to gains of 90 to 1100 entries.
func denseCost(size int) int {
	const least, entriesEach, squaresEach = 15, 12, 10000
	return least + max(size/entriesEach, size*size/squaresEach)
}

// maxDenseEntries keeps the matrix to 32 MB.
const maxDenseEntries = 2000

// denseThreshold is that of [workingSet.choose]. It is large, since the work grows with the cube
// of the set. Empirical: up to 0.95 it cost no iterations.
const denseThreshold = 0.8

// dense minimises the model exactly, with H + μM for its curvature. It lays the entries
// of its working set in one row, a group after the other, and so makes that a
// proximal step whose L is the whole matrix.
type dense struct {
	damping float64 // the μ to try first; zero before the first step

	working workingSet
	entries []int // the set's, in the order of their groups
	groups  []sparsity.Group

	damped, spare  kernel.Mat // H + μM; and scratch, with up to as many entries
	added          float64    // that μ
	k, gradient, x []float64  // on the entries
	change, image  []float64
	gain, moved    []float64 // X and D, as whole gains
	product        kernel.Mat
	proximal       adaptive.Step
}

// How μ is found. All are empirical.
const (
	// firstDamping leaves the step near Newton's, and is not many tries from any need.
	firstDamping = 1e-3
	// dampingGrowth multiplies a μ that leaves the model not convex.
	dampingGrowth = 3
	// The next step's μ aims at this many radii, since the radius often grows.
	nextRadii = 1.5
	// maxReduction is the largest factor by which μ falls from one step to the next. After a μ that was too
	// small for convexity it is nonconvexReduction, since the next model is likely to need as much.
	maxReduction, nonconvexReduction = 10, 2
	// leastDamping is too little to slow any step, and takes few tries to raise again.
	leastDamping = 1e-10
	// maxTries ends a hopeless search, far above any curvature that has been met.
	maxTries = 60
)

// minimise follows setUp.
func (d *dense) minimise(ctx context.Context, p *Problem) Step {
	d.damping = cmp.Or(d.damping, firstDamping)
	reduction := float64(maxReduction)
	for tries := 0; tries < maxTries && ctx.Err() == nil; tries++ {
		if !d.solve(p) {
			d.damping, reduction = dampingGrowth*d.damping, nonconvexReduction
			continue
		}
		step := d.step(p)
		if step.Norm <= overshoot*p.Radius {
			d.damping = max(d.dampingFor(step, nextRadii*p.Radius), d.damping/reduction, leastDamping)
			return step
		}
		d.damping = d.dampingFor(step, p.Radius)
	}
	d.damping = 0
	return Step{X: p.K.Data}
}

// dampingFor returns the μ that would give the step that norm, were it an eigenvector of
// H: its length is then inversely as its curvature. That counts as at least half of μ,
// since a step that has crossed kinks can show any.
func (d *dense) dampingFor(step Step, norm float64) float64 {
	if step.Norm == 0 {
		return 0
	}
	curvature := max(d.damping+step.Quadratic/step.Norm/step.Norm, d.damping/2)
	return d.damping + (step.Norm/norm-1)*curvature
}

// setUp takes the model on the working set, with H from matrix. It reports false if that
// does, or if the set is empty.
func (d *dense) setUp(p *Problem, matrix func(dst kernel.Mat, entries []int) bool) bool {
	d.entries, d.groups = d.entries[:0], d.groups[:0]
	for _, g := range d.working.groups {
		if math.IsInf(g.Weight, 1) {
			continue
		}
		d.groups = append(d.groups, sparsity.Group{Col: len(d.entries), Rows: 1, Cols: g.Rows * g.Cols, Weight: g.Weight})
		for i := range g.Rows * g.Cols {
			d.entries = append(d.entries, (g.Row+i/g.Cols)*p.K.Cols+g.Col+i%g.Cols)
		}
	}
	size := len(d.entries)
	resize(size, &d.k, &d.gradient, &d.x, &d.change, &d.image)
	for a, at := range d.entries {
		d.k[a], d.gradient[a] = p.K.Data[at], p.Gradient.Data[at]
	}
	d.damped.ResizeWithRoom(size, size)
	if d.added = 0; size == 0 || !matrix(d.damped, d.working.entries) {
		return false
	}
	if !slices.Equal(d.entries, d.working.entries) {
		d.reorder()
	}
	return true
}

// reorder takes the matrix from the sorted entries to the groups' order.
func (d *dense) reorder() {
	places := make([]int, len(d.entries))
	for a, at := range d.entries {
		places[a], _ = slices.BinarySearch(d.working.entries, at)
	}
	d.spare.Set(d.damped)
	for a, place := range places {
		to, from := d.damped.Row(a), d.spare.Row(place)
		for b, other := range places {
			to[b] = from[other]
		}
	}
}

func row(v []float64) kernel.Mat { return kernel.Over(1, len(v), v) }

// half is the R with which the metric 2RVL is VL.
var half = row([]float64{0.5})

// solve reports false if the damped model is not convex on some support that it meets.
func (d *dense) solve(p *Problem) bool {
	kernel.AddKronecker(d.damped, 2*(d.damping-d.added), p.R, p.L, d.entries) // μ only rises within a step
	d.added = d.damping
	return d.proximal.Solve(row(d.x), adaptive.Groups(d.groups), adaptive.Inputs{
		K: row(d.k), V: row(d.k), Gradient: row(d.gradient), R: half, L: d.damped, Length: 1, Threshold: p.Gamma,
		Accuracy: p.Accuracy * p.Accuracy, Indefinite: true,
	})
}

func (d *dense) step(p *Problem) Step {
	resize(len(p.K.Data), &d.gain, &d.moved)
	kernel.Axpy(d.change, -1, d.k, d.x)
	for a, at := range d.entries {
		d.gain[at], d.moved[at] = d.x[a], d.change[a]
	}
	moved := kernel.Over(p.K.Rows, p.K.Cols, d.moved)
	d.spare.SetProduct(2, p.R, moved, 0)
	d.product.SetProduct(1, d.spare, p.L, 0)
	square := kernel.Dot(d.moved, d.product.Data)
	kernel.DotRows(d.image, d.damped, d.change)
	return Step{
		X: d.gain, Linear: kernel.Dot(d.change, d.gradient) + p.PenaltyAbove(d.gain),
		Quadratic: kernel.Dot(d.change, d.image) - d.added*square, Norm: math.Sqrt(math.Abs(square)),
	}
}

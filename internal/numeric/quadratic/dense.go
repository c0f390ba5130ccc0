package quadratic

import (
	"context"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

const (
	// maxDenseEntries is the largest gain for which H's columns are kept: 32 MB.
	maxDenseEntries = 2000
	// fewProducts are never reason to leave the iteration, however small the gain.
	// Empirical.
	fewProducts = 30
)

// denseIsCheaper reports whether a minimisation by iteration took more products
// than all of H's columns would, at one product each.
func denseIsCheaper(entries, products int) bool {
	return entries <= maxDenseEntries && products > max(entries, fewProducts)
}

// dense minimises the model exactly, as one row block, from the columns of H that
// it turns out to need. It serves small problems on which M is a poor guide.
type dense struct {
	model   *Model
	metric  blockMetric
	whole   rowBlock
	columns kernel.Mat // of H, stored as rows
	known   []bool     // which columns are computed
	x, unit []float64  // the result, and scratch for a unit vector
}

// reset forgets the columns of the last problem's H.
func (d *dense) reset(m *Model) {
	size := len(m.K.Data)
	d.model, d.metric, d.known = m, blockMetric{m.r, m.l}, kernel.Grow(d.known, size)
	d.columns.Resize(size, size)
	resize(size, &d.x, &d.unit)
	clear(d.known)
}

// minimise returns X and the gradient there of the model's smooth part. If the
// model is not convex, it also returns a damping that is too small.
func (d *dense) minimise(_ context.Context, m *Model) (x, gradient []float64, needed float64) {
	d.whole.setUp(d, m.Groups, len(d.x))
	d.whole.stopIfIndefinite = true
	d.whole.minimise(d.x, m.K.Data, m.linear, 1, m.Accuracy)
	if d.whole.indefinite {
		needed = max(m.damping, kernel.Eps)
	}
	return d.x, d.whole.gradient, needed
}

// column returns a column of H, which it computes at first need.
func (d *dense) column(entry int) []float64 {
	if m := d.model; !d.known[entry] {
		d.unit[entry], d.known[entry] = 1, true
		m.Hessian(m.matrix(d.columns.Row(entry)), m.matrix(d.unit))
		d.unit[entry] = 0
	}
	return d.columns.Row(entry)
}

// addColumn, gather and diagonal make d the [curvature] H + μM.
func (d *dense) addColumn(dst []float64, x float64, entry int) {
	kernel.Axpy(dst, x, d.column(entry), dst)
	d.metric.addColumn(dst, x*d.model.damping, entry)
}

func (d *dense) gather(dst []float64, x float64, entry int, at []int) {
	d.metric.gather(dst, x*d.model.damping, entry, at)
	column := d.column(entry)
	for i := range dst {
		dst[i] += x * column[at[i]]
	}
}

func (d *dense) diagonal(entry int) float64 {
	return d.column(entry)[entry] + d.model.damping*d.metric.diagonal(entry)
}

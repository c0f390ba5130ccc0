package quadratic

import (
	"context"

	"github.com/sparselqr/sparselqr/internal/kernel"
)

// maxDense is the most entries of a gain for which H's columns are kept.
const maxDense = 2000

// dense minimises the model exactly, as one strip, from the columns of H that
// it turns out to need. It serves small problems on which M is a poor guide.
type dense struct {
	model   *Model
	metric  band
	whole   strip
	columns kernel.Mat
	known   []bool
	x, unit []float64
}

func (d *dense) forget(m *Model) {
	size := len(m.K.Data)
	d.model, d.metric, d.known = m, band{m.r, m.l}, kernel.Grow(d.known, size)
	d.columns.Resize(size, size)
	resize(size, &d.x, &d.unit)
	clear(d.known)
}

// minimise returns X and the gradient there of the model's smooth part. If the
// model is not convex, it also returns a damping that is too small.
func (d *dense) minimise(_ context.Context, m *Model) (x, gradient []float64, needed float64) {
	d.whole.setUp(d, m.Groups, len(d.x))
	d.whole.strict = true
	d.whole.minimise(d.x, m.K.Data, m.linear, 1, m.Accuracy)
	if d.whole.indefinite {
		needed = max(m.damping, kernel.Eps)
	}
	return d.x, d.whole.slope, needed
}

func (d *dense) column(entry int) []float64 {
	if m := d.model; !d.known[entry] {
		d.unit[entry], d.known[entry] = 1, true
		m.Hessian(m.matrix(d.columns.Row(entry)), m.matrix(d.unit))
		d.unit[entry] = 0
	}
	return d.columns.Row(entry)
}

func (d *dense) addColumn(dst []float64, x float64, entry int) {
	kernel.Axpy(dst, x, d.column(entry), dst)
	d.metric.addColumn(dst, x*d.model.damping, entry)
}

func (d *dense) diagonal(entry int) float64 {
	return d.column(entry)[entry] + d.model.damping*d.metric.diagonal(entry)
}

package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Descriptor divides by the E of E ẋ = Ax + Bu.
type Descriptor struct {
	e, inverse         kernel.Mat
	given, rest, bound kernel.Mat // scratch
	sums               []dd
	scaling            Scaling
	inverter           kernel.Inverter
}

// Factor inverts e and returns its condition number, which is infinite for a
// singular e. It is the spectral radius of |E⁻¹||E| (Bauer 1963), which no choice of
// units for the equations or the states changes.
func (d *Descriptor) Factor(e kernel.Mat) float64 {
	d.e.Set(e)
	d.inverse.Set(e)
	if !d.inverter.Invert(d.inverse) {
		return math.Inf(1)
	}
	d.given.SetAbs(e)
	d.rest.SetAbs(d.inverse)
	d.bound.SetProduct(1, d.rest, d.given, 0)
	d.scaling = d.scaling[:0]
	d.scaling.balance(d.bound)
	return spectralRadius(&d.bound, &d.rest)
}

// Each of the divisionRefinements adds the digits that E's condition leaves.
const divisionRefinements = 3

// Divide replaces x by E⁻¹x, refined with residuals in twice the precision. It
// sets slack to twice the first-order bound |E⁻¹||residual| on each entry's error.
func (d *Descriptor) Divide(x kernel.Mat, slack *kernel.Mat) {
	d.given.Set(x)
	kernel.Mul(x, 1, d.inverse, d.given, 0)
	for range divisionRefinements {
		d.setResidual(x)
		kernel.Mul(x, 1, d.inverse, d.rest, kernel.Add)
	}
	d.setResidual(x)
	d.rest.SetAbs(d.rest)
	d.bound.SetAbs(d.inverse)
	slack.SetProduct(2, d.bound, d.rest, 0)
}

// setResidual sets rest to given − Ex.
func (d *Descriptor) setResidual(x kernel.Mat) {
	d.rest.Resize(x.Rows, x.Cols)
	d.sums = kernel.Grow(d.sums, x.Cols)
	for i := range x.Rows {
		for j, v := range d.given.Row(i) {
			d.sums[j] = dd{hi: v}
		}
		for k, e := range d.e.Row(i) {
			if e == 0 {
				continue
			}
			for j, v := range x.Row(k) {
				d.sums[j] = d.sums[j].plus(twoProduct(-e, v))
			}
		}
		for j, sum := range d.sums {
			d.rest.Row(i)[j] = sum.hi
		}
	}
}

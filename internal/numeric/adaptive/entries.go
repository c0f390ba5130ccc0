package adaptive

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// sweepRow is coordinate descent along row i. It returns a lower bound on the model's fall.
func (b *band) sweepRow(i int) (fall float64) {
	x, slope, r := b.x.Row(i), b.slope.Row(i), b.in.R.At(i, i)
	groups := b.groups[(i-b.row)*len(x):][:len(x)]
	if b.rows > 1 {
		b.before = append(b.before[:0], slope...)
	}
	for j, old := range x {
		threshold := b.threshold(&groups[j])
		if old == 0 && math.Abs(slope[j]) <= threshold {
			continue
		}
		curvature, next := 2*r*b.l.At(j, j), 0.0
		if pull := curvature*old - slope[j]; math.Abs(pull) > threshold {
			next = old - (slope[j]+math.Copysign(threshold, pull))/curvature
		}
		change := next - old
		x[j], fall = next, fall+curvature*change*change/2
		kernel.Axpy(slope, 2*r*change, b.l.Row(j), slope)
	}
	if b.rows > 1 { // the other rows' slopes change by multiples of this one's change
		kernel.Axpy(b.before, -1, slope, b.before)
		for k := b.row; k < b.row+b.rows; k++ {
			if k != i {
				kernel.Axpy(b.slope.Row(k), -b.in.R.At(k, i)/r, b.before, b.slope.Row(k))
			}
		}
	}
	return fall
}

// solveEntries is an active-set method. With the signs on the support held, the
// model is quadratic. It moves to that minimum, and then lets in the zero entries
// that gain, until none does.
func (b *band) solveEntries() {
	if !b.factored {
		b.factorSupport()
	}
	for !b.concave && b.thin() {
		b.factorSupport()
	}
	b.factored = true
	// Each round lowers the model, so only round-off could make them go on.
	for round := 0; round < len(b.groups)+spareRounds && !b.concave; round++ {
		if b.descendOnSupport(); !b.admit() {
			return
		}
	}
}

const spareRounds = 10

// admit takes a step of coordinate descent in each zero entry that gains by it, and adds
// that to the support. The step takes the gain from the entries that are much like it.
// It reports whether any came in.
func (b *band) admit() bool {
	size, x, slopes := len(b.entries), b.part(b.x.Data), b.part(b.slope.Data)
	groups, theta := b.groups[:len(x)], b.in.Threshold
	for i, slope := range slopes[:len(x)] { // a move below also changes the slopes still to come
		g := &groups[i]
		// For a forbidden entry the excess is −Inf, or NaN at θ = 0.
		excess := math.Abs(slope) - theta*g.Weight
		if x[i] != 0 || !(excess > 0) || b.threshold(g) == 0 {
			continue
		}
		e := entry{g.Row, g.Col, g, math.Copysign(1, -slope)}
		distance := excess / math.Abs(b.metric(e, e))
		if fall := excess * distance / 2; !b.negligible(fall) {
			b.extend(e)
			b.move(e.row, e.col, e.unit*distance)
			b.fall += fall
		}
	}
	if len(b.entries) == size {
		return false
	}
	b.factorFrom(size)
	return true
}

// thin sets to zero all entries whose sign the step on the support would turn, if they
// are so many that a new factor costs less than removing them in turn. Those that
// were needed come back later.
func (b *band) thin() bool {
	const fewest, oneIn = 8, 8
	if len(b.entries) < 2*fewest {
		return false
	}
	b.setResidual()
	b.setDirection()
	turns := func(a int) bool {
		e := b.entries[a]
		return (b.x.At(e.row, e.col)+b.direction[a])*e.unit < 0 && b.threshold(e.group) > 0
	}
	count := 0
	for a := range b.entries {
		if turns(a) {
			count++
		}
	}
	if count < max(fewest, len(b.entries)/oneIn) {
		return false
	}
	for a, e := range b.entries {
		if turns(a) {
			b.move(e.row, e.col, 0)
		}
	}
	return true
}

// descendOnSupport moves to the minimum on the support, and drops each entry that
// reaches zero on the way.
func (b *band) descendOnSupport() {
	b.setResidual()
	b.values = kernel.Grow(b.values, len(b.entries))
	for a := range b.entries {
		b.values[a] = b.x.At(b.entries[a].row, b.entries[a].col)
	}
	for len(b.entries) > 0 {
		b.setDirection()
		blocker, length := -1, 1.0
		for a, d := range b.direction {
			if e := &b.entries[a]; (b.values[a]+length*d)*e.unit <= 0 && d*e.unit < 0 && b.threshold(e.group) > 0 {
				blocker, length = a, min(max(-b.values[a]/d, 0), length)
			}
		}
		b.fall += length * (1 - length/2) * kernel.Dot(b.residual, b.direction)
		kernel.Axpy(b.values, length, b.direction, b.values)
		if blocker < 0 {
			break
		}
		kernel.Axpy(b.residual, -length, b.residual, b.residual)
		b.move(b.entries[blocker].row, b.entries[blocker].col, 0)
		b.factor.Remove(blocker)
		b.entries = slices.Delete(b.entries, blocker, blocker+1)
		b.values, b.residual = slices.Delete(b.values, blocker, blocker+1), slices.Delete(b.residual, blocker, blocker+1)
	}
	b.moveSupport()
}

// moveSupport gives the entries their values.
func (b *band) moveSupport() {
	if b.rows == 1 {
		b.terms = b.terms[:0]
		x := b.x.Row(b.row)
		for a, value := range b.values {
			j := b.entries[a].col
			b.terms, x[j] = append(b.terms, kernel.Term{Weight: value - x[j], Row: j}), value
		}
		kernel.AddRows(b.slope.Row(b.row), 2*b.in.R.At(b.row, b.row), b.terms, b.l)
		return
	}
	const productOneIn = 4 // from this share of a row on, one product beats a call for each entry
	if productOneIn*len(b.entries) < b.x.Cols {
		for a, e := range b.entries {
			b.move(e.row, e.col, b.values[a])
		}
		return
	}
	b.change.Resize(b.rows, b.x.Cols)
	clear(b.change.Data)
	x := b.part(b.x.Data)
	for a, value := range b.values {
		at := (b.entries[a].row-b.row)*b.x.Cols + b.entries[a].col
		b.change.Data[at], x[at] = value-x[at], value
	}
	b.product.SetProduct(2, b.in.R.View(b.row, b.row, b.rows, b.rows), b.change, 0)
	kernel.Mul(b.of(b.slope), 1, b.product, b.l, kernel.Add)
}

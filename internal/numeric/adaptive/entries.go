package adaptive

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// sweepRow is coordinate descent along row i. It returns a lower bound on the model's decrease.
func (sub *subproblem) sweepRow(i int) (decrease float64) {
	x, gradient, r := sub.x.Row(i), sub.gradient.Row(i), sub.in.R.At(i, i)
	groups := sub.groups[(i-sub.row)*len(x):][:len(x)]
	if sub.rows > 1 {
		sub.before = append(sub.before[:0], gradient...)
	}
	for j, old := range x {
		threshold := sub.threshold(&groups[j])
		if old == 0 && math.Abs(gradient[j]) <= threshold {
			continue
		}
		curvature, next := 2*r*sub.l.At(j, j), 0.0
		if linear := curvature*old - gradient[j]; math.Abs(linear) > threshold {
			next = old - (gradient[j]+math.Copysign(threshold, linear))/curvature
		}
		change := next - old
		x[j], decrease = next, decrease+curvature*change*change/2
		kernel.Axpy(gradient, 2*r*change, sub.l.Row(j), gradient)
	}
	if sub.rows > 1 { // the other rows' gradients change by multiples of this one's change
		kernel.Axpy(sub.before, -1, gradient, sub.before)
		for k := sub.row; k < sub.row+sub.rows; k++ {
			if k != i {
				kernel.Axpy(sub.gradient.Row(k), -sub.in.R.At(k, i)/r, sub.before, sub.gradient.Row(k))
			}
		}
	}
	return decrease
}

// solveEntries is an active-set method. With the signs on the support held, the
// model is quadratic. It moves to that minimum, and then adds the zero entries that
// violate their optimality condition, until none does.
func (sub *subproblem) solveEntries() {
	if !sub.factored {
		sub.factorSupport()
	}
	for !sub.nonconvex && sub.dropSignChanges() {
		sub.factorSupport()
	}
	sub.factored = true
	// Each round lowers the model, so only round-off could make them go on.
	for round := 0; round < len(sub.groups)+spareRounds && !sub.nonconvex; round++ {
		if sub.descendOnSupport(); !sub.addViolators() {
			return
		}
	}
}

// spareRounds lets a subproblem of very few entries remove and add some of them again.
const spareRounds = 10

// addViolators takes a step of coordinate descent in each zero entry whose gradient exceeds its
// threshold, and adds that entry to the support. Each step updates the gradient, so of several
// strongly correlated entries only the first is added. It reports whether any was.
func (sub *subproblem) addViolators() bool {
	size, x, gradients := len(sub.entries), sub.part(sub.x.Data), sub.part(sub.gradient.Data)
	groups, theta := sub.groups[:len(x)], sub.in.Threshold
	for i, gradient := range gradients[:len(x)] { // a move below also changes the gradients still to come
		g := &groups[i]
		// For a forbidden entry the excess is −Inf, or NaN at θ = 0.
		excess := math.Abs(gradient) - theta*g.Weight
		if x[i] != 0 || !(excess > 0) || sub.threshold(g) == 0 {
			continue
		}
		e := entry{g.Row, g.Col, g, math.Copysign(1, -gradient)}
		distance := excess / math.Abs(sub.metric(e, e))
		if decrease := excess * distance / 2; !sub.negligible(decrease) {
			sub.extend(e)
			sub.move(e.row, e.col, e.normGradient*distance)
			sub.decrease += decrease
		}
	}
	if len(sub.entries) == size {
		return false
	}
	sub.factorFrom(size)
	return true
}

// dropSignChanges sets to zero all entries whose sign the step on the support would change, if they
// are so many that a new factor costs less than removing them in turn. Those that
// were needed come back later.
func (sub *subproblem) dropSignChanges() bool {
	const fewest, oneIn = 8, 8
	if len(sub.entries) < 2*fewest {
		return false
	}
	sub.setResidual()
	sub.setDirection()
	changesSign := func(a int) bool {
		e := sub.entries[a]
		return (sub.x.At(e.row, e.col)+sub.direction[a])*e.normGradient < 0 && sub.threshold(e.group) > 0
	}
	count := 0
	for a := range sub.entries {
		if changesSign(a) {
			count++
		}
	}
	if count < max(fewest, len(sub.entries)/oneIn) {
		return false
	}
	for a, e := range sub.entries {
		if changesSign(a) {
			sub.move(e.row, e.col, 0)
		}
	}
	return true
}

// descendOnSupport moves to the minimum on the support, and drops each entry that
// reaches zero on the way.
func (sub *subproblem) descendOnSupport() {
	sub.setResidual()
	sub.values = kernel.Grow(sub.values, len(sub.entries))
	for a := range sub.entries {
		sub.values[a] = sub.x.At(sub.entries[a].row, sub.entries[a].col)
	}
	for len(sub.entries) > 0 {
		sub.setDirection()
		blocker, length := -1, 1.0
		for a, d := range sub.direction {
			if e := &sub.entries[a]; (sub.values[a]+length*d)*e.normGradient <= 0 && d*e.normGradient < 0 && sub.threshold(e.group) > 0 {
				blocker, length = a, min(max(-sub.values[a]/d, 0), length)
			}
		}
		sub.decrease += length * (1 - length/2) * kernel.Dot(sub.residual, sub.direction)
		kernel.Axpy(sub.values, length, sub.direction, sub.values)
		if blocker < 0 {
			break
		}
		kernel.Axpy(sub.residual, -length, sub.residual, sub.residual)
		sub.move(sub.entries[blocker].row, sub.entries[blocker].col, 0)
		sub.factor.Remove(blocker)
		sub.entries = slices.Delete(sub.entries, blocker, blocker+1)
		sub.values, sub.residual = slices.Delete(sub.values, blocker, blocker+1), slices.Delete(sub.residual, blocker, blocker+1)
	}
	sub.moveSupport()
}

// moveSupport gives the entries their values.
func (sub *subproblem) moveSupport() {
	if sub.rows == 1 {
		sub.terms = sub.terms[:0]
		x := sub.x.Row(sub.row)
		for a, value := range sub.values {
			j := sub.entries[a].col
			sub.terms, x[j] = append(sub.terms, kernel.Term{Weight: value - x[j], Row: j}), value
		}
		kernel.AddRows(sub.gradient.Row(sub.row), 2*sub.in.R.At(sub.row, sub.row), sub.terms, sub.l)
		return
	}
	const productOneIn = 4 // from this share of a row on, one product beats a call for each entry
	if productOneIn*len(sub.entries) < sub.x.Cols {
		for a, e := range sub.entries {
			sub.move(e.row, e.col, sub.values[a])
		}
		return
	}
	sub.change.Resize(sub.rows, sub.x.Cols)
	clear(sub.change.Data)
	x := sub.part(sub.x.Data)
	for a, value := range sub.values {
		at := (sub.entries[a].row-sub.row)*sub.x.Cols + sub.entries[a].col
		sub.change.Data[at], x[at] = value-x[at], value
	}
	sub.product.SetProduct(2, sub.in.R.View(sub.row, sub.row, sub.rows, sub.rows), sub.change, 0)
	kernel.Mul(sub.of(sub.gradient), 1, sub.product, sub.l, kernel.Add)
}

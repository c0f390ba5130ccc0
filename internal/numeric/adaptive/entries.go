package adaptive

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// sweepRow is coordinate descent along row i. It returns a lower bound on the model's fall.
func (s *Step) sweepRow(b band, i int) (fall float64) {
	x, slope, r := s.x.Row(i), s.slope.Row(i), s.in.R.At(i, i)
	groups := s.groups[i*len(x):][:len(x)]
	if b.rows > 1 {
		s.before = append(s.before[:0], slope...)
	}
	for j, old := range x {
		threshold := s.threshold(&groups[j])
		if old == 0 && math.Abs(slope[j]) <= threshold {
			continue
		}
		curvature, next := 2*r*s.l.At(j, j), 0.0
		if pull := curvature*old - slope[j]; math.Abs(pull) > threshold {
			next = old - (slope[j]+math.Copysign(threshold, pull))/curvature
		}
		change := next - old
		x[j], fall = next, fall+curvature*change*change/2
		kernel.Axpy(slope, 2*r*change, s.l.Row(j), slope)
	}
	if b.rows > 1 { // the other rows' slopes change by multiples of this one's change
		kernel.Axpy(s.before, -1, slope, s.before)
		for k := b.row; k < b.row+b.rows; k++ {
			if k != i {
				kernel.Axpy(s.slope.Row(k), -s.in.R.At(k, i)/r, s.before, s.slope.Row(k))
			}
		}
	}
	return fall
}

// solveEntries is an active-set method. With the signs on the support held, the
// model is quadratic. It moves to that minimum, and then lets in the zero entry
// that gains most, until none does.
func (s *Step) solveEntries(b band) {
	for s.factorSupport(b); s.thin(b); {
		s.factorSupport(b)
	}
	// Each round lowers the model, so only round-off could make them go on.
	for range 4 * len(b.groups) {
		if !s.descendOnSupport(b) {
			return
		}
		best, most := entry{}, 0.0
		for i := range b.groups {
			g := &b.groups[i]
			slope := s.slope.At(g.Row, g.Col)
			if excess := math.Abs(slope) - s.threshold(g); excess > 0 && s.x.At(g.Row, g.Col) == 0 {
				e := entry{g.Row, g.Col, g, math.Copysign(1, -slope)}
				if gain := excess * excess / s.metric(e, e); gain > most {
					best, most = e, gain
				}
			}
		}
		if s.negligible(most) {
			return
		}
		s.admit(best, 0)
	}
}

// thin sets to zero all entries whose sign the step on the support would turn, if they
// are so many that a new factor costs less than removing them in turn. Those that
// were needed come back later.
func (s *Step) thin(b band) bool {
	const fewest, oneIn = 8, 8
	if len(s.entries) < 2*fewest {
		return false
	}
	s.setResidual()
	s.setDirection()
	turns := func(a int) bool {
		e := s.entries[a]
		return (s.x.At(e.row, e.col)+s.direction[a])*e.unit < 0 && s.threshold(e.group) > 0
	}
	count := 0
	for a := range s.entries {
		if turns(a) {
			count++
		}
	}
	if count < max(fewest, len(s.entries)/oneIn) {
		return false
	}
	for a, e := range s.entries {
		if turns(a) {
			s.move(b, e.row, e.col, 0)
		}
	}
	return true
}

// descendOnSupport moves to the minimum on the support, and drops each entry that
// reaches zero on the way. It reports false if round-off has turned back the entry
// that was just let in.
func (s *Step) descendOnSupport(b band) bool {
	s.setResidual()
	s.values = s.values[:0]
	for _, e := range s.entries {
		s.values = append(s.values, s.x.At(e.row, e.col))
	}
	length := 0.0
	for len(s.entries) > 0 {
		s.setDirection()
		blocker := -1
		length = 1
		for a, e := range s.entries {
			if d := s.direction[a]; d*e.unit < 0 && s.threshold(e.group) > 0 && -s.values[a]/d <= length {
				blocker, length = a, max(-s.values[a]/d, 0)
			}
		}
		s.fall += length * (1 - length/2) * kernel.Dot(s.residual, s.direction)
		kernel.Axpy(s.values, length, s.direction, s.values)
		if blocker < 0 {
			break
		}
		kernel.Axpy(s.residual, -length, s.residual, s.residual)
		s.move(b, s.entries[blocker].row, s.entries[blocker].col, 0)
		s.factor.remove(blocker)
		s.entries = slices.Delete(s.entries, blocker, blocker+1)
		s.values, s.residual = slices.Delete(s.values, blocker, blocker+1), slices.Delete(s.residual, blocker, blocker+1)
		if length == 0 && blocker == len(s.entries) {
			break
		}
	}
	for a, e := range s.entries {
		s.move(b, e.row, e.col, s.values[a])
	}
	return length > 0 || len(s.entries) == 0
}

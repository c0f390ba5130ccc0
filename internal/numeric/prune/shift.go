package prune

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Stabilise looks for a stable gain that avoids a term's forbidden entries, from
// each of the starts in turn. It returns nil if it finds none, which proves nothing.
func Stabilise(ctx context.Context, system *lqr.System, term *sparsity.Term, starts ...*mat.Dense) *mat.Dense {
	l := newLayout(term)
	p, support := &polisher{ctx: ctx}, l.support(l.where(func(group) bool { return true }))
	for _, start := range starts {
		if p.stabilise(system, support, kernel.Flat(mat.DenseCopyOf(start)), thoroughShift) {
			return mat.DenseCopyOf(p.at.Gain())
		}
	}
	return nil
}

// shiftEffort limits the shifts, and the polishing steps at each.
type shiftEffort struct{ shifts, steps int }

var (
	// quickShift is for one of the many trials of a search.
	quickShift = shiftEffort{shifts: 25, steps: 6}
	// thoroughShift is for a pattern that the user asked for.
	thoroughShift = shiftEffort{shifts: 200, steps: 40}
)

const (
	// firstGap puts the first shift beyond the rightmost pole by this share of
	// its real part, or of the fastest pole's rate times leastFirstGap.
	firstGap      = 0.5
	leastFirstGap = 1e-2
	// gapKept is the share of the distance to the rightmost pole that the next shift keeps.
	gapKept = 0.3
	// A gap below closedGap times the shift means that the poles no longer give way.
	closedGap = 1e-4
	// A pole that moves by under fixedPole times the gap is out of the pattern's reach.
	fixedPole = 1e-7
	// roughShare of the cost may be left at each shift.
	roughShare = 1e-3
)

// stabilise is start for a gain that may be unstable. It moves all poles left by
// a shift that makes the gain stable, and polishes there. The cost grows without
// bound as a pole nears the shift, so polishing pushes the poles away from it.
// The shift then follows them, until they are left of the true axis.
func (p *polisher) stabilise(system *lqr.System, support []int, gain []float64, effort shiftEffort) bool {
	if p.start(system, support, gain) {
		return true
	}
	var shifted lqr.System
	gain = make([]float64, len(gain))
	scatter(gain, p.values, support)
	rightmost := p.rightmost()
	gap := firstGap * max(math.Abs(rightmost), leastFirstGap*p.at.Speed())
	if gap == 0 {
		gap = 1 // all poles are at zero, so nothing sets the scale of time
	}
	for range effort.shifts {
		shifted.SetShifted(system, rightmost+gap)
		if !p.start(&shifted, support, gain) || p.ctx.Err() != nil {
			break
		}
		p.minimise(effort.steps, func(cost, left float64) bool { return left < roughShare*cost })
		stepped := !slices.Equal(gain, p.gain())
		copy(gain, p.gain())
		if p.start(system, support, gain) {
			return true
		}
		moved := rightmost - p.rightmost()
		rightmost, gap = rightmost-moved, gapKept*(gap+moved)
		if !(gap > closedGap*rightmost) || stepped && math.Abs(moved) < fixedPole*gap {
			break
		}
	}
	return false
}

func (p *polisher) rightmost() float64 {
	p.loops++ // the eigenvalues take about as long
	return p.at.Abscissa()
}

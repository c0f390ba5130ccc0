package prune

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// shiftEffort limits the shifts, and the polishing steps at each.
type shiftEffort struct {
	shifts, steps int
	work          float64 // unless zero, ends the shifts once the polisher has done that much
}

var (
	// quickShift is for one of the many trials of a search.
	quickShift = shiftEffort{shifts: 25, steps: 6}
	// limitShift is for a stable trial that misses a limit on the poles.
	limitShift = shiftEffort{shifts: 40, steps: 10}
	// thoroughShift is for a pattern that the user asked for.
	thoroughShift = shiftEffort{shifts: 200, steps: 40}
)

const (
	// firstGap puts the first shift beyond the rightmost pole by this fraction of
	// its real part, or of the fastest pole's rate times leastFirstGap.
	firstGap      = 0.5
	leastFirstGap = 1e-2
	// gapKept is the fraction of the distance to the rightmost pole that the next shift keeps.
	gapKept = 0.3
	// A gap below closedGap times the shift means that the poles no longer move left.
	closedGap = 1e-4
	// A pole that moves by under fixedPole times the gap is a fixed mode of the pattern (Wang and Davison 1973).
	fixedPole = 1e-7
	// So is one that is still on the axis when the gap has shrunk by vanishingGap.
	vanishingGap = 1e-9
	// roughTolerance is the relative suboptimality allowed at each shift.
	roughTolerance = 1e-3
)

// outcome is how a search for a stable gain ended.
type outcome int

const (
	stabilised outcome = iota
	fixedMode          // an unstable mode did not respond at all
	notFound
)

// stabilise is start for a gain that may be unstable. It moves all poles left by
// a shift that makes the gain stable, and polishes there. The cost grows without
// bound as a pole nears the shift, so polishing pushes the poles away from it.
// The shift then follows them, until they are left of the true axis.
func (p *polisher) stabilise(f cost.Function, support []int, gain []float64, effort shiftEffort) outcome {
	if p.start(f, support, gain) {
		return stabilised
	}
	gain = make([]float64, len(gain))
	scatter(gain, p.values, support)
	rightmost := p.rightmost()
	gap := p.firstGap(rightmost)
	leastGap := vanishingGap * gap
	for range effort.shifts {
		if !p.start(f.Shifted(rightmost+gap), support, gain) || p.ctx.Err() != nil || effort.work > 0 && p.loopWork > effort.work {
			break
		}
		p.minimise(effort.steps, func(cost, predicted float64) bool { return predicted < roughTolerance*cost })
		stepped := !slices.Equal(gain, p.gain())
		copy(gain, p.gain())
		if p.start(f, support, gain) {
			return stabilised
		}
		moved := rightmost - p.rightmost()
		rightmost, gap = rightmost-moved, gapKept*(gap+moved)
		if stepped && math.Abs(moved) < fixedPole*gap || gap < leastGap {
			return fixedMode
		}
		if !(gap > closedGap*rightmost) {
			break
		}
	}
	return notFound
}

func (p *polisher) firstGap(rightmost float64) float64 {
	if gap := firstGap * max(math.Abs(rightmost), leastFirstGap*p.at.Speed()); gap > 0 {
		return gap
	}
	return 1 // all poles are at zero, so nothing sets the scale of time
}

func (p *polisher) rightmost() float64 {
	p.countEvaluation(p.f) // the eigenvalues take about as long
	return p.at.Abscissa()
}

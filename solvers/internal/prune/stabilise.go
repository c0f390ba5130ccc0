package prune

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

const (
	// perturbedStarts follow the given ones. A given start often has a symmetry, such
	// as an integrator that nothing feeds, which no gradient ever breaks.
	perturbedStarts = 14
	// A mode that maxFixedModes of them cannot move is taken to be a fixed mode.
	maxFixedModes = 2
	// Further starts are tried until enoughWork once there is a stable gain.
	enoughWork = 0.3 * cost.Second
	// Thorough is the work for finding a stable gain at all.
	Thorough = 5 * cost.Second
	// Brief is that for finding one within limits, which takes many such searches.
	Brief = 0.3 * cost.Second
)

// Stabilise looks for a stable gain that avoids a term's forbidden entries. The
// first start is returned as it is if it is one. Otherwise the result is the
// cheapest that the starts lead to, or nil, which proves nothing.
func Stabilise(ctx context.Context, f cost.Function, term *sparsity.Term, work float64, starts ...*mat.Dense) (best *mat.Dense) {
	l := newLayout(term, f.Traits().Gains)
	p, support := &polisher{ctx: ctx}, l.support(l.where(func(group) bool { return true }))
	worked := func() float64 { return p.work + p.loopWork }
	least, limit, rng, fixedModes := math.Inf(1), work, rand.New(rand.NewPCG(1, 1)), 0
	for try := 0; try < len(starts)+perturbedStarts && fixedModes < maxFixedModes && ctx.Err() == nil; try++ {
		gain := kernel.Flat(mat.DenseCopyOf(starts[try%len(starts)]))
		if try == 0 && p.start(f, support, gain) {
			return mat.DenseCopyOf(p.at.Gain())
		}
		if try >= len(starts) {
			if worked() > limit {
				break
			}
			gain = p.perturbed(f, support, gain, rng)
		}
		switch p.stabilise(f, support, gain, thoroughWithin(f, work)) {
		case stabilised:
			p.minimise(maxTrialSteps, func(cost, predicted float64) bool { return predicted < roughTolerance*cost })
			if p.at.Cost() < least {
				best, least, limit = mat.DenseCopyOf(p.at.Gain()), p.at.Cost(), enoughWork
			}
		case fixedMode:
			if try >= len(starts) {
				fixedModes++
			}
		}
	}
	if best == nil {
		return nil
	}
	// Such gains often lie in a curved valley, which cheap steps follow best.
	limit = worked() + enoughWork
	p.start(f, support, kernel.Flat(best))
	p.minimise(math.MaxInt, func(cost, predicted float64) bool { return predicted < negligible*cost || worked() > limit })
	return mat.DenseCopyOf(p.at.Gain())
}

// thoroughWithin limits thoroughShift to some work or, on a large plant, to a number of evaluations.
func thoroughWithin(f cost.Function, work float64) shiftEffort {
	const evaluations = 700
	effort := thoroughShift
	effort.work = max(work, evaluations*f.Traits().Work)
	return effort
}

// Shift is one search by shifts from a gain, which it ends as soon as that is stable. It
// returns the last gain in any case.
func Shift(ctx context.Context, f cost.Function, term *sparsity.Term, start *mat.Dense) (_ *mat.Dense, stable bool) {
	l, p := newLayout(term, f.Traits().Gains), &polisher{ctx: ctx}
	support, gain := l.support(l.where(func(group) bool { return true })), mat.DenseCopyOf(start)
	stable = p.stabilise(f, support, kernel.Flat(gain), thoroughWithin(f, Brief)) == stabilised
	scatter(kernel.Flat(gain), p.values, support)
	return gain, stable
}

// strongestNoise allows for the high gains that very sparse patterns often need.
const strongestNoise = 30

// perturbed returns a gain with noise on each entry of the support. The noise is as large
// as would double the cost by the metric's prediction, which makes it independent of units,
// times a random factor of up to strongestNoise.
func (p *polisher) perturbed(f cost.Function, support []int, gain []float64, rng *rand.Rand) []float64 {
	p.start(f, support, gain)
	rightmost := max(p.rightmost(), 0)
	shifted := f.Shifted(rightmost + max(p.at.Speed(), p.firstGap(rightmost)))
	if gain = slices.Clone(gain); p.start(shifted, support, gain) {
		p.factorMetric()
		strength := math.Pow(strongestNoise, rng.Float64())
		for _, at := range support {
			if curvature := p.metric.diagonal(at); curvature > 2*leastCurvature {
				gain[at] += strength * rng.NormFloat64() * math.Sqrt(p.at.Cost()/(curvature*float64(len(support))))
			}
		}
	}
	return gain
}

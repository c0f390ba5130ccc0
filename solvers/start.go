package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/prune"
	"github.com/sparselqr/sparselqr/sparsity"
)

// ErrInfeasible is wrapped by the error for a budget, or forbidden entries,
// for which the search found no stable gain. The search is local: it does not
// prove that there is none.
var ErrInfeasible = errors.New("found no stable gain")

var errForbidden = fmt.Errorf("%w that avoids the forbidden entries; allow more of them, or give a stable initial gain that avoids them", ErrInfeasible)

func (r *run) errOverBudget(smallest float64) error {
	return fmt.Errorf("%w%s within a budget of %g in %s; the smallest budget reached is %.6g, so ask for at least that",
		ErrInfeasible, r.model.thatMeetsLimits(), r.term.Level(), r.model.term, smallest)
}

// StableStart returns the gain that a solve starts from: the LQR gain or, with
// output feedback, a stable gain on the outputs. That may take a search, whose
// failure wraps [ErrInfeasible]. Do not modify the gain.
func StableStart(ctx context.Context, system *lqr.System) (*mat.Dense, error) {
	m, err := modelOf(system)
	if err != nil {
		return nil, err
	}
	return m.setUp(ctx, Limits{}, nil)
}

// findStart moves the current gain off the forbidden entries and into the ball. Where
// projecting it is unstable, a count is entered by the search over patterns, and a sum of
// magnitudes by a rising penalty.
func (r *run) findStart() error {
	if s, own := r.stepper.(starter); own {
		return s.start(r)
	}
	if r.term.Admits(r.at.Gain()) || r.moveToProjection(r.term, r.at) {
		return nil
	}
	if r.term.Goal().Custom != nil {
		return fmt.Errorf("%w where the custom penalty is finite; give one as the initial gain", ErrInfeasible)
	}
	if err := r.leaveForbidden(); err != nil || r.term.Is(sparsity.AnyPenalty) {
		return err
	}
	if r.term.Is(sparsity.CountingBall) {
		return (&pruner{Prune: Prune{Effort: startEffort}}).start(r)
	}
	smallest := r.term.Value(r.at.Gain())
	if r.raiseGamma(r.term.Relaxation(), func(at cost.Point) bool {
		smallest = min(smallest, r.term.Value(at.Gain()))
		return r.moveToProjection(r.term, at)
	}) {
		return nil
	}
	return cmp.Or(r.ctx.Err(), r.errOverBudget(smallest))
}

// startEffort is that of the search over patterns where it only has to find a start.
const startEffort = 0.25

// moveToProjection moves to the gain nearest to a loop's that meets a term's hard
// constraints, if that is stable.
func (r *run) moveToProjection(term *sparsity.Term, from cost.Point) bool {
	term.Prox(r.candidate, from.Gain(), 0)
	return !math.IsInf(term.Value(r.candidate), 1) && r.moveTo(r.candidate)
}

// leaveForbidden moves the current gain off the forbidden entries, if it uses any.
// It penalises them with a rising γ, which keeps the cost low on the way. If that
// fails, it sets them to zero and searches for a stable gain on the rest.
func (r *run) leaveForbidden() error {
	if !math.IsInf(r.term.Value(r.at.Gain()), 1) {
		return nil
	}
	allowed := r.onAllowed()
	if r.raiseGamma(r.onForbidden(1), func(at cost.Point) bool { return r.moveToProjection(allowed, at) }) {
		return nil
	}
	if k := prune.Stabilise(r.ctx, r.f, r.term, prune.Thorough, r.at.Gain(), r.newGain()); k != nil && r.moveTo(k) {
		return nil
	}
	return cmp.Or(r.ctx.Err(), errForbidden)
}

// onForbidden returns the l1 penalty with a weight on the forbidden entries alone.
func (r *run) onForbidden(weight float64) *sparsity.Term {
	weights := r.newGain()
	weights.Apply(func(i, j int, _ float64) float64 {
		if math.IsInf(r.term.Weight(i, j), 1) {
			return weight
		}
		return 0
	}, weights)
	return weighted(weights)
}

// onAllowed returns the term that only forbids what the run's does.
func (r *run) onAllowed() *sparsity.Term { return r.onForbidden(math.Inf(1)) }

// The search by rising γ starts where the penalty is a small fraction of the cost,
// and doubles γ until it dwarfs it. Only the patterns matter, so each solve is rough.
const (
	firstPenaltyFraction = 1e-3
	gammaDoublings       = 40
	roughTarget          = 1e-2
	roughIterations      = 15
)

// raiseGamma solves penalised problems of rising γ, in a sub-run, until enough
// accepts one of their loops.
func (r *run) raiseGamma(penalty *sparsity.Term, enough func(cost.Point) bool) bool {
	sub := r.subRun(penalty, roughTarget)
	defer func() { r.solves += sub.solves }()
	gamma := firstPenaltyFraction * r.at.Cost() / penalty.Value(r.at.Gain())
	for range gammaDoublings {
		term, err := sub.term.At(gamma)
		if err != nil || r.cancelled() {
			break
		}
		sub.term = term
		sub.iterate(roughIterations)
		sub.term = sub.reweighted()
		if enough(sub.at) {
			return true
		}
		gamma *= 2
	}
	return false
}

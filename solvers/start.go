package solvers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// ErrInfeasible is wrapped by the error for a budget, or forbidden entries,
// for which the search found no stable gain. The search is local: it does not
// prove that there is none.
var ErrInfeasible = errors.New("found no stable gain")

// findStart moves the current gain off the forbidden entries and into the ball.
func (r *run) findStart() error {
	goal := r.term.Goal()
	used := r.term.Value(r.at.Gain())
	forbidden := math.IsInf(used, 1)
	if !forbidden && (goal.Ball == "" || used <= goal.Budget) || r.moveToProjection(r.term) {
		return nil
	}
	if goal.Custom != nil {
		return fmt.Errorf("%w where the custom penalty is finite; give one as the initial gain", ErrInfeasible)
	}
	if forbidden && !r.leaveForbidden() {
		return cmp.Or(r.ctx.Err(), fmt.Errorf("%w that avoids the forbidden entries; allow more of them, or give a stable initial gain that avoids them", ErrInfeasible))
	}
	if goal.Ball == "" {
		return nil
	}
	if smallest, found := r.enterBall(); !found {
		return cmp.Or(r.ctx.Err(), fmt.Errorf("%w within a budget of %g in %s; the smallest budget reached is %.6g, so ask for at least that",
			ErrInfeasible, goal.Budget, r.term, smallest))
	}
	return nil
}

// moveToProjection moves to the nearest gain that meets a term's hard
// constraints, if that is stable.
func (r *run) moveToProjection(term *sparsity.Term) bool {
	term.Prox(r.candidate, r.at.Gain(), 0)
	return !math.IsInf(term.Value(r.candidate), 1) && r.moveTo(r.candidate)
}

// weights returns a weight for each entry, as a function of its group's.
func (r *run) weights(of func(w float64) float64) *mat.Dense {
	weights := r.newGain()
	for _, g := range r.term.Groups() {
		for i := range g.Rows * g.Cols {
			weights.Set(g.Row+i/g.Cols, g.Col+i%g.Cols, of(g.Weight))
		}
	}
	return weights
}

// leaveForbidden puts a rising price on the forbidden entries alone.
func (r *run) leaveForbidden() bool {
	price := func(forbidden float64) sparsity.Goal {
		return sparsity.Goal{Penalty: sparsity.L1, Weights: r.weights(func(w float64) float64 {
			if math.IsInf(w, 1) {
				return forbidden
			}
			return 0
		})}
	}
	allowed := r.detour(price(math.Inf(1)), 0).term
	return r.raiseGamma(price(1), func() bool { return r.moveToProjection(allowed) })
}

// raiseGamma solves penalised problems of rising γ until enough says so.
func (r *run) raiseGamma(goal sparsity.Goal, enough func() bool) bool {
	side := r.detour(goal, 1e-2)
	gamma := 1e-3 * r.at.Cost() / side.term.Value(r.at.Gain())
	for range 40 {
		term, err := side.term.At(gamma)
		if err != nil || r.cancelled() {
			break
		}
		side.term, side.at, side.trial = term, r.at, r.trial
		side.iterate(15)
		side.term = side.reweighted()
		r.resume(side)
		if enough() {
			return true
		}
		gamma *= 2
	}
	return false
}

// enterBall looks for a stable gain within the budget: by rising γ, and then,
// for a count, by dropping one group at a time.
func (r *run) enterBall() (smallest float64, found bool) {
	goal := r.term.Goal()
	penalised := sparsity.Goal{Blocks: goal.Blocks, FreeDiagonal: goal.FreeDiagonal, Weights: goal.Weights}
	penalised.Penalty = map[sparsity.BallName]sparsity.PenaltyName{
		sparsity.L0Ball: sparsity.WeightedL1, sparsity.BlockL0Ball: sparsity.WeightedBlock,
		sparsity.L1Ball: sparsity.L1, sparsity.BlockBall: sparsity.Block,
	}[goal.Ball]

	sparsest := mat.DenseCopyOf(r.at.Gain())
	found = r.raiseGamma(penalised, func() bool {
		if r.term.Value(r.at.Gain()) < r.term.Value(sparsest) {
			sparsest.Copy(r.at.Gain())
		}
		return r.moveToProjection(r.term)
	})
	if found || r.term.IsNorm() {
		return r.term.Value(sparsest), found
	}
	r.moveTo(sparsest)
	for !r.cancelled() {
		r.polishInPlace()
		if found = r.moveToProjection(r.term); found || !r.dropGroup() {
			break
		}
	}
	return r.term.Value(r.at.Gain()), found
}

// dropGroup zeroes the group of the current gain whose loss costs least, if
// any leaves the loop stable.
func (r *run) dropGroup() bool {
	without := func(g sparsity.Group) *mat.Dense {
		r.candidate.Copy(r.at.Gain())
		for i := range g.Rows {
			clear(r.candidate.RawRowView(g.Row + i)[g.Col:][:g.Cols])
		}
		return r.candidate
	}
	best, least := sparsity.Group{}, math.Inf(1)
	for _, g := range r.term.Groups() {
		if g.Weight == 0 || r.cancelled() || slices.Equal(kernel.Flat(without(g)), r.gain()) {
			continue
		}
		if r.try(r.candidate) && r.trial.Cost() < least {
			best, least = g, r.trial.Cost()
		}
	}
	return !math.IsInf(least, 1) && r.moveTo(without(best))
}

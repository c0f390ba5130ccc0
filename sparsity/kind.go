package sparsity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Kind sorts terms by the sort of method that they call for. Kinds are bits, so
// that a method can name all those that it takes.
type Kind uint8

// The kinds of term.
const (
	// NormPenalty is l1 or block, or a weighted form of them: a convex G.
	NormPenalty Kind = 1 << iota
	// OtherPenalty is card, log or a custom one, known only by its proximal step.
	OtherPenalty
	// NormBall is a budget for a sum of magnitudes.
	NormBall
	// CountingBall is a budget for the number of nonzero groups.
	CountingBall

	// AnyPenalty and AnyBall join the kinds above.
	AnyPenalty = NormPenalty | OtherPenalty
	AnyBall    = NormBall | CountingBall
)

// Kind returns the term's one kind.
func (t *Term) Kind() Kind {
	switch ball := t.goal.Ball != ""; {
	case ball && t.IsNorm():
		return NormBall
	case ball:
		return CountingBall
	case t.IsNorm():
		return NormPenalty
	}
	return OtherPenalty
}

// Is reports whether the term is of any of the kinds.
func (t *Term) Is(kinds Kind) bool { return t.Kind()&kinds != 0 }

// Level returns the term's γ, or its budget.
func (t *Term) Level() float64 { return t.goal.Gamma + t.goal.Budget } // the other is zero

// LevelName returns "gamma" or "budget".
func (t *Term) LevelName() string {
	if t.Is(AnyBall) {
		return "budget"
	}
	return "gamma"
}

// ByBlocks reports whether the groups are the blocks between agents, so that
// sparsity means few links.
func (t *Term) ByBlocks() bool { return t.grouping == byBlock }

// Forbids reports whether any entry is forbidden.
func (t *Term) Forbids() bool {
	return slices.Contains(t.weights.Data, math.Inf(1))
}

// sumRoundOff lets weights such as 0.1 and 0.2 fit a budget of 0.3.
const sumRoundOff = 1e-12

// Admits reports whether k meets the hard constraints: it is zero on the
// forbidden entries, and within the budget if there is one.
func (t *Term) Admits(k *mat.Dense) bool {
	switch t.Kind() {
	case NormBall:
		return t.Value(k) <= t.goal.Budget
	case CountingBall:
		return t.Value(k) <= t.goal.Budget*(1+sumRoundOff)
	}
	return !math.IsInf(t.Value(k), 1)
}

// Relaxation returns the convex penalty on the same groups, at γ = 0, whose
// solutions enter a ball as γ rises. It is reweighted for a cardinality constraint.
func (t *Term) Relaxation() *Term {
	relaxed := *t
	relaxed.kind, relaxed.exceptions = kind{norm, t.grouping, t.measure != norm}, nil
	relaxed.goal.Ball, relaxed.goal.Budget, relaxed.goal.Gamma, relaxed.goal.Reweights = "", 0, 0, 0
	for name, k := range penalties {
		if k == (kind{norm, min(t.grouping, byBlock), relaxed.reweighted}) { // columns and rows are blocks too
			relaxed.goal.Penalty = name
		}
	}
	if relaxed.reweighted {
		relaxed.goal.Reweights = defaultReweights
	}
	return &relaxed
}

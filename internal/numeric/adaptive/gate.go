package adaptive

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// MaxRejections in a row have shortened the step by a factor of 1e19, so more would not help.
const MaxRejections = 40

// Penalty is the term γG(K) of the objective F = J + γG.
type Penalty interface {
	Level() float64                               // γ
	Objective(cost float64, k *mat.Dense) float64 // cost + γG(k)
	Admits(k *mat.Dense) bool                     // whether all forbidden entries are zero
}

// Point is a stable gain with its cost J. P is the type that implements it.
type Point[P any] interface {
	Gain() *mat.Dense
	Cost() float64
	// CostAbove returns J minus that of base, without the cancellation of a subtraction.
	CostAbove(base P) float64
}

// Objective returns F at a point. It is infinite, even at γ = 0, if a forbidden entry is not zero.
func Objective[P Point[P]](penalty Penalty, at P) float64 {
	if penalty.Level() == 0 && !penalty.Admits(at.Gain()) {
		return math.Inf(1)
	}
	return penalty.Objective(at.Cost(), at.Gain())
}

// Precision says how [Gate] compares two objectives that agree to round-off.
type Precision bool

const (
	// AsComputed trusts the two numbers. It is part of a network's definition: stored
	// weights must go on giving the same gains.
	AsComputed Precision = false
	// Exact lets CostAbove decide, without which a solver can stall short of its tolerance.
	Exact Precision = true
)

// Gate is the rule that follows every adaptive layer, in the solvers, in inference and in
// training: a stable trial is accepted unless it raises the objective. usedGradient reports
// that the comparison needed the trial's gradient, which takes a Lyapunov solve.
func Gate[P Point[P]](penalty Penalty, current, trial P, precision Precision) (accepted, usedGradient bool) {
	const costRoundOff, sumRoundOff = 1e-10, 1e-15 // relative, of a Lyapunov solve and of G
	before, after := Objective(penalty, current), Objective(penalty, trial)
	if tie := before < after && after <= before*(1+costRoundOff); !tie || precision == AsComputed {
		return after <= before, false
	}
	return penalty.Objective(trial.CostAbove(current), trial.Gain()) <= penalty.Objective(0, current.Gain())*(1+sumRoundOff), true
}

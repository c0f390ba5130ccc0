package solvers

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// polishTol bounds the relative gradient on the pattern. Its square is about the
// share of the cost that an entry could still save, which is near round-off.
const polishTol = 1e-6

// weighted returns the l1 penalty with those weights, at γ = 0.
func weighted(weights *mat.Dense) *sparsity.Term {
	m, n := weights.Dims()
	term, err := sparsity.NewTerm(sparsity.Goal{Penalty: sparsity.L1, Weights: weights}, m, n, sparsity.Blocks{})
	if err != nil {
		panic(err) // the weights are of our own making
	}
	return term
}

// onSupport returns the term that forbids the entries where all the matrices are zero.
func onSupport(patterns ...*mat.Dense) *sparsity.Term {
	m, n := patterns[0].Dims()
	weights := mat.NewDense(m, n, nil)
	weights.Apply(func(i, j int, _ float64) float64 {
		if slices.ContainsFunc(patterns, func(p *mat.Dense) bool { return p.At(i, j) != 0 }) {
			return 0
		}
		return math.Inf(1)
	}, weights)
	return weighted(weights)
}

// newtonSolve runs a sub-run to its target.
func (r *run) newtonSolve() Status { return r.iterate(newtonMaxIter) }

// polish minimises the cost on the current gain's zero pattern, in a sub-run that begins
// with the stage f.
func (r *run) polish(f cost.Function, target float64, maxSolves int) (*run, Status) {
	if r.model.scheduled() {
		return r.polishApart(f, target, maxSolves)
	}
	sub := r.newtonRun(f, onSupport(r.at.Gain()), r.at.Gain(), target)
	sub.maxSolves = maxSolves
	return sub, sub.inStages(finalGap, sub.newtonSolve)
}

// polishInPlace minimises the current stage on the current gain's zero pattern.
func (r *run) polishInPlace() {
	sub := r.subRun(onSupport(r.at.Gain()), polishTol)
	sub.newtonSolve()
	r.adopt(sub)
}

// addPolished gives the result its polished gain. The run stays where it is.
func (r *run) addPolished(result *Result) (err error) {
	// A late stage is slow to follow a large change, so polishing begins with the first.
	// That may lose the way back into the limits, which the late one cannot.
	sub, status := r.polish(r.model.f, polishTol, 0)
	if r.f != r.model.f && sub.trueCost() > r.trueCost() {
		sub, status = r.polish(r.f, polishTol, 0)
	}
	if result.Polished, err = sub.report(status); err != nil {
		return fmt.Errorf("polishing: %w", err)
	}
	polished := result.Polished
	if polished.K != nil {
		polished.Links, polished.Blocks = r.model.term.Links(polished.K)
	}
	for _, warning := range polished.Warnings {
		result.Warnings = append(result.Warnings, "polishing: "+warning)
	}
	return nil
}

package solvers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/sparsity"
)

// polishTol bounds the relative gradient on the pattern.
const polishTol = 1e-6

// onSupport returns the goal of the least cost on the entries where any of the
// matrices is not zero.
func onSupport(patterns ...*mat.Dense) sparsity.Goal {
	m, n := patterns[0].Dims()
	weights := mat.NewDense(m, n, nil)
	weights.Apply(func(i, j int, _ float64) float64 {
		if slices.ContainsFunc(patterns, func(p *mat.Dense) bool { return p.At(i, j) != 0 }) {
			return 0
		}
		return math.Inf(1)
	}, weights)
	return sparsity.Goal{Penalty: sparsity.L1, Weights: weights}
}

// polishInPlace minimises the cost on the current gain's zero pattern.
func (r *run) polishInPlace() (*run, Status) {
	side := r.detour(onSupport(r.at.Gain()), polishTol)
	status := side.iterate(newtonMaxIter)
	r.resume(side)
	return side, status
}

// addPolished polishes the result's gain and comes back to it.
func (r *run) addPolished(result *Result) (err error) {
	side, status := r.polishInPlace()
	if result.Polished, err = side.report(status); err != nil {
		return err
	}
	polished := result.Polished
	polished.Solves -= result.Solves
	polished.Links, polished.Blocks = r.term.Links(polished.K)
	for _, warning := range polished.Warnings {
		result.Warnings = append(result.Warnings, "polishing: "+warning)
	}
	r.moveTo(result.K)
	return nil
}

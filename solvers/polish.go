package solvers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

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

// polish minimises the cost on the current gain's zero pattern, in a sub-run.
func (r *run) polish() (*run, Status) {
	sub := r.subRun(onSupport(r.at.Gain()), polishTol)
	return sub, sub.iterate(newtonMaxIter)
}

// polishInPlace moves to the polished gain.
func (r *run) polishInPlace() {
	sub, _ := r.polish()
	r.adopt(sub)
}

// addPolished gives the result its polished gain. The run stays where it is.
func (r *run) addPolished(result *Result) (err error) {
	sub, status := r.polish()
	if result.Polished, err = sub.report(status); err != nil {
		return err
	}
	polished := result.Polished
	polished.Links, polished.Blocks = r.term.Links(polished.K)
	for _, warning := range polished.Warnings {
		result.Warnings = append(result.Warnings, "polishing: "+warning)
	}
	return nil
}

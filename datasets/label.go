package datasets

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

const (
	// labelResidual is asked of the methods whose own rule looks only at the step.
	labelResidual = 1e-5
	// labelIterations lets such methods, which are slow, get there.
	labelIterations = 100_000
	// Newton's own limits on the residual: what it aims at, and what is enough once
	// round-off stops it.
	newtonTarget, newtonEnough = 1e-6, 1e-4
)

// Label returns a converged gain, as [Generate] finds it for each sample. A nil
// method is that of [Sampling].
func Label(ctx context.Context, p *lqr.Problem, method solvers.Method, goal sparsity.Goal) (*mat.Dense, error) {
	term, err := solvers.TermFor(p, goal)
	if err != nil {
		return nil, err
	}
	settings := solvers.Settings{Goal: goal}
	switch {
	case term.Is(sparsity.CountingBall):
		// Methods find different local optima here, and shards of one dataset must
		// agree whichever release made them.
		if method == nil {
			method = solvers.GraSP{}
		}
		settings.Polish = true // the pattern is found long before its values
	case !term.Is(sparsity.NormPenalty) || method != nil && !method.Abilities().StopsOnResidual:
		settings.Residual, settings.MaxIter = labelResidual, labelIterations
	case leastWeight(term) < 1:
		// The residual is relative to γ, and so says little of an entry whose weight is far below 1.
		settings.Tol = newtonTarget * leastWeight(term)
	}
	result, err := solvers.Solve(ctx, p, method, settings)
	if err != nil {
		return nil, err
	}
	result = cmp.Or(result.Polished, result)
	atRoundOff := settings.Tol > 0 && result.Status == solvers.Stalled && result.Residual <= newtonEnough
	if result.Status != solvers.Converged && !atRoundOff {
		return nil, fmt.Errorf("%s ended with the status %s and the residual %.3g", result.Method, result.Status, result.Residual)
	}
	return result.K, nil
}

// leastWeight returns the least weight of a group that is not free, or 1 if that is less.
func leastWeight(term *sparsity.Term) float64 {
	least := 1.0
	for _, g := range term.Groups() {
		least = min(least, cmp.Or(g.Weight, 1))
	}
	return least
}

// SquaredError is one sample's term of the NMSE: ‖k − label‖²/‖label‖². A zero
// label is measured against the system's LQR gain. All three have one size.
func SquaredError(k, label *mat.Dense, system *lqr.System) float64 {
	var got, want kernel.Mat
	got.Set(kernel.Of(k))
	want.Set(kernel.Of(label))
	d := kernel.Distance(got.Data, want.Data)
	return d * d / kernel.ErrorScale(want.Data, kernel.Flat(system.Gain()))
}

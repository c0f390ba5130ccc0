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
	}
	result, err := solvers.Solve(ctx, p, method, settings)
	if err != nil {
		return nil, err
	}
	if result = cmp.Or(result.Polished, result); result.Status != solvers.Converged {
		return nil, fmt.Errorf("%s ended with the status %s and the residual %.3g", result.Method, result.Status, result.Residual)
	}
	return result.K, nil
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

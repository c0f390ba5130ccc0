package evaluation

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/solvers"
)

// Effort describes a solver's runs, as means over a dataset.
type Effort struct {
	Iterations, Seconds float64
	Cost, Nonzeros      float64
	// Unconverged counts the runs that ended with another status.
	Unconverged int
}

func (e *Effort) add(r *solvers.Result, samples int) {
	n := float64(samples)
	e.Iterations, e.Seconds = e.Iterations+float64(r.Iterations)/n, e.Seconds+r.Elapsed.Seconds()/n
	e.Cost, e.Nonzeros = e.Cost+r.Cost/n, e.Nonzeros+float64(r.Nonzeros)/n
	if r.Status != solvers.Converged {
		e.Unconverged++
	}
}

// WarmStart runs a method on each sample from the LQR gain, and from the
// network's gain. The warm time includes the network's. Progress may be nil.
func WarmStart(ctx context.Context, model *checkpoints.Model, data *datasets.Dataset, method solvers.Method, progress func(done, total int)) (cold, warm Effort, err error) {
	net, term, err := networkFor(ctx, model, data)
	if err != nil && data.Check() == nil && model.Check() == nil && model.Plant != nil { // the labels are not used, so any goal's will do
		net, err = infer.NewContext(ctx, model)
		term, _ = model.Term()
	}
	if err != nil {
		return cold, warm, err
	}
	for i, sample := range data.Samples {
		fromLQR, errCold := solvers.Solve(ctx, sample.Problem, method, solvers.Settings{Goal: term.Goal()})
		fromNetwork, errWarm := net.Refine(ctx, sample.Problem, method)
		if err := cmp.Or(ctx.Err(), errCold, errWarm); err != nil {
			return Effort{}, Effort{}, fmt.Errorf("sample %d: %w", sample.Index, err)
		}
		cold.add(fromLQR, len(data.Samples))
		warm.add(fromNetwork, len(data.Samples))
		if progress != nil {
			progress(i+1, len(data.Samples))
		}
	}
	return cold, warm, nil
}

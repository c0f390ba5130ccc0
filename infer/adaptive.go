package infer

import (
	"context"
	"fmt"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/solvers"
)

const (
	// convergedResidual is the solvers' default tolerance.
	convergedResidual = 1e-6
	// warnMargin is the share of the start's margin of stability below which a gain is suspect.
	warnMargin = 1e-2
)

// adaptiveLayers runs the trained layers, and then repeats the last until it has
// converged or the depth is reached.
func (net *Network) adaptiveLayers(ctx context.Context, run *pass, result *solvers.Result) error {
	startDecay, final := run.At.Decay(), min(net.depth, len(net.weights))-1
	for i, rejections := 0, 0; i < net.depth && rejections < adaptive.MaxRejections; i++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if i > final && rejections == 0 && run.converged() {
			break
		}
		if rejections++; run.layer(net.architecture.Program(i == 0, i >= final), net.weights[min(i, final)], i == net.depth-1) {
			rejections = 0
		}
		result.Iterations++
	}
	if math.IsInf(run.objective, 1) {
		return nil
	}
	result.Design = run.assess()
	converged := result.Stable && result.Residual <= convergedResidual
	if converged {
		result.Status = solvers.Converged
	}
	switch {
	case run.objective == run.start && !converged:
		result.Warnings = []string{"no layer lowered the objective, so this is the gain that they started from; use more layers, or the method newton"}
	case run.At.Decay() < math.Sqrt(warnMargin)*startDecay: // a rough estimate, so that most plants need no eigenvalues
		abscissa := run.At.Abscissa()
		if err := run.solve(ctx); err != nil {
			return err
		}
		result.Warnings = run.marginWarning(abscissa)
	}
	return nil
}

// converged applies the solvers' test, after one that is cheaper and necessary for it.
func (p *pass) converged() bool {
	return program.Residual(p.term, p.At) <= convergedResidual &&
		p.assess().Residual <= convergedResidual
}

// marginWarning is for a gain that has lost nearly all of LQR's margin, as it can
// where the cost hardly sees a mode.
func (p *pass) marginWarning(abscissa float64) []string {
	_ = p.Trial.Close(p.system.FullState(), p.system.Gain()) // the poles are computed even if this fails
	if lqr := p.Trial.Abscissa(); abscissa > warnMargin*lqr {
		return []string{fmt.Sprintf("the gain is near the stability boundary (abscissa %.3g, against %.3g with LQR): give that mode more weight in Q and Sx, or ask for less sparsity", abscissa, lqr)}
	}
	return nil
}

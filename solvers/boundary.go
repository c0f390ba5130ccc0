package solvers

import (
	"fmt"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// The cost does not see a mode that a singular Sx leaves unexcited, so nothing
// in the objective keeps that mode stable. These are the fractions of the
// starting stability margin at which a run warns, and past which it does not go.
const (
	warnMargin = 1e-2
	keepMargin = 1e-5
)

// leastDecay returns the decay that a trial must keep.
func leastDecay(p *lqr.Problem, start *lqr.Loop) float64 {
	if !singular(p.Sx) {
		return 0
	}
	return keepMargin * start.Decay()
}

// driftWarning is empty unless the current gain has lost nearly all of the LQR
// gain's stability margin.
func (r *run) driftWarning() string {
	fastest := 0.0
	for _, pole := range r.at.Poles() {
		fastest = max(fastest, cmplx.Abs(pole))
	}
	if -r.at.Abscissa() > warnMargin*fastest {
		return "" // no pole is slow, which spares the LQR loop's eigenvalues
	}
	if r.lqrAbscissa == 0 {
		_ = r.trial.Close(r.system, r.system.Gain()) // the poles are there in any case
		r.lqrAbscissa = r.trial.Abscissa()
	}
	if r.at.Abscissa() < warnMargin*r.lqrAbscissa {
		return ""
	}
	remedy := "give that mode more weight in Q, or ask for less sparsity"
	if singular(r.problem.Sx) {
		remedy = "Sx is singular, so the cost may not see that mode; add a small multiple of the identity to Sx"
	}
	return fmt.Sprintf("the gain is near the stability boundary (abscissa %.3g, against %.3g with LQR): %s",
		r.at.Abscissa(), r.lqrAbscissa, remedy)
}

func singular(sx *mat.Dense) bool {
	if sx == nil {
		return false
	}
	var factor kernel.Cholesky
	factor.Start(sx.RawMatrix().Rows)
	for i := range sx.RawMatrix().Rows {
		copy(factor.Row(i), sx.RawRowView(i))
	}
	return !factor.Factor(1e-12)
}

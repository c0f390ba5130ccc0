package solvers

import (
	"fmt"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// boundaryWatch notices a drift toward instability. The cost does not see a
// mode that a singular Sx leaves unexcited, so nothing else would hold it back.
type boundaryWatch struct {
	touched bool // a trial of the last step was unstable
	streak  int  // steps in a row with such a trial

	measured    bool
	lqrAbscissa float64
}

// Fractions of the LQR loop's stability margin.
const (
	warnMargin = 1e-2
	stopMargin = 1e-4
)

// reached reports whether the run should stop before its margin is all gone.
func (b *boundaryWatch) reached(r *run) bool {
	if b.streak++; !b.touched {
		b.streak = 0
	}
	b.touched = false
	// Eigenvalues are dear, so only ever more steps of a long streak look.
	if b.streak < 2 || b.streak > 32 && b.streak%32 != 0 {
		return false
	}
	return b.margin(r) < stopMargin && singular(r.problem.Sx)
}

// margin returns the current abscissa over the LQR loop's, or 1 where no pole
// is slow.
func (b *boundaryWatch) margin(r *run) float64 {
	fastest := 0.0
	for _, pole := range r.at.Poles() {
		fastest = max(fastest, cmplx.Abs(pole))
	}
	if -r.at.Abscissa() > warnMargin*fastest {
		return 1
	}
	if !b.measured {
		var loop lqr.Loop
		_ = loop.Close(r.system, r.system.Gain()) // the poles are there in any case
		b.measured, b.lqrAbscissa = true, loop.Abscissa()
	}
	return r.at.Abscissa() / b.lqrAbscissa
}

func (b *boundaryWatch) warning(r *run) string {
	if b.margin(r) >= warnMargin {
		return ""
	}
	remedy := "give that mode more weight in Q, or ask for less sparsity"
	if singular(r.problem.Sx) {
		remedy = "Sx is singular, so the cost may not see that mode; add a small multiple of the identity to Sx"
	}
	return fmt.Sprintf("the gain is near the stability boundary (abscissa %.3g, against %.3g with LQR): %s",
		r.at.Abscissa(), b.lqrAbscissa, remedy)
}

func singular(sx *mat.Dense) bool {
	if sx == nil {
		return false
	}
	var factor mat.Cholesky
	n, _ := sx.Dims()
	return !factor.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(sx).RawMatrix().Data)) || factor.Cond() > 1e12
}

package lqr_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestShiftedSystem(t *testing.T) {
	// The second state is unstable and never excited.
	p := &lqr.Problem{A: tp.Diagonal(-1, 1), B: tp.Diagonal(1, 1), Sx: tp.Diagonal(1, 0)}
	base, open := tp.System(t, p), mat.NewDense(2, 2, nil)
	var shifted lqr.System
	shifted.SetShifted(base, 3)
	loop := tp.Closed(t, &shifted, open)
	if tp.Near(t, "the abscissa", loop.Abscissa(), -2, 1e-14); !(loop.Gradient().At(1, 1) < 0) {
		t.Error("the shifted cost does not ask for the unstable mode to be fed back")
	}
	if shifted.SetShifted(base, 0.5); loop.Close(&shifted, open) == nil {
		t.Error("a pole at 1 passed with a shift of 0.5")
	}
	tp.Near(t, "the base's cost", tp.Closed(t, base, base.Gain()).Cost(), base.Cost(), 1e-14)
}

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

func TestShiftMovesTheAbscissa(t *testing.T) {
	var shifted lqr.System
	for seed, variant := range tp.Variants() {
		rng := tp.Source(seed)
		p := variant.Random(rng, 5, 2)
		m, n := p.Dims()
		base, k := tp.System(t, p), tp.Matrix(rng, m, n)
		shifted.SetShifted(base, tp.Abscissa(p, k)+0.5)
		tp.Near(t, "the abscissa", tp.Closed(t, &shifted, k).Abscissa(), -0.5, 1e-10)
		tp.Near(t, "the base's cost", tp.Closed(t, base, base.Start()).Cost(), base.Cost(), 1e-11)
	}
}

func TestNoSystemChangesAnother(t *testing.T) {
	for _, variant := range []tp.Variant{{}, {Outputs: true}, {Discrete: true, Cross: true}} {
		p, other := variant.Random(tp.Source(1), 5, 2), variant.Random(tp.Source(2), 5, 2)
		base := tp.System(t, p)
		k := mat.DenseCopyOf(base.Start())
		want := tp.Closed(t, base, k).Cost()
		shifted := new(lqr.System)
		shifted.SetShifted(base, 0.1)
		wantShifted := tp.Closed(t, shifted, k).Cost()
		shifted.FullState().SetShifted(base, 0.5)
		tp.Near(t, "the shifted cost", tp.Closed(t, shifted, k).Cost(), wantShifted, 0)
		for _, derived := range []*lqr.System{shifted, base.FullState()} {
			if err := derived.Reset(t.Context(), other); err != nil {
				t.Fatal(err)
			}
			tp.Near(t, "the base's cost", tp.Closed(t, base, k).Cost(), want, 0)
			tp.Near(t, "the new cost", derived.Cost(), tp.System(t, other).Cost(), 0)
		}
	}
}

package lqr_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
)

func TestEstimateHessianStillGivesTheHessian(t *testing.T) {
	rng := tp.Source(1)
	s := tp.System(t, tp.Random(rng, 6, 2))
	loop, entries := tp.Closed(t, s, tp.Along(s.Start(), 0.01, tp.Matrix(rng, 2, 6))), []int{1, 8}
	got, unit, want := mat.NewDense(2, 2, nil), mat.NewDense(2, 6, nil), mat.NewDense(2, 6, nil)
	if done, err := loop.EstimateHessian(got, entries); !done || err != nil {
		t.Fatalf("no estimate: %v", err)
	}
	unit.Set(0, 1, 1)
	testenv.Must(t, loop.Hessian(want, unit))
	tp.Same(t, "a column", got.ColView(0), tp.Rows([]float64{want.At(0, 1)}, []float64{want.At(1, 2)}), 1e-9)
	_, err := loop.EstimateHessian(got, entries[1:])
	testenv.WantError(t, err, "a row for each")
}

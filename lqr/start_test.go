package lqr_test

import (
	"cmp"
	"testing"

	"gonum.org/v1/gonum/mat"

	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestStartIgnoresUnitsAndRedundantSensors(t *testing.T) {
	startCost := func(p *lqr.Problem) float64 {
		s := tp.System(t, p)
		return tp.Closed(t, s, s.Start()).Cost()
	}
	for seed, variant := range tp.Variants() {
		rng := tp.Source(seed)
		p := variant.Random(rng, 6, 3)
		// The plant is damped, so that the start is stable.
		p.A, p.C = tp.Along(p.A, -0.8+p.Dt, cmp.Or(p.E, tp.Identity(6))), tp.Matrix(rng, 4, 6)
		want := startCost(p)
		tp.Near(t, "the cost in other units", startCost(tp.InOtherUnits(rng, p, 4)), want, 1e-8)
		p.C = p.C.Grow(2, 0).(*mat.Dense) // a copy and a dead sensor
		p.C.SetRow(4, p.C.RawRowView(0))
		tp.Near(t, "the cost with redundant sensors", startCost(p), want, 1e-8)
	}
}

func TestStartFeedsBackWhatSxDoesNotExcite(t *testing.T) {
	s := tp.System(t, &lqr.Problem{A: tp.Diagonal(-1, 1), B: tp.Identity(2), Sx: tp.Diagonal(1, 0), C: tp.Identity(2)})
	tp.Same(t, "the start", s.Start(), s.Gain(), 1e-12)
}

package lqr_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestCloseAgreesWithRouthHurwitz(t *testing.T) {
	var stable, refused, misleading int
	for seed := range 150 {
		rng := tp.Source(seed)
		p := tp.InOtherUnits(rng, tp.Integrators(rng, 4+rng.IntN(5), 2), float64(seed%4))
		s := tp.System(t, p)
		for range 20 {
			k := mat.DenseCopyOf(s.Gain())
			k.Apply(func(_, _ int, x float64) float64 {
				return x * []float64{0, 1, 1, 1, math.Pow(10, 2-8*rng.Float64())}[rng.IntN(5)]
			}, k)
			var loop lqr.Loop
			closed, exact := loop.Close(s, k) == nil, tp.ExactlyStable(p, k)
			switch {
			case closed && (!exact || !loop.Verified()):
				t.Errorf("seed %d: closed, with exactly stable %t and verified %t", seed, exact, loop.Verified())
			case closed:
				stable++
			case exact:
				refused++
			case loop.Abscissa() < 0:
				misleading++
			}
		}
	}
	if misleading < 20 || refused > stable/100 {
		t.Errorf("%d stable loops passed and %d were refused; the poles of %d misled", stable, refused, misleading)
	}
}

func TestNoCostIsBelowLQRs(t *testing.T) {
	for seed := range 100 {
		rng := tp.Source(seed)
		s := tp.System(t, tp.Random(rng, 6, 2))
		for _, distance := range []float64{0, 1e-12, 1e-9} {
			loop := tp.Closed(t, s, tp.Along(s.Gain(), distance, tp.Matrix(rng, 2, 6)))
			if tp.Near(t, "J", loop.Cost(), s.Cost(), 1e-10); loop.Cost() < s.Cost() {
				t.Fatalf("seed %d: %.17g is below LQR's %.17g", seed, loop.Cost(), s.Cost())
			}
		}
	}
}

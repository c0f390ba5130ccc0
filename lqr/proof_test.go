package lqr_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestCloseAgreesWithRouthHurwitz(t *testing.T) {
	agreeWithRouthHurwitz(t, 150, func(*rand.Rand, *lqr.Problem) {})
}

func TestDiscreteCloseAgreesWithRouthHurwitz(t *testing.T) {
	agreeWithRouthHurwitz(t, 100, func(rng *rand.Rand, p *lqr.Problem) {
		p.Dt = math.Pow(10, -3*rng.Float64())
		p.A = tp.Along(tp.Identity(p.States()), p.Dt, p.A)
		p.B.Scale(p.Dt, p.B)
		if rng.IntN(3) == 0 { // the slow poles are then near −1
			p.A.Scale(-1, p.A)
		}
		if rng.IntN(2) == 0 {
			p.C = tp.Identity(p.States())
		}
	})
}

// agreeWithRouthHurwitz closes thinned gains on altered chains of integrators.
func agreeWithRouthHurwitz(t *testing.T, plants int, alter func(*rand.Rand, *lqr.Problem)) {
	var stable, refused, misleading int
	for seed := range plants {
		rng := tp.Source(seed)
		p := tp.Integrators(rng, 4+rng.IntN(5), 2)
		alter(rng, p)
		a := p.A
		p = tp.InOtherUnits(rng, p, float64(seed%4))
		for i := range p.States() { // units leave the diagonal alone, but their rounding moves a pole off 1
			p.A.Set(i, i, a.At(i, i))
		}
		s := tp.System(t, p)
		for range 20 {
			k := mat.DenseCopyOf(s.Start())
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
		s := tp.System(t, tp.Variants()[seed%16].Random(rng, 6, 2))
		m, n := s.Dims()
		for _, distance := range []float64{0, 1e-12, 1e-9} {
			loop := tp.Closed(t, s, tp.Along(s.Start(), distance, tp.Matrix(rng, m, n)))
			if tp.Near(t, "J", loop.Cost(), s.Cost(), 1e-10); loop.Cost() < s.Cost() {
				t.Fatalf("seed %d: %.17g is below LQR's %.17g", seed, loop.Cost(), s.Cost())
			}
		}
	}
}

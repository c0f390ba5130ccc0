package lqr_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestSensitivitiesMatchFiniteDifferences(t *testing.T) {
	const n, m = 4, 2
	for seed, variant := range tp.Variants() {
		t.Run(variant.String(), func(t *testing.T) {
			rng := tp.Source(seed)
			p := variant.Random(rng, n, m)
			s := tp.System(t, p)
			k := nearStart(rng, s)
			v, w := tp.Matrix(rng, m, k.RawMatrix().Cols), tp.Matrix(rng, m, n)
			loop := tp.Closed(t, s, k)

			g, err := loop.Sensitivity()
			tp.Sensitivity(t, "the cost", p, g, err, func(p *lqr.Problem) float64 { return tp.Closed(t, tp.System(t, p), k).Cost() })
			g, err = loop.GradientSensitivity(v)
			tp.Sensitivity(t, "∇J", p, g, err, func(p *lqr.Problem) float64 { return tp.Inner(v, tp.Closed(t, tp.System(t, p), k).Gradient()) })
			g, err = s.GainSensitivity(w)
			tp.Sensitivity(t, "the LQR gain", p, g, err, func(p *lqr.Problem) float64 { return tp.Inner(w, tp.System(t, p).Gain()) })
		})
	}
}

// nearStart returns a stable gain at which ∇J is not zero.
func nearStart(rng *rand.Rand, s *lqr.System) *mat.Dense {
	m, n := s.Dims()
	return tp.Along(s.Start(), 0.02, tp.Matrix(rng, m, n))
}

func TestSampleSensitivityMatchesFiniteDifferences(t *testing.T) {
	for seed, variant := range tp.Variants() {
		if variant.Discrete {
			continue
		}
		for _, h := range []float64{0.01, 0.7} { // without doublings, and with
			rng := tp.Source(seed)
			p := variant.Random(rng, 4, 2)
			if seed%2 == 1 {
				p.A.Set(0, 0, p.A.At(0, 0)-300) // stiff
			}
			sample := func(p *lqr.Problem) *lqr.System {
				sampled, err := lqr.Sample(p, h)
				if err != nil {
					t.Fatal(err)
				}
				return tp.System(t, sampled)
			}
			k := nearStart(rng, sample(p))
			g, err := tp.Closed(t, sample(p), k).Sensitivity()
			if err == nil {
				g, err = lqr.SampleSensitivity(p, h, g)
			}
			tp.Sensitivity(t, variant.String(), p, g, err, func(p *lqr.Problem) float64 { return tp.Closed(t, sample(p), k).Cost() })
		}
	}
}

func TestGainSensitivityDoesNotNeedEveryModeExcited(t *testing.T) {
	p := &lqr.Problem{A: tp.Diagonal(1, -2), B: tp.Identity(2), Sx: tp.Diagonal(1, 0)}
	g, err := tp.System(t, p).GainSensitivity(tp.Diagonal(0, 1))
	if err != nil {
		t.Fatal(err)
	}
	tp.Near(t, "dK/dA", g.A.At(1, 1), 0.10557280900008414, 1e-12) // K = A + √(A² + 1)
}

func TestSensitivitiesRefuseBadInput(t *testing.T) {
	p := &lqr.Problem{A: tp.Diagonal(1, -2), B: tp.Identity(2)}
	s := tp.System(t, p)
	var unstable lqr.Loop
	_ = unstable.Close(s, tp.Diagonal(0, 0))
	_, errCost := unstable.Sensitivity()
	_, errGradient := unstable.GradientSensitivity(tp.Identity(2))
	_, errGain := new(lqr.System).GainSensitivity(tp.Identity(2))
	if !errors.Is(errCost, lqr.ErrUnstable) || !errors.Is(errGradient, lqr.ErrUnstable) || !errors.Is(errGain, lqr.ErrNoSolution) {
		t.Errorf("without a loop or a gain: %v; %v; %v", errCost, errGradient, errGain)
	}
	_, errGradient = tp.Closed(t, s, s.Gain()).GradientSensitivity(tp.Identity(3))
	_, errGain = s.GainSensitivity(nil)
	_, errSample := lqr.SampleSensitivity(p, 0.1, &lqr.Sensitivity{A: p.A})
	if errGradient == nil || errGain == nil || errSample == nil {
		t.Errorf("for wrong sizes: %v; %v; %v", errGradient, errGain, errSample)
	}
}

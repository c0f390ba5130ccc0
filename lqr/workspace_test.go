package lqr_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestSharedMemoryChangesNoResult(t *testing.T) {
	uses := map[string]func(l *lqr.Loop, dst, v *mat.Dense) error{
		"gradient":  func(l *lqr.Loop, dst, _ *mat.Dense) error { dst.Copy(l.Gradient()); return nil },
		"Hessian":   (*lqr.Loop).Hessian,
		"remainder": (*lqr.Loop).Remainder,
		"sharpened": func(l *lqr.Loop, dst, _ *mat.Dense) error { l.Sharpen(); dst.Copy(l.Gradient()); return nil },
	}
	for seed, variant := range []tp.Variant{{}, {Discrete: true}} {
		rng := tp.Source(seed)
		s, v := tp.System(t, variant.Random(rng, 6, 2)), tp.Matrix(rng, 2, 6)
		k := tp.Along(s.Gain(), 0.02, tp.Matrix(rng, 2, 6))
		for name, use := range uses {
			for _, trialGain := range []*mat.Dense{s.Gain(), tp.Along(k, 1e3, v)} { // the second is unstable
				var at, trial lqr.Loop
				trial.ShareMemory(&at)
				testenv.Must(t, at.Close(s, k))
				alone, got, want := tp.Closed(t, s, k), mat.NewDense(2, 6, nil), mat.NewDense(2, 6, nil)
				testenv.Must(t, use(alone, want, v))
				if trial.Close(s, trialGain) == nil {
					testenv.Must(t, use(&trial, got, v))
				}
				testenv.Must(t, use(&at, got, v))
				_ = trial.Close(s, trialGain)
				if !mat.Equal(got, want) || at.Decay() != alone.Decay() || !at.Verified() {
					t.Errorf("%s, discrete %v: the other loop has changed the result", name, variant.Discrete)
				}
			}
		}
	}
}

func TestDerivativesWithLowMemory(t *testing.T) {
	defer func(usual int) { mateq.LowMemoryStates = usual }(mateq.LowMemoryStates)
	mateq.LowMemoryStates = 1
	for seed, variant := range []tp.Variant{{}, {Discrete: true, Cross: true, Outputs: true}} {
		rng := tp.Source(seed)
		checkDerivatives(t, rng, variant.Random(rng, 5, 2))
	}
}

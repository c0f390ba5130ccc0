package lqr_test

import (
	"math"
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

func TestLargeStiffLoopsCloseByEigenvectors(t *testing.T) {
	const n = 100
	for decades, want := range map[float64]bool{1: false, 7: true} {
		rng, p := tp.Source(1), &lqr.Problem{A: mat.NewDense(n, n, nil), B: mat.NewDense(n, 1, nil)}
		for i := range n {
			p.A.Set(i, i, -math.Pow(10, decades*float64(i)/n))
			p.B.Set(i, 0, rng.NormFloat64())
		}
		k := tp.Along(mat.NewDense(1, n, nil), 0.01, tp.Matrix(rng, 1, n))
		loop := tp.Closed(t, tp.System(t, p), k)
		costToGo, err := lqr.Lyapunov(tp.ClosedLoop(p, k), tp.Along(tp.Identity(n), 1, tp.Product(k.T(), k)))
		testenv.Must(t, err)
		if tp.Near(t, "J", loop.Cost(), mat.Trace(costToGo), 1e-8); loop.SolvesByEigenvectors() != want || !loop.Verified() {
			t.Errorf("%g decades: by eigenvectors %t, verified %t", decades, loop.SolvesByEigenvectors(), loop.Verified())
		}
	}
}

// The last loop finds the memory of another system's Riccati solve.
func TestSpareMemoryChangesNoResult(t *testing.T) {
	rng := tp.Source(2)
	s := tp.System(t, tp.Random(rng, 30, 3))
	tp.Closed(t, s, s.Gain()) // takes the first one's
	fresh := tp.Closed(t, s, s.Gain())
	tp.System(t, tp.Random(rng, 30, 2))
	if spare := tp.Closed(t, s, s.Gain()); spare.Cost() != fresh.Cost() || !mat.Equal(spare.Covariance(), fresh.Covariance()) || !spare.Verified() {
		t.Errorf("the cost is %v, against %v", spare.Cost(), fresh.Cost())
	}
}

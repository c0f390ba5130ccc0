package lqr_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestEstimateIsNearTheHessian(t *testing.T) {
	const states, size = 40, 8
	for seed, variant := range tp.Variants() {
		rng := tp.Source(seed)
		s := tp.System(t, variant.Random(rng, states, 12))
		m, n := s.Dims()
		loop, entries := tp.Closed(t, s, tp.Along(s.Start(), 0.01, tp.Matrix(rng, m, n))), rng.Perm(m * n)[:size]
		slices.Sort(entries)
		got, want := tp.Matrix(rng, size, size), mat.NewDense(size, size, nil)
		testenv.Must(t, loop.HessianMatrix(want, entries))
		if done, err := loop.EstimateHessian(got, entries); !done || err != nil {
			t.Fatalf("%v: no estimate: %v", variant, err)
		}
		// The metric is most of the Hessian, and is exact.
		left, right := loop.Metric()
		metric := mat.NewDense(size, size, nil)
		metric.Apply(func(a, b int, _ float64) float64 {
			return 2 * left.At(entries[a]/n, entries[b]/n) * right.At(entries[a]%n, entries[b]%n)
		}, metric)
		tp.Same(t, variant.String(), tp.Along(got, -1, metric), tp.Along(want, -1, metric), 1e-3)
		_, err := loop.EstimateHessian(got, entries[1:])
		testenv.WantError(t, err, "a row for each")
	}
}

func TestEstimateIsRefusedForLightDamping(t *testing.T) {
	const states, size = 60, 20
	for _, damping := range []float64{1e-3, 1} {
		p := &lqr.Problem{A: mat.NewDense(states, states, nil), B: tp.Matrix(tp.Source(1), states, 2)}
		for i := 0; i < states; i += 2 {
			w := float64(states + i)
			p.A.Slice(i, i+2, i, i+2).(*mat.Dense).Copy(tp.Rows([]float64{-damping * w, w}, []float64{-w, -damping * w}))
		}
		got, entries := tp.Identity(size), tp.Source(1).Perm(states)[:size]
		slices.Sort(entries)
		done, err := tp.Closed(t, tp.System(t, p), mat.NewDense(2, states, nil)).EstimateHessian(got, entries)
		if err != nil || done != (damping == 1) || done == mat.Equal(got, tp.Identity(size)) {
			t.Errorf("damping %g: done %t, %v", damping, done, err)
		}
	}
}

package mateq

import (
	"math"
	"testing"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// A chain in which each state feels its neighbours, and the weights span twenty decades.
func TestThinningLosesNoDigitOfAnyState(t *testing.T) {
	const n = minDropOrder
	a, w := kernel.New(n, n), kernel.New(n, n)
	for i := range n {
		a.Row(i)[i], w.Row(i)[i] = -3, math.Pow(10, -20*float64(i)/n)
		if i > 0 {
			a.Row(i)[i-1], a.Row(i - 1)[i] = 1, -0.5
		}
	}
	var solver Lyapunov
	var tuning Tuning
	var x, r kernel.Mat
	solver.Tune(&tuning, a, a)
	if x.Set(w); !solver.Factor(a, &tuning) || !bool(solver.smith.dropping) || !solver.Solve(x, 0) || x.At(0, n-1) != 0 {
		t.Fatal("the solution is not thinned")
	}
	Continuous.setChange(&r, nil, x, a)
	for at, miss := range r.Data {
		if i, j := at/n, at%n; !(math.Abs(miss+w.Data[at]) < 1e-14*math.Sqrt(w.At(i, i)*w.At(j, j))) {
			t.Fatalf("entry (%d, %d) leaves %g", i, j, miss+w.Data[at])
		}
	}
}

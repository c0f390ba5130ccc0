package solvers_test

import (
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

func TestLeanMemoryIsLessAndChangesNoResult(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes 400 states")
	}
	defer func(usual int) { mateq.LeanStates = usual }(mateq.LeanStates)
	p, err := plants.Load("springs:200")
	testenv.Must(t, err)
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // a pool lasts for one collection
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	solve := func() (result *solvers.Result, bytes float64) {
		before := live()
		result, err := solvers.Solve(t.Context(), p, nil, solvers.Settings{MaxIter: 2, Progress: func(solvers.Progress) { bytes = live() - before }})
		testenv.Must(t, err)
		return result, bytes
	}
	usual, usualBytes := solve()
	mateq.LeanStates = p.States()
	lean, leanBytes := solve()
	if !mat.Equal(lean.K, usual.K) || lean.Cost != usual.Cost || leanBytes > 0.7*usualBytes {
		t.Errorf("the cost is %v in %.0f bytes, against %v in %.0f", lean.Cost, leanBytes, usual.Cost, usualBytes)
	}
}

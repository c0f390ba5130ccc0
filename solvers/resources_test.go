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
	defer func(usual int) { mateq.LowMemoryStates = usual }(mateq.LowMemoryStates)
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
	mateq.LowMemoryStates = p.States()
	lean, leanBytes := solve()
	if !mat.Equal(lean.K, usual.K) || lean.Cost != usual.Cost || leanBytes > 0.7*usualBytes {
		t.Errorf("the cost is %v in %.0f bytes, against %v in %.0f", lean.Cost, leanBytes, usual.Cost, usualBytes)
	}
}

// On the larger plant the proximal steps, the eigenvectors and the solves by them are all shared.
// On the smaller, only what finds a core idle is.
func TestNewtonDoesNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	checkOnCores(t, "network:52")
	checkOnCores(t, "biochem:22")
}

func checkOnCores(t *testing.T, plant string) {
	p, err := plants.Load(plant)
	testenv.Must(t, err)
	var results []*solvers.Result
	for _, cores := range []int{1, 3} {
		runtime.GOMAXPROCS(cores)
		result, err := solvers.Solve(t.Context(), p, solvers.Newton{}, solvers.Settings{MaxIter: 10})
		testenv.Must(t, err)
		results = append(results, result)
	}
	if one, many := results[0], results[1]; !mat.Equal(one.K, many.K) || one.Solves != many.Solves || one.Solves < 3*one.Iterations {
		t.Errorf("%s: %v after %d solves, and %v after %d", plant, one.Objective, one.Solves, many.Objective, many.Solves)
	}
}

package solvers

import (
	"errors"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// No plant is known on which a loop closes and its proof then fails. So these tests change
// the plant under a closed loop, which leaves its cost and poles as they were.
func TestOnlyTheProofMakesAGainStable(t *testing.T) {
	p := &lqr.Problem{A: tp.Diagonal(1), B: tp.Diagonal(1)}
	system := tp.System(t, p)
	m, err := modelOf(system)
	testenv.Must(t, err)
	r, err := newRun(t.Context(), m, nil, Settings{})
	testenv.Must(t, err)
	k := tp.Diagonal(3)
	loop := tp.Closed(t, system, k)
	testenv.Must(t, system.Reset(t.Context(), &lqr.Problem{A: tp.Diagonal(5), B: p.B}))

	if d := Assess(system, loop, k, r.term); d.Stable || !d.Unproved {
		t.Errorf("Assess gave %+v", d)
	}
	if result, err := r.report(Converged); result != nil || !errors.Is(err, lqr.ErrUnstable) {
		t.Errorf("a run reported %+v, %v", result, err)
	}
}

func TestStagesThatFailEndTheRun(t *testing.T) {
	plant := func(a float64) Plant { return Plant{Problem: &lqr.Problem{A: tp.Diagonal(a), B: tp.Diagonal(1)}} }
	m, err := Family{Plants: []Plant{plant(1), plant(-2), plant(0)}, WorstCase: true}.model(t.Context())
	testenv.Must(t, err)
	r, err := newRun(t.Context(), m, nil, Settings{})
	testenv.Must(t, err)
	stages := 0
	if status := r.inStages(finalGap, func() Status { stages++; r.solveStage(); return Stalled }); status != Stalled || stages != maxFailedStages {
		t.Errorf("%s after %d stages", status, stages)
	}
}

func TestOnlyASingleSolveGetsTheLongerLimit(t *testing.T) {
	system := tp.System(t, &lqr.Problem{A: tp.Diagonal(1), B: tp.Diagonal(1)})
	for _, c := range []struct {
		settings Settings
		want     int
	}{
		{Settings{}, singleMaxIter},
		{Settings{MaxIter: 7}, 7},
		{Settings{Goal: sparsity.Goal{Penalty: sparsity.WeightedL1, Gamma: 1}}, newtonMaxIter},
		{Settings{Limits: Limits{MinDecay: 0.1}}, newtonMaxIter},
	} {
		m, err := modelOf(system)
		testenv.Must(t, err)
		r, err := newRun(t.Context(), m, nil, c.settings)
		if testenv.Must(t, err); r.maxIter != c.want {
			t.Errorf("%+v: %d iterations", c.settings, r.maxIter)
		}
	}
}

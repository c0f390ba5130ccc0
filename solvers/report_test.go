package solvers

import (
	"errors"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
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

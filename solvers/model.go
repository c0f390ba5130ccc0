package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/prune"
	"github.com/sparselqr/sparselqr/sparsity"
)

// model is what a run knows of the plant: the function to minimise, and how to
// report on a gain in the user's terms. No other part of a run sees the plant.
type model struct {
	f      cost.Function
	system *lqr.System
}

var errUnsolved = errors.New("the system holds no solved problem; make it with lqr.NewSystem")

func modelOf(system *lqr.System) (*model, error) {
	if system == nil || system.Gain().IsEmpty() {
		return nil, errUnsolved
	}
	return &model{f: cost.Of(system), system: system}, nil
}

func newModel(ctx context.Context, p *lqr.Problem) (*model, error) {
	system, err := lqr.NewSystem(ctx, p)
	if err != nil {
		return nil, err
	}
	return modelOf(system)
}

// term lays a goal over the function's gains.
func (m *model) term(goal sparsity.Goal) (*sparsity.Term, error) {
	rows, cols := m.system.Blocks()
	return sparsity.NewTerm(goal, m.f.Traits().Rows, m.f.Traits().Cols, sparsity.Blocks{Rows: rows, Cols: cols})
}

// checkGain refuses an initial gain of the wrong size, or one that is not finite.
func (m *model) checkGain(k *mat.Dense) error {
	if err := new(lqr.Loop).Locate(m.system, k); err != nil {
		return fmt.Errorf("initial gain: %w", err)
	}
	return nil
}

// stableStart returns a stable gain without regard to sparsity.
func (m *model) stableStart(ctx context.Context) (*mat.Dense, error) {
	traits := m.f.Traits()
	if traits.StartIsLeast {
		return traits.Start, nil
	}
	zero := mat.NewDense(traits.Rows, traits.Cols, nil)
	if k := prune.Stabilise(ctx, m.f, weighted(zero), traits.Start, zero); k != nil {
		return k, nil
	}
	return nil, cmp.Or(ctx.Err(), fmt.Errorf("%w on these outputs; the search is local, so this is no proof that there is none; measure more of the state, or give a stable gain as Settings.Init", ErrInfeasible))
}

// assess measures the gain at a point.
func (m *model) assess(at cost.Point, term *sparsity.Term) Design {
	return Assess(m.system, at.(cost.Loop).Loop, at.Gain(), term)
}

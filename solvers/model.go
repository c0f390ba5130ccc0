package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/solvers/internal/prune"
	"github.com/sparselqr/sparselqr/sparsity"
)

// model is what a run knows of the plants. It makes the function to minimise, and reports
// on a gain in the user's terms. No other part of a run sees a plant.
type model struct {
	members []member
	family  *Family // nil for a plant by itself

	// setUp fills in the rest.
	limits Limits
	term   *sparsity.Term // on one gain
	f      cost.Function  // of the first stage
}

type member struct {
	*cost.Plant
	name string
}

// modeller validates the plants and solves their Riccati equations.
type modeller func(context.Context) (*model, error)

var errUnsolved = errors.New("the system holds no solved problem; make it with lqr.NewSystem")

func modelOf(system *lqr.System) (*model, error) {
	if system == nil || system.Gain().IsEmpty() {
		return nil, errUnsolved
	}
	return &model{members: []member{{cost.NewPlant(system, system, nil, 0), "the plant"}}}, nil
}

func onePlant(p *lqr.Problem) modeller {
	return func(ctx context.Context) (*model, error) {
		system, err := lqr.NewSystem(ctx, p)
		if err != nil {
			return nil, err
		}
		return modelOf(system)
	}
}

func (f Family) model(ctx context.Context) (*model, error) {
	if len(f.Plants) == 0 {
		return nil, errors.New("the family has no plants; give at least one")
	}
	m, errs := &model{members: make([]member, len(f.Plants)), family: &f}, make([]error, len(f.Plants))
	parallel.Each(len(f.Plants), func(i int) {
		own := &m.members[i]
		own.name = cmp.Or(f.Plants[i].Name, fmt.Sprint("plant ", i+1))
		if own.Plant, errs[i] = f.Plants[i].prepare(ctx); errs[i] != nil {
			errs[i] = fmt.Errorf("%s: %w", own.name, errs[i])
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	first := m.members[0].Function.Traits()
	for _, other := range m.members {
		switch own := other.Function.Traits(); {
		case own.Rows != first.Rows || own.Cols != first.Cols:
			return nil, fmt.Errorf("the gain is %d×%d for %s, but %d×%d for %s; plants that share a design need the same inputs, and the same states or outputs",
				first.Rows, first.Cols, m.members[0].name, own.Rows, own.Cols, other.name)
		case own.Least == 0 && len(m.members) > 1:
			return nil, fmt.Errorf("%s: its LQR cost is zero, so it has no loss in percent; give its states a weight in Q", other.name)
		}
	}
	return m, nil
}

// scheduled reports whether a run's gain is a stack of several.
func (m *model) scheduled() bool { return len(m.members) > 1 && m.family.Schedule }

// layTerm lays a goal over one gain. It returns the term for a run's gain.
func (m *model) layTerm(goal sparsity.Goal) (_ *sparsity.Term, err error) {
	var agents sparsity.Blocks
	for _, own := range m.members {
		blocks := own.Blocks()
		if agents.IsZero() {
			agents = blocks
		} else if goal.Blocks.IsZero() && !blocks.IsZero() && (!slices.Equal(agents.Rows, blocks.Rows) || !slices.Equal(agents.Cols, blocks.Cols)) {
			return nil, fmt.Errorf("%s has other agents than the plants before it; give the blocks for all in Goal.Blocks", own.name)
		}
	}
	traits := m.members[0].Function.Traits()
	if m.term, err = sparsity.NewTerm(goal, traits.Rows, traits.Cols, agents); err != nil || !m.scheduled() {
		return m.term, err
	}
	return stackedTerm(m.term, len(m.members))
}

// setUp makes the function, and returns a gain to start from: the given one, or a stable one.
func (m *model) setUp(ctx context.Context, limits Limits, init *mat.Dense) (*mat.Dense, error) {
	if init != nil {
		if err := m.members[0].CheckGain(init); err != nil {
			return nil, fmt.Errorf("initial gain: %w", err)
		}
	}
	m.limits = limits
	if !m.scheduled() {
		if m.f = m.function(limits, nil); init != nil {
			return init, nil
		}
		return m.stableStart(ctx)
	}
	starts, errs := make([]*mat.Dense, len(m.members)), make([]error, len(m.members))
	parallel.Each(len(starts), func(i int) {
		if starts[i] = init; init == nil {
			alone := model{members: m.members[i : i+1], f: m.members[i].Function}
			if starts[i], errs[i] = alone.stableStart(ctx); errs[i] != nil {
				errs[i] = fmt.Errorf("%s: %w", m.members[i].name, errs[i])
			}
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	m.f = m.function(limits, starts)
	return cost.Stack(starts), nil
}

// function returns the first stage for some limits. A schedule needs a start for each plant.
func (m *model) function(limits Limits, starts []*mat.Dense) cost.Function {
	poles := cost.Limits{Damping: limits.MinDamping, Decay: limits.MinDecay}
	var plants []*cost.Plant
	var functions []cost.Function
	for _, own := range m.members {
		plants, functions = append(plants, own.Plant), append(functions, own.Function)
	}
	if len(plants) == 1 {
		return cost.WithLimits(functions[0], plants, poles)
	}
	criterion := cost.Mean
	if m.family.WorstCase {
		criterion = cost.Worst
	}
	if !m.scheduled() {
		return cost.WithLimits(cost.Common(functions, criterion), plants, poles)
	}
	for i := range functions {
		functions[i] = cost.WithLimits(functions[i], plants[i:i+1], poles)
	}
	if criterion == cost.Worst && (m.term.Is(sparsity.CountingBall) || m.term.Is(sparsity.AnyPenalty) && m.term.Level() == 0) {
		criterion = cost.WorstApart
	}
	return cost.Schedule(functions, starts, criterion)
}

// stableStart returns a stable gain without regard to sparsity or limits.
func (m *model) stableStart(ctx context.Context) (*mat.Dense, error) {
	traits := m.f.Traits()
	if traits.StartIsLeast {
		return traits.Start, nil
	}
	if k := m.weakenedStart(); k != nil {
		return k, nil
	}
	zero := mat.NewDense(traits.Rows, traits.Cols, nil)
	if k := prune.Stabilise(ctx, m.f, weighted(zero), prune.Thorough, traits.Start, zero); k != nil {
		return k, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	const noProof = "the search is local, so this is no proof that there is none"
	if len(m.members) == 1 && m.members[0].Delayed() {
		return nil, fmt.Errorf("%w with that delay; %s; shorten it, or give a stable gain as Settings.Init", ErrInfeasible, noProof)
	} else if len(m.members) == 1 {
		return nil, fmt.Errorf("%w on these outputs; %s; measure more of the state, or give a stable gain as Settings.Init", ErrInfeasible, noProof)
	}
	nearest, _ := prune.Shift(ctx, m.f, weighted(zero), traits.Start)
	at := m.f.NewPoint(nil)
	at.MoveTo(m.f, nearest)
	return nil, fmt.Errorf("%w for all %d plants at once: under the best that was reached, %s; %s; use Family.Schedule, or leave that plant out",
		ErrInfeasible, len(m.members), m.slowestPole(at), noProof)
}

// weakenedStart halves the gain of a delayed plant for as long as it is unstable or that lowers
// its cost, since a delay destabilises high gains. It returns nil if none is stable.
func (m *model) weakenedStart() (best *mat.Dense) {
	const halvings = 12
	if !slices.ContainsFunc(m.members, member.Delayed) {
		return nil
	}
	at, k, least := m.f.NewPoint(nil), mat.DenseCopyOf(m.f.Traits().Start), math.Inf(1)
	for range halvings {
		if at.MoveTo(m.f, k); at.Cost() < least {
			best, least = mat.DenseCopyOf(k), at.Cost()
		} else if best != nil {
			break
		}
		k.Scale(0.5, k)
	}
	return best
}

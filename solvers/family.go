package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Family is several plants that one design must serve, such as a plant at its operating
// points. They need agree only in the size of the gain. Each plant's loss is measured
// against its own LQR gain, and each plant's loop is proved stable.
//
// What is minimised is the mean, or the largest, of Jᵢ/Jᵢ*, times the mean of the LQR
// costs Jᵢ*. So γ means what it does for one plant.
type Family struct {
	Plants []Plant
	// Schedule gives each plant a gain of its own, on one zero pattern. A penalty then
	// applies to the root mean square of an entry or block over the plants. Nothing is
	// proved between the plants, or about switching among their gains.
	Schedule bool
	// WorstCase minimises the largest loss, or limits it, in place of the mean.
	WorstCase bool
}

// Plant is a member of a [Family].
type Plant struct {
	Problem *lqr.Problem
	// Name says which plant a message is about. Empty means its number.
	Name string

	// Reference, if it is set, is the problem against whose LQR cost the loss is measured.
	// Its gain has the design's size and blocks. Package augment sets it for a delay.
	Reference *lqr.Problem
	// Split, if it is set, is 1 on the entries of the gain that reach the plant by a second
	// way. Problem then has each input twice, and its gain is [K∘(1 − Split); K∘Split].
	// It needs a Reference.
	Split *mat.Dense
	// Arrival, with Split, says what the second way adds to the first: Arrival·[x; v], for
	// Problem's state x and the second way's inputs v. Margins are then those of that sum.
	Arrival *mat.Dense
	// Delay is the longest delay that Problem models, in the units of time. See [Plant.Counts].
	Delay float64
}

// Counts reports whether a closed-loop pole, as one of [lqr.Loop.Rates], counts for the least
// damping and its limit. A delay adds lightly damped poles whatever the gain, so those
// that decay by more than a factor e within the delay do not. Without a delay all count.
func (p Plant) Counts(rate complex128) bool { return cost.Counts(rate, p.Delay) }

// Loop returns the plant's closed loop under a gain, for its poles and margins; see
// [lqr.Loop.Locate]. With Split and no Arrival, the margins let the two ways of an input change independently.
func (p Plant) Loop(ctx context.Context, k *mat.Dense) (*lqr.Loop, error) {
	plant, err := p.prepare(ctx)
	if err == nil {
		err = plant.CheckGain(k)
	}
	if err != nil {
		return nil, err
	}
	return plant.Locate(k), nil
}

func (p Plant) prepare(ctx context.Context) (*cost.Plant, error) {
	if _, err := positive("the delay", p.Delay, 0); err != nil {
		return nil, err
	}
	reference, err := lqr.NewSystem(ctx, cmp.Or(p.Reference, p.Problem))
	if err != nil {
		return nil, err
	}
	system := reference
	if p.Reference != nil {
		system = new(lqr.System)
		if err := system.Reset(ctx, p.Problem); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
			return nil, err
		}
	}
	m, n := reference.Dims()
	if p.Split != nil {
		if rows, cols := p.Split.Dims(); rows != m || cols != n {
			return nil, fmt.Errorf("Split is %d×%d; give it the size of the reference's gain, %d×%d", rows, cols, m, n)
		}
		m *= 2
	}
	if rows, cols := system.Dims(); rows != m || cols != n {
		return nil, fmt.Errorf("the problem's gain is %d×%d; with that Reference and Split it must be %d×%d", rows, cols, m, n)
	}
	plant := cost.NewPlant(system, reference, p.Split, p.Delay)
	if p.Split != nil && p.Arrival != nil {
		if rows, cols := p.Arrival.Dims(); rows != m/2 || cols != system.States()+m/2 {
			return nil, fmt.Errorf("Arrival is %d×%d; give it a row for each input, and a column for each state and input, %d×%d", rows, cols, m/2, system.States()+m/2)
		}
		plant.Arrival = p.Arrival
	}
	return plant, nil
}

// Solve is [Solve] for the family.
func (f Family) Solve(ctx context.Context, method Method, settings Settings) (*Result, error) {
	began := time.Now()
	m, err := f.model(ctx)
	if err != nil {
		return nil, err
	}
	return m.solve(ctx, method, settings, began)
}

// SolveWithin is [SolveWithin] for the family.
func (f Family) SolveWithin(ctx context.Context, method Prune, settings Settings, maxLoss float64) (*Result, error) {
	return solveWithin(ctx, f.model, method, settings, maxLoss)
}

// Frontier is [Frontier] for the family.
func (f Family) Frontier(ctx context.Context, method Prune, settings Settings) ([]*Result, error) {
	return frontier(ctx, f.model, method, settings)
}

// Path is [Path] for the family.
func (f Family) Path(ctx context.Context, method Method, settings Settings, levels []float64) ([]*Result, error) {
	return path(ctx, f.model, method, settings, levels)
}

// Check is [Check] for the family, with one gain for all plants or one for each. The result
// has no method or status, and its residual is that of the mean cost.
func (f Family) Check(ctx context.Context, gains []*mat.Dense, goal sparsity.Goal) (*Result, error) {
	if len(gains) != 1 && len(gains) != len(f.Plants) {
		return nil, fmt.Errorf("there are %d gains for %d plants; give one for all, or one for each", len(gains), len(f.Plants))
	}
	f.Schedule = len(gains) > 1
	m, err := f.model(ctx)
	if err != nil {
		return nil, err
	}
	term, err := m.layTerm(goal)
	loops := make([]*lqr.Loop, len(m.members))
	for i, own := range m.members {
		if err = cmp.Or(err, own.CheckGain(gains[i%len(gains)])); err != nil {
			return nil, err
		}
		// A stack would round a schedule's gains, so each is judged as it is.
		at := own.Function.NewPoint(nil)
		at.MoveTo(own.Function, mat.DenseCopyOf(gains[i%len(gains)]))
		loops[i] = cost.Loops(at)[0]
	}
	m.f = m.function(Limits{}, gains)
	at := m.f.NewPoint(nil)
	at.MoveTo(m.f, cost.Stack(gains))
	return m.summarise(at, term, loops, gains), nil
}

package solvers

import (
	"context"
	"time"

	"github.com/sparselqr/sparselqr/lqr"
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

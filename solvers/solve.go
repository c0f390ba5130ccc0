// Package solvers designs sparse gains with classical methods.
//
// [SolveWithin] finds the sparsest gain within a loss, and [Frontier] the cheapest
// gain for every count of nonzeros or links. [Solve] runs one [Method] toward a
// sparsity goal, [Path] does so for a range of γ or of budgets, and [Check]
// assesses any gain. Use [Newton] with a penalty, and [Prune] with a budget.
//
// Every gain returned is proved stable, as [lqr.Loop.Verified] says. A run that
// stops early returns its best gain and no error, so read [Result.Status].
package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Settings control a run. The zero value asks for the l1 penalty with γ = 1,
// from the LQR gain.
type Settings struct {
	Goal sparsity.Goal
	// Init is the stable gain to start from. Nil means [StableStart].
	Init *mat.Dense
	// Tol and MaxIter replace the method's own limits where they are not zero.
	// MaxIter applies to each solve of a reweighted penalty.
	Tol     float64
	MaxIter int
	// Residual, unless zero, replaces any method's stopping rule and Tol: the
	// run goes on until the residual is at most this.
	Residual float64
	// Polish also minimises the cost on the zero pattern that was found.
	Polish bool
	// Limits are bounds on the closed loop's poles and margin.
	Limits Limits
	// Progress, if set, is called after each iteration.
	Progress func(Progress)
}

// Progress describes a run under way.
type Progress struct {
	Point      int // the index on a path
	Iterations int
	Solves     int // Lyapunov solves so far
	// K is the current stable gain, or for a schedule a stack of all. It is valid only during the call.
	K *mat.Dense
	// Objective is +Inf while [Prune] has no gain for the request.
	Objective float64
	// Size is what a ball that counts has counted in the gain or, while the
	// objective is +Inf, in the pattern that the search has reached.
	Size float64
}

// Solve designs a gain for the problem. A nil method is [Newton] for a penalty
// that it can use, [FISTA] for other penalties, [Prune] for a ball that counts,
// and [ISPA] for other balls.
//
// Once there is a stable gain that meets the goal, cancelling ctx returns it
// with the status [Interrupted].
func Solve(ctx context.Context, p *lqr.Problem, method Method, settings Settings) (*Result, error) {
	began := time.Now()
	m, err := onePlant(p)(ctx)
	if err != nil {
		return nil, err
	}
	return m.solve(ctx, method, settings, began)
}

// SolveSystem is [Solve] for a problem that is already validated and has its
// Riccati solution. Any number of solves may share the system.
func SolveSystem(ctx context.Context, system *lqr.System, method Method, settings Settings) (*Result, error) {
	m, err := modelOf(system)
	if err != nil {
		return nil, err
	}
	return m.solve(ctx, method, settings, time.Now())
}

func (m *model) solve(ctx context.Context, method Method, settings Settings, began time.Time) (*Result, error) {
	r, err := newRun(ctx, m, method, settings)
	if err != nil {
		return nil, err
	}
	r.began = began
	warning := r.zeroGammaWarning()
	result, err := r.solve()
	if err == nil && warning != "" {
		result.Warnings = append(result.Warnings, warning)
	}
	return result, err
}

// zeroGammaWarning is for a goal that names a penalty and leaves Gamma at zero.
// With forbidden entries or output feedback, that is the way to ask for the best
// gain that there is.
func (r *run) zeroGammaWarning() string {
	term := r.term
	if term.Level() > 0 || term.Is(sparsity.AnyBall) || term.Forbids() || term.Goal().Custom != nil || r.method.Abilities().Dense || !r.f.Traits().StartIsLeast || r.model.limits != (Limits{}) {
		return ""
	}
	return fmt.Sprintf("gamma is 0, so %s has no effect and the gain is dense; give a positive gamma", term)
}

// Check assesses a gain from any source against a goal. An unstable gain is no
// error here: its design is not Stable, and has an infinite cost. Nor is a
// problem without an LQR solution: its LQRCost is NaN.
func Check(ctx context.Context, p *lqr.Problem, k *mat.Dense, goal sparsity.Goal) (*Design, error) {
	system := new(lqr.System)
	if err := system.Reset(ctx, p); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
		return nil, err
	}
	term, err := TermFor(p, goal)
	if err != nil {
		return nil, err
	}
	var loop lqr.Loop
	if err := loop.Close(system, k); err != nil && !errors.Is(err, lqr.ErrUnstable) {
		return nil, err
	}
	design := Assess(system, &loop, k, term)
	return &design, nil
}

// TermFor lays a goal over the gains of a problem, with that problem's blocks.
func TermFor(p *lqr.Problem, goal sparsity.Goal) (*sparsity.Term, error) {
	m, n := p.Dims()
	if p == nil {
		p = new(lqr.Problem)
	}
	return sparsity.NewTerm(goal, m, n, sparsity.Blocks{Rows: p.InputBlocks, Cols: p.StateBlocks})
}

func (s *Settings) check() error {
	if s.MaxIter < 0 {
		return fmt.Errorf("the iteration limit is %d; give a positive one", s.MaxIter)
	}
	_, errTol := positive("the tolerance", s.Tol, 1)
	_, errResidual := positive("the residual to reach", s.Residual, 1)
	return cmp.Or(errTol, errResidual, s.Limits.check())
}

// positive returns x, or the default if x is zero.
func positive(name string, x, byDefault float64) (float64, error) {
	if !(x >= 0 && x <= math.MaxFloat64) {
		return 0, fmt.Errorf("%s is %g; give a positive number", name, x)
	}
	return cmp.Or(x, byDefault), nil
}

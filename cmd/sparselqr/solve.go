package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

type solveCommand struct {
	plantFlags
	goalFlags
	methodFlags
	searchFlags
	Init    string   `group:"Solver" placeholder:"FILE" help:"A stable gain to start from, in place of the LQR gain."`
	Polish  bool     `group:"Solver" help:"Also minimise the cost on the zero pattern found."`
	Tol     *float64 `group:"Solver" help:"When to stop: the residual of newton or prune (1e-6), or another method's step (1e-4)."`
	MaxIter *int     `group:"Solver" help:"The most iterations: 1000 for newton, admm and grasp, no limit to the rounds of prune, otherwise 10000."`
	outputFlags
}

func (*solveCommand) Help() string {
	return example("solve plant.mat --max-loss 2 --out gain.mat", "solve plant.mat --output-feedback --ball sensors --budget 3",
		"solve plant.mat --gamma 0.5 --polish --out gain.mat", "solve multiagent --ball block-l0 --budget 4 --free-diagonal")
}

// task is what the flags of solve and path ask for.
type task struct {
	problem  *lqr.Problem
	report   *plants.Report
	term     *sparsity.Term
	method   solvers.Method
	settings solvers.Settings
}

func (c *solveCommand) task(a *app) (*task, error) {
	t := &task{settings: solvers.Settings{Polish: c.Polish}}
	var errMethod, errTol, errIter, err error
	t.method, errMethod = c.method(a)
	t.settings.Tol, errTol = positive("--tol", c.Tol)
	t.settings.MaxIter, errIter = positive("--max-iter", c.MaxIter)
	if err := cmp.Or(errMethod, errTol, errIter, c.checkSearch(), c.check(c.Plant, c.Init, c.Weights)); err != nil {
		return nil, err
	}
	if t.problem, t.report, err = c.read(a); err != nil {
		return nil, err
	}
	if t.term, err = c.term(t.problem, c.name()); err != nil {
		return nil, err
	}
	t.settings.Goal, t.method = t.term.Goal(), c.steer(a, t.method, t.term)
	if own := t.report.Gamma; own != nil && c.Gamma == nil && c.Budget == nil && *own != t.settings.Goal.Gamma {
		a.doubt(fmt.Sprintf("the plant's own gamma, %g, is not used: this is solved for the default, %g; give --gamma to choose", *own, t.settings.Goal.Gamma))
	}
	if c.Init != "" {
		t.settings.Init, err = c.readGain(a, c.Init, t.problem)
	}
	return t, err
}

func (c *solveCommand) Run(a *app) error {
	if c.MaxLoss != nil {
		if err := c.leaveBudgetOpen("--max-loss", "use it with path and"); err != nil {
			return err
		}
	}
	t, err := c.task(a)
	if err != nil {
		return err
	}
	bar := a.progress("solving")
	t.settings.Progress = bar.iteration
	result, system, err := c.solve(a.ctx, t)
	bar.finish()
	if err != nil {
		return err
	}
	d := report.Describe(result, t.term)
	d.SetPlant(t.problem, t.report)
	if c.MaxLoss != nil {
		d.MaxLoss = new(number(*c.MaxLoss))
	}
	if err := a.deliver(d, system, c.outputFlags); err != nil || !unfinished(result) {
		return err
	}
	return errStopped
}

// solve also returns the system, if a plot needs it.
func (c *solveCommand) solve(ctx context.Context, t *task) (result *solvers.Result, system *lqr.System, err error) {
	if c.MaxLoss != nil {
		result, err = solvers.SolveWithin(ctx, t.problem, c.prune(), t.settings, c.limit())
		if err == nil && c.Plot != "" { // the search keeps its own system to itself
			system, err = lqr.NewSystem(context.WithoutCancel(ctx), t.problem)
		}
		return result, system, err
	}
	began := time.Now()
	if system, err = lqr.NewSystem(ctx, t.problem); err != nil {
		return nil, nil, err
	}
	if result, err = solvers.SolveSystem(ctx, system, t.method, t.settings); err == nil {
		result.Elapsed = time.Since(began) // with the Riccati equation
	}
	return result, system, err
}

// iteration is the callback for a solver.
func (p *progress) iteration(at solvers.Progress) {
	p.update(endless, func() string { return inWords(at) })
}

func inWords(at solvers.Progress) string {
	switch {
	case math.IsInf(at.Objective, 1):
		return fmt.Sprintf("searching, at size %g", at.Size)
	case at.Size > 0:
		return fmt.Sprintf("iteration %d, size %g, objective %.10g", at.Iterations, at.Size, at.Objective)
	}
	return fmt.Sprintf("iteration %d, objective %.10g", at.Iterations, at.Objective)
}

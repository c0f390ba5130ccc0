package main

import (
	"cmp"
	"fmt"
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
	Init    string   `group:"Solver" placeholder:"FILE" help:"A stable gain to start from, in place of the LQR gain."`
	Polish  bool     `group:"Solver" help:"Also minimise the cost on the zero pattern found."`
	Tol     *float64 `group:"Solver" help:"When to stop: newton's residual (1e-6), or another method's step (1e-4)."`
	MaxIter *int     `group:"Solver" help:"The most iterations: 1000 for newton, admm and grasp, otherwise 10000."`
	outputFlags
}

func (*solveCommand) Help() string {
	return example("solve plant.mat --gamma 0.5 --polish --out gain.mat", "solve multiagent --ball block-l0 --budget 4 --free-diagonal")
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
	if err := cmp.Or(errMethod, errTol, errIter, c.check(c.Plant, c.Init, c.Weights)); err != nil {
		return nil, err
	}
	if t.problem, t.report, err = c.read(a); err != nil {
		return nil, err
	}
	if t.term, err = c.term(t.problem, c.name()); err != nil {
		return nil, err
	}
	t.settings.Goal = t.term.Goal()
	if own := t.report.Gamma; own != nil && c.Gamma == nil && c.Budget == nil && *own != t.settings.Goal.Gamma {
		a.doubt(fmt.Sprintf("the plant's own gamma, %g, is not used: this is solved for the default, %g; give --gamma to choose", *own, t.settings.Goal.Gamma))
	}
	if c.Init != "" {
		t.settings.Init, err = readGain(a.ctx, c.Init, t.problem)
	}
	return t, err
}

func (c *solveCommand) Run(a *app) error {
	t, err := c.task(a)
	if err != nil {
		return err
	}
	began := time.Now()
	system, err := lqr.NewSystem(a.ctx, t.problem)
	if err != nil {
		return err
	}
	bar := a.progress("solving")
	t.settings.Progress = bar.iteration
	result, err := solvers.SolveSystem(a.ctx, system, t.method, t.settings)
	bar.finish()
	if err != nil {
		return err
	}
	result.Elapsed = time.Since(began) // with the Riccati equation
	d := report.Describe(result, t.term)
	d.Plant = t.report
	if err := a.deliver(d, system, c.outputFlags); err != nil || !unfinished(result) {
		return err
	}
	return errStopped
}

// iteration is the callback for a solver.
func (p *progress) iteration(at solvers.Progress) {
	p.update(endless, func() string { return fmt.Sprintf("iteration %d, objective %.10g", at.Iterations, at.Objective) })
}

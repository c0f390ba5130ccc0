package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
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

	common task // what holds for every plant
	start  plants.GainFile
}

func (*solveCommand) Help() string {
	return "PLANT may be a list: JSON Lines, or - for standard input. Each plant then gets one line of JSON.\n\n" +
		example("solve plant.mat --max-loss 2 --out gain.mat --report design.html", "solve plant.mat --output-feedback --count sensors --budget 3",
			"solve plant.mat --gamma 0.5 --polish --out gain.mat", "solve swing:10 --count links --max-loss 1")
}

// task is what the flags of solve and path ask for.
type task struct {
	problem  *lqr.Problem
	report   *plants.Report
	term     *sparsity.Term
	method   solvers.Method
	settings solvers.Settings
}

// prepare takes up the flags that do not depend on the plant.
func (c *solveCommand) prepare(a *app) (err error) {
	c.common.settings.Polish = c.Polish
	var errMethod, errTol, errIter error
	c.common.method, errMethod = c.method(a)
	c.common.settings.Tol, errTol = positive("--tol", c.Tol)
	c.common.settings.MaxIter, errIter = positive("--max-iter", c.MaxIter)
	if err := cmp.Or(errMethod, errTol, errIter, c.checkSearch(), c.check(c.Plant, c.Init, c.Weights, c.Mask)); err != nil {
		return err
	}
	if c.Init != "" {
		c.start, err = await(a.ctx, plants.OpenGain, c.Init)
	}
	warnings, errFiles := c.readFiles(a)
	a.warnOfInput(warnings...)
	return cmp.Or(err, errFiles)
}

func (c *solveCommand) task(a *app, p *lqr.Problem, plant *plants.Report) (_ *task, err error) {
	t := c.common
	t.problem, t.report = p, plant
	if t.term, err = c.term(p, plant.Names, c.name()); err != nil {
		return nil, err
	}
	a.warnOfInput(report.UnusedAgentNames(plant.Names, t.term)...)
	t.settings.Goal, t.method = t.term.Goal(), c.steer(a, t.method, t.term)
	if own := plant.Gamma; own != nil && c.Gamma == nil && c.Budget == nil && *own != t.settings.Goal.Gamma {
		a.warnOfInput(fmt.Sprintf("the plant's own gamma, %g, is not used: this is solved for the default, %g; give --gamma to choose", *own, t.settings.Goal.Gamma))
	}
	if c.Init != "" {
		var warnings []string
		t.settings.Init, warnings, err = c.start.For(p, plant.Names, c.options())
		a.warnOfInput(warnings...)
	}
	return &t, err
}

func (c *solveCommand) Run(a *app) error {
	if c.MaxLoss != nil {
		if err := c.leaveBudgetOpen("--max-loss", "use it with path and"); err != nil {
			return err
		}
	}
	if err := c.prepare(a); err != nil {
		return err
	}
	source, err := c.open(a)
	if err != nil {
		return err
	}
	defer source.close()
	bar := a.progress("solving")
	if source.only != nil {
		d, err := c.design(a, *source.only, bar.iteration)
		if bar.finish(); err != nil {
			return err
		}
		return a.deliver(d, c.outputFlags)
	}
	if err := c.refuseList(); err != nil {
		return err
	}
	a.json = true // only that holds the gains
	return source.answerEach(a, 1, func(a *app, at listed) (*report.Design, error) {
		defer bar.finish()
		return c.design(a, at, func(p solvers.Progress) {
			bar.update(endless, func() string { return fmt.Sprintf("line %d, %s", at.number, inWords(p)) })
		})
	}, nil)
}

func (c *solveCommand) design(a *app, at listed, progress func(solvers.Progress)) (*report.Design, error) {
	t, err := c.task(a, at.problem, &at.report)
	if err != nil {
		return nil, err
	}
	t.settings.Progress, t.term = progress, nil // the solver makes its own, and each is as large as six gains
	result, system, err := c.solve(a.ctx, t)
	if err != nil {
		return nil, at.report.Names.Explain(err)
	}
	term, _ := solvers.TermFor(t.problem, t.settings.Goal) // the goal has just served
	d := report.Describe(result, term)
	d.SetPlant(t.problem, t.report, system)
	d.Sampled = c.Sample != nil
	if c.MaxLoss != nil {
		d.MaxLoss = new(number(*c.MaxLoss))
	}
	return d, nil
}

// solve also returns the system, unless a search keeps that to itself.
func (c *solveCommand) solve(ctx context.Context, t *task) (result *solvers.Result, system *lqr.System, err error) {
	if c.MaxLoss != nil {
		result, err = solvers.SolveWithin(ctx, t.problem, c.prune(), t.settings, c.limit())
		return result, nil, err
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

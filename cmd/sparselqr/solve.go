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
	listFlags
	goalFlags
	familyFlags
	limitFlags
	methodFlags
	searchFlags
	Init    string   `group:"Solver" placeholder:"FILE" help:"A stable gain to start from, in place of the LQR gain."`
	Polish  bool     `group:"Solver" help:"Also minimise the cost on the zero pattern found."`
	Tol     *float64 `group:"Solver" help:"When to stop: the residual of newton or prune (1e-6), or another method's step (1e-4)."`
	MaxIter *int     `group:"Solver" help:"The most iterations: 1000 for admm, grasp and each of several solves by newton, no limit to the rounds of prune, otherwise 10000."`
	outputFlags

	common      task // what holds for every plant
	start       plants.GainFile
	sensitivity sensitivityFlag
}

func (*solveCommand) Help() string {
	return "PLANT may be a list: several files, JSON Lines, or - for standard input. Each plant then gets one line of JSON, " +
		"unless --common or --schedule asks for one design for all.\n\n" +
		example("solve plant.mat --max-loss 2 --out gain.mat --report design.html", "solve plant.mat --output-feedback --count sensors --budget 3",
			"solve plant.mat --gamma 0.5 --polish --out gain.mat", "solve swing:10 --count links --max-loss 1",
			"solve points.jsonl --common --worst-case --max-loss 2 --min-damping 0.4", "solve plant.mat --sample 0.1 --link-delay 0.2 --integrate speed --max-loss 5")
}

// task is what the flags of solve and path ask for.
type task struct {
	subject
	term     *sparsity.Term
	method   solvers.Method
	settings solvers.Settings
}

// prepare takes up the flags that do not depend on the plant.
func (c *solveCommand) prepare(a *app) (err error) {
	c.common.settings.Polish, c.common.settings.Limits = c.Polish, c.limits()
	c.reading(&c.variableFlags)
	var errMethod, errTol, errIter error
	c.common.method, errMethod = c.method(a)
	c.common.settings.Tol, errTol = positive("--tol", c.Tol)
	c.common.settings.MaxIter, errIter = positive("--max-iter", c.MaxIter)
	if err := cmp.Or(errMethod, errTol, errIter, c.checkSearch(), c.checkFamily(), c.checkLimits(), c.check(append(c.files(), c.Init, c.Weights, c.Mask)...)); err != nil {
		return err
	}
	if c.Init != "" {
		c.start, err = await(a.ctx, plants.OpenGain, c.Init)
	}
	warnings, errFiles := c.readFiles(a)
	a.warnOfInput(warnings...)
	return cmp.Or(err, errFiles)
}

func (c *solveCommand) task(a *app, of subject) (_ *task, err error) {
	t, plant := c.common, of.report
	t.subject = of
	if t.term, err = c.termOn(of, c.name()); err != nil {
		return nil, err
	}
	a.warnOfInput(report.UnusedAgentNames(plant.Names, t.term)...)
	t.settings.Goal, t.method = t.term.Goal(), c.steer(a, t.method, t.term)
	if own := plant.Gamma; own != nil && c.Gamma == nil && c.Budget == nil && *own != t.settings.Goal.Gamma {
		a.warnOfInput(fmt.Sprintf("the plant's own gamma, %g, is not used: this is solved for the default, %g; give --gamma to choose", *own, t.settings.Goal.Gamma))
	}
	if c.Init != "" {
		var warnings []string
		t.settings.Init, warnings, err = of.gainFrom(&c.start, c.Init, c.options())
		a.warnOfInput(warnings...)
	}
	return &t, err
}

// whole reads all the plants of a source, for one design.
func (c *solveCommand) whole(a *app, source *plantSource) (subject, error) {
	list, err := source.all()
	switch {
	case err != nil:
		return subject{}, err
	case !c.together() && len(list) > 1:
		return subject{}, usagef("this is a list of %d plants; add --common for one gain for all, or --schedule for one pattern", len(list))
	case !c.together():
		return c.one(a, a.take(list[0]), c.Blocks)
	}
	if err := c.checkHeader(list); err != nil {
		return subject{}, err
	}
	a.warnOfList(list)
	makeRoomFor(list[0].problem)
	return c.all(a, list, c.Blocks)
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
	if err := c.checkFamilyFiles(c.Schedule); err != nil && c.together() {
		return err
	}
	source, err := c.open(a)
	if err != nil {
		return err
	}
	defer source.close()
	bar := a.progress("solving")
	if source.only != nil || c.together() {
		of, err := c.whole(a, source)
		if err != nil {
			return err
		}
		bar.showStart()
		d, err := c.design(a, of, bar.iteration)
		if bar.finish(); err != nil {
			return err
		}
		return a.deliver(d, c.outputFlags)
	}
	if err := c.refuseList(", or ask for one design with --common or --schedule"); err != nil {
		return err
	}
	a.json = true // only that holds the gains
	return source.answerEach(a, 1, func(a *app, at listed) (*report.Design, error) {
		defer bar.finish()
		of, err := c.one(a, at, c.Blocks)
		if err != nil {
			return nil, err
		}
		return c.design(a, of, func(p solvers.Progress) {
			bar.update(endless, func() string { return at.Source() + ", " + inWords(p) })
		})
	}, nil)
}

// Above mostMarginStates, two disk margins can take longer than a solve, and more memory. Tests lower it.
var mostMarginStates = 1000

func (c *solveCommand) design(a *app, of subject, progress func(solvers.Progress)) (*report.Design, error) {
	t, err := c.task(a, of)
	if err := cmp.Or(err, c.sensitivity.checkSensitivity(of)); err != nil {
		return nil, err
	}
	t.settings.Progress, t.term = progress, nil // the solver makes its own, and each is as large as six gains
	result, system, err := c.solve(a.ctx, t)
	if err != nil {
		return nil, of.report.Names.Explain(err)
	}
	reuseRoomOf(t.problem)
	term, _ := solvers.TermFor(t.problem, t.settings.Goal) // the goal has just served
	d := report.Describe(result, term)
	of.setOn(d, system)
	d.SetLimits(t.settings.Limits)
	d.Sampled = c.Sample != nil
	if c.MaxLoss != nil {
		d.MaxLoss = new(number(*c.MaxLoss))
	}
	detail := c.detail(report.DiskMargins)
	if detail == report.DiskMargins && t.problem.States() > mostMarginStates {
		detail, d.MarginsOmitted = report.NoMargins, "the plant is very large, so the disk margins are left out; --margins or check computes them"
		d.WarnOfLostRobustness()
	}
	return d, cmp.Or(a.addMargins(d, detail), c.sensitivity.addSensitivity(d, of))
}

// solve also returns the system, unless there are several.
func (c *solveCommand) solve(ctx context.Context, t *task) (result *solvers.Result, system *lqr.System, err error) {
	switch {
	case t.family != nil && c.MaxLoss != nil:
		result, err = t.family.SolveWithin(ctx, c.prune(), t.settings, c.limit())
		return result, nil, err
	case t.family != nil:
		result, err = t.family.Solve(ctx, t.method, t.settings)
		return result, nil, err
	}
	began := time.Now()
	if system, err = lqr.NewSystem(ctx, t.problem); err != nil {
		return nil, nil, err
	}
	if c.MaxLoss != nil {
		result, err = solvers.SolveWithin(ctx, t.problem, c.prune(), t.settings, c.limit())
		return result, system, err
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

package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/solvers"
)

type pathCommand struct {
	Gammas  *string `xor:"levels" placeholder:"LO:HI:COUNT" help:"Values of gamma, log-spaced, or a list such as 0.1,0.5,2."`
	Budgets *string `xor:"levels" placeholder:"FROM:TO:STEP" help:"Budgets, best from large to small, or a list such as 40,30,25."`
	solveCommand
}

func (*pathCommand) Help() string {
	return "With no range, prune traces the whole frontier of cost against nonzeros, or against what --count names.\n\n" +
		example("path multiagent --max-loss 2 --plot frontier.png",
			"path springs:50 --penalty weighted-l1 --gammas 1e-4:0.1:50 --max-loss 3 --plot path.png", "path multiagent --budgets 140:20:10")
}

func (c *pathCommand) Run(a *app) error {
	if c.wantsHeader() && c.MaxLoss == nil {
		return usagef("a C header holds one gain; choose a point with --max-loss, or save the path as .json, .mat, .npz or .csv")
	}
	levels, err := c.levels(a)
	if err != nil {
		return err
	}
	if err := c.prepare(a); err != nil {
		return err
	}
	if err := c.checkFamilyFiles(c.Schedule); err != nil && c.together() && c.MaxLoss != nil {
		return err
	}
	source, err := c.open(a)
	if err != nil {
		return err
	}
	defer source.close()
	of, err := c.whole(a, source)
	if err != nil {
		return err
	}
	t, err := c.task(a, of)
	if err != nil {
		return err
	}
	points, errPath := c.trace(a, t, levels)
	if len(points) == 0 {
		return of.report.Names.Explain(errPath)
	}
	if missing := len(levels) - len(points); missing > 0 && c.MinMargin > 0 && errPath == nil && a.ctx.Err() == nil {
		a.warnOfInput(fmt.Sprintf("%d of the %d points are left out, since their gains miss --min-margin %g; ask for less to see them", missing, len(levels), c.MinMargin))
	}

	out := report.DescribePath(points, report.PathRequest{
		Problem: t.problem, Plant: t.report, Family: t.family, Limits: c.limits(), Term: t.term,
		MaxLoss: c.MaxLoss, Warnings: a.inputWarnings, Frontier: levels == nil, Sampled: c.Sample != nil,
	})
	if err := out.AddMargins(a.ctx, c.detail(report.DiskMargins)); a.ctx.Err() == nil {
		errPath = cmp.Or(errPath, err)
	}
	var aboutChosen []string
	if out.Chosen != nil {
		aboutChosen = out.Chosen.WarnOfLostRobustness()
	}
	errFiles := c.write(a, out) // first, as in deliver
	stopped := a.warnAboutPath(points)
	a.warn(aboutChosen...)
	if err := cmp.Or(errFiles, errPath, a.showPath(out)); err != nil {
		return err
	}
	switch {
	case stopped:
		return errStopped
	case c.MaxLoss != nil && out.Chosen == nil && c.MinMargin > 0:
		return fmt.Errorf("no point is within %g%% of the LQR cost: of those that have --min-margin %g, the cheapest loses %.4g%%; raise --max-loss, or ask for less margin",
			*c.MaxLoss, c.MinMargin, out.LeastLoss())
	case c.MaxLoss != nil && out.Chosen == nil && levels == nil:
		return fmt.Errorf("no point is within %g%% of the LQR cost: with every entry that is allowed, the loss is %.4g%%; raise --max-loss", *c.MaxLoss, out.LeastLoss())
	case c.MaxLoss != nil && out.Chosen == nil:
		return fmt.Errorf("no point is within %s%% of the LQR cost; raise --max-loss, or start at a smaller gamma or a larger budget",
			strconv.FormatFloat(*c.MaxLoss, 'f', -1, 64))
	}
	return nil
}

// showPath is show, but for JSON, which may be too long to gather first.
func (a *app) showPath(out *report.Path) error {
	if !a.json {
		return a.show(out)
	}
	if err := out.WriteJSON(a.stdout); err != nil {
		return outputError{err}
	}
	return nil
}

// trace solves at the levels or, without any, finds the frontier.
func (c *pathCommand) trace(a *app, t *task, levels []float64) ([]*solvers.Result, error) {
	bar := a.progress("path")
	bar.showStart()
	defer bar.finish()
	if levels == nil {
		t.settings.Progress = bar.iteration
		if t.family != nil {
			return t.family.Frontier(a.ctx, c.prune(), t.settings)
		}
		return solvers.Frontier(a.ctx, t.problem, c.prune(), t.settings)
	}
	t.settings.Progress = func(at solvers.Progress) {
		bar.update(float64(at.Point)/float64(len(levels)), func() string { return fmt.Sprintf("%d of %d, %s", at.Point, len(levels), inWords(at)) })
	}
	if t.family != nil {
		return t.family.Path(a.ctx, t.method, t.settings, levels)
	}
	return solvers.Path(a.ctx, t.problem, t.method, t.settings, levels)
}

// mostPointWarnings keeps a long path from burying its table in warnings.
const mostPointWarnings = 3

// warnAboutPath reports whether any point was cut short. One that ended by its
// method's own rule on the step is not, though its status may be stalled: its
// pattern stands, and polishing converged on it. A method that stops on
// the residual has no such rule.
func (a *app) warnAboutPath(points []*solvers.Result) (stopped bool) {
	warned := 0
	for _, p := range points {
		stopped = stopped || p.Polished != nil && report.Unfinished(p.Polished.Status) ||
			report.Unfinished(p.Status) && (p.Status != solvers.Stalled || solvers.Named(p.Method).Abilities().StopsOnResidual)
		if len(p.Warnings) == 0 {
			continue
		}
		if warned++; warned <= mostPointWarnings {
			a.warn(fmt.Sprintf("at %.4g: %s", p.Level, strings.Join(p.Warnings, "; ")))
		}
	}
	if warned > mostPointWarnings {
		a.warn(fmt.Sprintf("%d more points have warnings; see their status, or --json", warned-mostPointWarnings))
	}
	return stopped
}

func (c *pathCommand) write(a *app, out *report.Path) error {
	var err error
	switch {
	case out.Chosen != nil:
		err = c.save(a, out.Chosen)
	case c.MaxLoss == nil:
		err = c.Out.each(out.Save)
	}
	return cmp.Or(err, c.draw(a, out))
}

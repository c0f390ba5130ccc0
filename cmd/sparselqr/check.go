package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

type checkCommand struct {
	plantFlags
	Gain string `required:"" placeholder:"FILE" help:"A design, or any matrix file."`
	goalFlags
	Plot string `group:"Output" placeholder:"FILE" help:"Draw the pattern and the poles as .png, .svg or .pdf."`
	reportFlag
}

func (*checkCommand) Help() string {
	return "PLANT may be a list of operating points: JSON Lines, or - for standard input. Each then gets one line, and a summary follows.\n\n" +
		example("check plant.mat --gain gain.mat --report gain.html", "check plant.mat --gain gain.mat --sample 0.05", "check points.jsonl --gain gain.mat")
}

func (c *checkCommand) Run(a *app) error {
	files := outputFlags{Plot: c.Plot, reportFlag: c.reportFlag}
	if err := files.check(c.Plant, c.Gain, c.Weights, c.Mask); err != nil {
		return err
	}
	source, err := c.open(a)
	if err != nil {
		return err
	}
	defer source.close()
	gain, err := await(a.ctx, plants.OpenGain, c.Gain)
	if err != nil {
		return err
	}
	warnings, err := c.readFiles(a)
	if a.doubt(warnings...); err != nil {
		return err
	}
	assess := func(a *app, at listed) (*report.Design, error) { return c.assess(a, at, gain) }
	if source.only != nil {
		d, err := assess(a, *source.only)
		if err != nil {
			return err
		}
		return cmp.Or(a.deliver(d, files), d.Instability(c.Sample != nil))
	}

	if err := files.refuseList(); err != nil {
		return err
	}
	var summary report.Summary
	err = source.answerEach(a, assess, &summary)
	switch {
	case summary.Plants == 0, errors.As(err, new(outputError)):
	case a.json: // standard output has one answer a line, and nothing else
		fmt.Fprintln(a.stderr, summary)
	default:
		err = cmp.Or(err, a.output(fmt.Appendln(nil, summary)))
	}
	return cmp.Or(err, summary.Instability())
}

// assess also reports on a problem without an LQR solution, and on an unstable gain.
func (c *checkCommand) assess(a *app, at listed, gain plants.GainFile) (*report.Design, error) {
	p, names := at.problem, at.report.Names
	term, err := c.term(p, names, "")
	if err != nil {
		return nil, err
	}
	k, doubts, err := gain.For(p, names, c.options())
	if err != nil {
		return nil, err
	}
	a.doubt(append(doubts, report.DoubtAgents(names, term)...)...)
	var system lqr.System
	if err := system.Reset(a.ctx, p); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
		return nil, err
	}
	var loop lqr.Loop
	if err := loop.Close(&system, k); err != nil && !errors.Is(err, lqr.ErrUnstable) {
		return nil, err
	}
	assessed := solvers.Assess(&system, &loop, k, term)
	d := report.DescribeChecked(&assessed, term, c.Gamma == nil && c.Budget == nil, c.filesInWords())
	d.SetSystem(p, &at.report, &system)
	return d, nil
}

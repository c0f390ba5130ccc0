package main

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

type checkCommand struct {
	listFlags
	Gain string `required:"" placeholder:"FILE" help:"A design, or any matrix file."`
	goalFlags
	limitFlags
	outputFlags
}

func (*checkCommand) Help() string {
	return "PLANT may be a list of operating points: JSON Lines, or - for standard input. Each then gets one line, and a summary follows. " +
		"A design with K and polished_K has both judged. --out is written only if all is proved stable.\n\n" +
		example("check plant.mat --gain gain.mat --report gain.html", "check plant.mat --gain gain.mat --sample 0.05",
			"check plant.mat --gain gain.mat --out gain.h", "check points.jsonl --gain gain.mat")
}

func (c *checkCommand) Run(a *app) error {
	if err := cmp.Or(c.checkLimits(), c.check(append(c.files(), c.Gain, c.Weights, c.Mask)...)); err != nil {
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
	polished, err := gain.Polished()
	if err != nil {
		return err
	}
	warnings, err := c.readFiles(a)
	if a.warnOfInput(warnings...); err != nil {
		return err
	}
	assess := func(a *app, at listed) (*report.Design, error) {
		d, err := c.assess(a, at, gain, polished)
		if err == nil {
			if err = d.AddMargins(a.ctx, c.detail(report.CheapInputMargins)); err == nil {
				d.Judge(c.limits())
			}
		}
		return d, err
	}
	if source.only != nil {
		d, err := assess(a, a.take(*source.only))
		if err != nil {
			return err
		}
		files, unstable := c.outputFlags, d.Failure()
		if unstable != nil && len(files.Out) > 0 {
			files.Out, unstable = nil, fmt.Errorf("%w. Nothing was written to --out", unstable)
		}
		return cmp.Or(a.deliver(d, files), unstable)
	}

	if err := c.refuseList(""); err != nil {
		return err
	}
	var summary report.Summary
	err = source.answerEach(a, 1, assess, &summary)
	switch {
	case summary.Plants == 0, errors.As(err, new(outputError)):
	case a.json: // standard output has one answer a line, and nothing else
		fmt.Fprintln(a.stderr, summary)
	default:
		err = cmp.Or(err, a.output(fmt.Appendln(nil, summary)))
	}
	return cmp.Or(err, summary.Failure())
}

// assess also reports on a problem without an LQR solution, and on an unstable gain.
// The polished gain may be nil.
func (c *checkCommand) assess(a *app, at listed, gain plants.GainFile, polished *plants.GainFile) (*report.Design, error) {
	p, names := at.problem, at.report.Names
	term, err := c.term(p, names, "")
	if err != nil {
		return nil, err
	}
	k, warnings, err := gain.For(p, names, c.options())
	if err != nil {
		return nil, err
	}
	a.warnOfInput(append(warnings, report.UnusedAgentNames(names, term)...)...)
	var system lqr.System
	if err := system.Reset(a.ctx, p); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
		return nil, err
	}
	judge := func(k *mat.Dense, status string) (*report.Design, error) {
		var loop lqr.Loop
		if err := loop.Close(&system, k); err != nil && !errors.Is(err, lqr.ErrUnstable) {
			return nil, err
		}
		assessed := solvers.Assess(&system, &loop, k, term)
		d := report.DescribeChecked(&solvers.Result{Design: assessed}, term, c.Gamma == nil && c.Budget == nil, c.filesInWords())
		d.SetPlant(p, &at.report, &system)
		d.Sampled, d.SavedStatus = c.Sample != nil, solvers.Status(status)
		return d, nil
	}
	d, err := judge(k, gain.Status())
	if err != nil || polished == nil {
		return d, err
	}
	if k, _, err = polished.For(p, names, c.options()); err != nil { // its warnings are K's
		return nil, err
	}
	second, err := judge(k, polished.Status())
	if err == nil {
		d.AddPolished(second)
	}
	return d, err
}

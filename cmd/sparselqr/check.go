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
	"github.com/sparselqr/sparselqr/sparsity"
)

type checkCommand struct {
	listFlags
	Gain string `required:"" placeholder:"FILE" help:"A design, a schedule, or any matrix file."`
	goalFlags
	familyFlags
	limitFlags
	outputFlags
	sensitivityFlag
}

func (*checkCommand) Help() string {
	return "PLANT may be a list of operating points: several files, JSON Lines, or - for standard input. Each then gets one line, and a summary follows; " +
		"--common or --schedule prints one design instead. A design with K and polished_K has both judged. " +
		"--out is written only if all is proved stable, and within the limits.\n\n" +
		example("check plant.mat --gain gain.mat --report gain.html", "check plant.mat --gain gain.mat --sample 0.05",
			"check plant.mat --gain gain.mat --out gain.h", "check points.jsonl --gain gain.mat --min-damping 0.3")
}

func (c *checkCommand) Run(a *app) error {
	if err := cmp.Or(c.checkFamily(), c.checkLimits(), c.check(append(c.files(), c.Gain, c.Weights, c.Mask)...)); err != nil {
		return err
	}
	c.reading(&c.variableFlags)
	source, err := c.open(a)
	if err != nil {
		return err
	}
	defer source.close()
	gains, err := c.readGains(a)
	if err != nil {
		return err
	}
	warnings, err := c.readFiles(a)
	if a.warnOfInput(warnings...); err != nil {
		return err
	}
	var list []listed // unless it is a stream, whose bad lines do not cost the others
	if source.only != nil || c.together() || c.wantsFiles() || gains.Schedule {
		if list, err = source.all(); err != nil {
			return err
		}
		if err := gains.assign(a, list); err != nil {
			return err
		}
	}
	switch {
	case c.together():
		a.warnOfList(list)
		d, err := c.assessFamily(a, list, gains)
		if err != nil {
			return err
		}
		return c.conclude(a, d)
	case source.only != nil:
		d, err := c.assess(a, a.take(list[0]), gains)
		if err != nil {
			return err
		}
		return c.conclude(a, d)
	case c.wantsFiles():
		return c.answerWithFiles(a, list, gains)
	case list != nil:
		source = sourceOf(list)
	}
	return c.answerList(a, source, gains)
}

// readGains also refuses --common for a schedule, and --schedule for one gain.
func (c *checkCommand) readGains(a *app) (*savedGains, error) {
	file, err := await(a.ctx, plants.OpenGains, c.Gain)
	switch {
	case err != nil:
		return nil, err
	case c.Common && file.Schedule:
		return nil, usagef("%s holds a schedule, and no common gain; give --schedule in place of --common", c.Gain)
	case c.Schedule && !file.Schedule:
		return nil, usagef("%s holds one gain, and no schedule; give --common in place of --schedule", c.Gain)
	}
	return newSavedGains(c.Gain, file)
}

// passing returns the files to write, which lack --out if the design fails, and why it does.
func (c *checkCommand) passing(d *report.Design) (files outputFlags, failure error) {
	if files, failure = c.outputFlags, d.Failure(); failure != nil && len(files.Out) > 0 {
		files.Out, failure = nil, fmt.Errorf("%w. Nothing was written to --out", failure)
	}
	return files, failure
}

// conclude delivers one design, with the verdict on it.
func (c *checkCommand) conclude(a *app, d *report.Design) error {
	d.WarnOfLostRobustness()
	files, failure := c.passing(d)
	return cmp.Or(a.deliver(d, files), failure)
}

// answerList answers each plant in a line, and then gives the summary.
func (c *checkCommand) answerList(a *app, source *plantSource, gains *savedGains) error {
	var summary report.Summary
	err := source.answerEach(a, 1, func(a *app, at listed) (*report.Design, error) { return c.assess(a, at, gains) }, &summary)
	switch {
	case summary.Plants == 0, errors.As(err, new(outputError)):
	case a.json: // standard output has one answer a line, and nothing else
		fmt.Fprintln(a.stderr, summary)
	default:
		err = cmp.Or(err, a.output(fmt.Appendln(nil, summary)))
	}
	return cmp.Or(err, summary.Failure())
}

// answerWithFiles is answerList, after writing one design for all the plants to the files.
func (c *checkCommand) answerWithFiles(a *app, list []listed, gains *savedGains) error {
	quiet := a.collector() // the lines give the warnings
	quiet.warnOfList(list)
	d, err := c.assessFamily(quiet, list, gains)
	if err != nil {
		return err
	}
	d.Warnings = append(quiet.inputWarnings, d.Warnings...)
	d.WarnOfLostRobustness()
	files, failure := c.passing(d)
	errFiles, errLines := cmp.Or(files.save(a, d), files.draw(a, d)), c.answerList(a, sourceOf(list), gains)
	return cmp.Or(errFiles, failure, errLines)
}

// assess judges the gains for one plant. It also reports on a problem without an LQR
// solution, and on an unstable gain.
func (c *checkCommand) assess(a *app, at listed, gains *savedGains) (*report.Design, error) {
	of, err := c.one(a, at, c.Blocks)
	if err != nil {
		return nil, err
	}
	if of.changed {
		return c.judgeFamily(a, of, []savedGain{gains.of(at)})
	}
	var system lqr.System
	if err := system.Reset(a.ctx, at.problem); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
		return nil, err
	}
	return c.judge(a, of, &system, []savedGain{gains.of(at)}, func(k []*mat.Dense, term *sparsity.Term) (*solvers.Result, error) {
		var loop lqr.Loop
		if err := loop.Close(&system, k[0]); err != nil && !errors.Is(err, lqr.ErrUnstable) {
			return nil, err
		}
		return &solvers.Result{Design: solvers.Assess(&system, &loop, k[0], term)}, nil
	})
}

// assessFamily judges the gains on all the plants, as one design.
func (c *checkCommand) assessFamily(a *app, list []listed, gains *savedGains) (*report.Design, error) {
	if err := c.checkFamilyFiles(gains.Schedule); err != nil {
		return nil, err
	}
	if gains.Schedule && c.severalDelays() {
		return nil, usagef("--out, --plot and --report take a schedule with one value of --delay and of --link-delay; give one, or leave out the files")
	}
	of, err := c.all(a, list, c.Blocks)
	if err := cmp.Or(err, c.checkHeader(list)); err != nil {
		return nil, err
	}
	saved := []savedGain{gains.of(list[0])}
	for i := 1; gains.Schedule && i < len(list); i++ {
		saved = append(saved, gains.of(list[i]))
	}
	return c.judgeFamily(a, of, saved)
}

func (c *checkCommand) judgeFamily(a *app, of subject, saved []savedGain) (*report.Design, error) {
	return c.judge(a, of, nil, saved, func(k []*mat.Dense, term *sparsity.Term) (*solvers.Result, error) {
		return of.family.Check(a.ctx, k, term.Goal())
	})
}

// judge reports on saved gains, and on their polished ones, as measure assesses them.
func (c *checkCommand) judge(a *app, of subject, system *lqr.System, saved []savedGain,
	measure func([]*mat.Dense, *sparsity.Term) (*solvers.Result, error),
) (*report.Design, error) {
	names := of.report.Names
	term, err := c.termOn(of, "")
	if err := cmp.Or(err, c.checkSensitivity(of)); err != nil {
		return nil, err
	}
	describe := func(a *app, pick func(savedGain) *plants.GainFile) (*report.Design, error) {
		gains, warnings := make([]*mat.Dense, len(saved)), []string(nil)
		for i, own := range saved {
			if gains[i], warnings, err = of.gainFrom(pick(own), c.Gain, c.options()); err != nil {
				return nil, err
			}
		}
		a.warnOfInput(append(warnings, report.UnusedAgentNames(names, term)...)...)
		assessed, err := measure(gains, term)
		if err != nil {
			return nil, err
		}
		d := report.DescribeChecked(assessed, term, c.Gamma == nil && c.Budget == nil, c.filesInWords())
		of.setOn(d, system)
		d.Sampled, d.SavedStatus = c.Sample != nil, solvers.Status(pick(saved[0]).Status())
		return d, nil
	}
	d, err := describe(a, func(g savedGain) *plants.GainFile { return g.k })
	if err != nil {
		return nil, err
	}
	if saved[0].polished != nil {
		second, err := describe(a.collector(), func(g savedGain) *plants.GainFile { return g.polished }) // its warnings are K's
		if err != nil {
			return nil, err
		}
		d.AddPolished(second)
	}
	if err := d.AddMargins(a.ctx, c.detail(report.CheapInputMargins)); err != nil {
		return nil, err
	}
	d.Judge(c.limits())
	return d, c.addSensitivity(d, of)
}

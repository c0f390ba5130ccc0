package main

import (
	"cmp"
	"errors"

	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

type checkCommand struct {
	plantFlags
	Gain string `required:"" placeholder:"FILE" help:"A design, or any matrix file."`
	goalFlags
	Plot string `group:"Output" placeholder:"FILE" help:"Draw the pattern and the poles as .png or .svg."`
}

func (*checkCommand) Help() string {
	return example("check plant.mat --gain gain.mat --plot gain.png", "check plant.mat --gain gain.mat --sample 0.05")
}

func (c *checkCommand) Run(a *app) error {
	if err := checkPlot(c.Plot, c.Plant, c.Gain, c.Weights); err != nil {
		return err
	}
	p, plant, err := c.read(a)
	if err != nil {
		return err
	}
	term, err := c.term(p, "")
	if err != nil {
		return err
	}
	k, err := c.readGain(a, c.Gain, p)
	if err != nil {
		return err
	}
	// A problem without an LQR solution, and an unstable gain, are still reported.
	var system lqr.System
	if err := system.Reset(a.ctx, p); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
		return err
	}
	var loop lqr.Loop
	if err := loop.Close(&system, k); err != nil && !errors.Is(err, lqr.ErrUnstable) {
		return err
	}
	assessed := solvers.Assess(&system, &loop, k, term)
	d := report.DescribeChecked(&assessed, term, c.Gamma == nil && c.Budget == nil, c.Weights)
	d.SetPlant(p, plant)
	return cmp.Or(a.deliver(d, &system, outputFlags{Plot: c.Plot}), d.Instability(c.Sample != nil))
}

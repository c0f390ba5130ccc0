package main

import (
	"fmt"
	"math"

	"github.com/sparselqr/sparselqr/solvers"
)

type checkCommand struct {
	plantFlags
	Gain string `required:"" placeholder:"FILE" help:"A design, or any matrix file."`
	goalFlags
	Plot string `group:"Output" placeholder:"FILE" help:"Draw the pattern and the poles as .png or .svg."`
}

func (*checkCommand) Help() string { return example("check plant.mat --gain gain.mat --plot gain.png") }

func (c *checkCommand) Run(a *app) error {
	if err := checkPlot(c.Plot, c.Plant, c.Gain, c.Weights); err != nil {
		return err
	}
	p, report, err := c.read()
	if err != nil {
		return err
	}
	goal, err := c.goal(p, "")
	if err != nil {
		return err
	}
	k, err := readGain(c.Gain, p)
	if err != nil {
		return err
	}
	assessed, err := solvers.Check(a.ctx, p, k, goal)
	if err != nil {
		return err
	}
	d := describe(assessed, goal)
	d.Plant = report
	if math.IsNaN(assessed.LQRCost) {
		d.Warnings = append(d.Warnings, "the problem has no LQR solution to compare with; solve says why")
	}
	term, _ := solvers.TermFor(p, goal) // the goal has been checked
	switch used := term.Value(k); {
	case math.IsInf(used, 1):
		d.Warnings = append(d.Warnings, "the gain uses forbidden entries")
	case goal.Ball != "" && used > goal.Budget:
		d.Warnings = append(d.Warnings, fmt.Sprintf("the gain is over the budget, with %.6g against %g", used, goal.Budget))
	}
	if err := a.deliver(d, p, outputFlags{Plot: c.Plot}); err != nil || d.Stable {
		return err
	}
	return fmt.Errorf("the gain is unstable: a pole has the real part %.4g, which is not below zero by more than round-off; check that it is for u = −Kx, or design one with solve", d.Abscissa)
}

package main

import (
	"fmt"
	"math"

	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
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
	p, report, err := c.read(a)
	if err != nil {
		return err
	}
	goal, err := c.goal(p, "")
	if err != nil {
		return err
	}
	k, err := readGain(a.ctx, c.Gain, p)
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
	c.stateGoal(d, term)
	switch used := term.Value(k); {
	case math.IsInf(used, 1):
		d.Warnings = append(d.Warnings, "the gain uses forbidden entries")
	case goal.Ball != "" && used > goal.Budget:
		d.Warnings = append(d.Warnings, fmt.Sprintf("the gain is over the budget, with %.6g against %g", used, goal.Budget))
	}
	if err := a.deliver(d, p, outputFlags{Plot: c.Plot}); err != nil || d.Stable {
		return err
	}
	if d.Unproved {
		return fmt.Errorf("not stable: cannot be proved. The computed poles lie left of the axis (abscissa %.4g), but round-off could hide one on it or beyond; rescale the states, or design a gain with more margin with solve", d.Abscissa)
	}
	return fmt.Errorf("the gain is unstable: a pole has the real part %.4g, which is not below zero by more than round-off; check that it is for u = −Kx, or design one with solve", d.Abscissa)
}

// yardstick is the goal behind the objective and residual of a checked gain.
// Unlike a solver's gain, that one may have been made for any other.
type yardstick struct {
	Penalty sparsity.PenaltyName `json:"penalty,omitempty"`
	Ball    sparsity.BallName    `json:"ball,omitempty"`
	// Assumed is set where no γ or budget was given. The text then leaves the
	// objective and residual out, and JSON has them for the default γ.
	Assumed       bool   `json:"goal_assumed"`
	JudgedAgainst string `json:"judged_against"`
}

func (c *checkCommand) stateGoal(d *design, term *sparsity.Term) {
	goal, assumed := term.Goal(), c.Gamma == nil && c.Budget == nil
	var words string
	if goal.Ball != "" {
		d.Budget, words = &goal.Budget, fmt.Sprintf("%s with the budget %g", term, goal.Budget)
	} else {
		d.Gamma, words = &goal.Gamma, fmt.Sprintf("%s with gamma %g", term, goal.Gamma)
	}
	if assumed {
		words += " (the default, since none was given)"
	}
	if goal.FreeDiagonal {
		words += ", a free diagonal"
	}
	if c.Weights != "" {
		words += ", the weights in " + c.Weights
	}
	if goal.Reweights != 0 {
		words += ", before any reweighting"
	}
	d.yardstick = &yardstick{goal.Penalty, goal.Ball, assumed, words}
}

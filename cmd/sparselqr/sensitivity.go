package main

import (
	"errors"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/plants"
)

type sensitivityFlag struct {
	Sensitivity bool `group:"Output" help:"Add the gradient of the cost with respect to the plant's matrices, and name the entries that matter most."`
}

// singleSolveCommand is solve with the flags that path, which embeds it too, does not take.
type singleSolveCommand struct {
	solveCommand
	sensitivityFlag
}

func (c *singleSolveCommand) Run(a *app) error {
	c.sensitivity = c.sensitivityFlag
	return c.solveCommand.Run(a)
}

// checkSensitivity refuses, before any long work, a subject whose matrices are not the user's own.
func (f sensitivityFlag) checkSensitivity(of subject) error {
	if f.Sensitivity && of.changed {
		return errors.New("--sensitivity is not computed with delays or integrals; leave it out, or model those by further states of the plant")
	}
	return nil
}

func (f sensitivityFlag) addSensitivity(d *report.Design, of subject) error {
	switch {
	case !f.Sensitivity:
		return nil
	case of.family != nil:
		return d.AddSensitivity(of.family.Reports)
	}
	return d.AddSensitivity([]plants.Report{*of.report})
}

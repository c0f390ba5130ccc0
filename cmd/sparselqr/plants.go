package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/plants"
)

type plantsCommand struct {
	Name string `arg:"" optional:"" help:"A built-in name such as springs:50, or a file to convert."`
	Out  string `placeholder:"FILE" help:"Write the plant as .json, .mat or .npz, or without an extension as a folder of CSV files."`
	variableFlags
}

func (*plantsCommand) Help() string { return example("plants", "plants springs:20 --out springs.mat") }

type catalogue struct {
	Plants      []plants.Builtin `json:"plants"`
	Checkpoints []string         `json:"checkpoints"`
}

func (c catalogue) print(w io.Writer) {
	t := table(w)
	for _, p := range c.Plants {
		fmt.Fprintf(t, "%s\t%s\n", p.Name, p.Description)
	}
	_ = t.Flush()
	fmt.Fprintf(w, "\nEmbedded checkpoints: %s\n", strings.Join(c.Checkpoints, ", "))
}

type plantSummary struct {
	Name    string         `json:"name"`
	States  int            `json:"states"`
	Inputs  int            `json:"inputs"`
	Outputs int            `json:"outputs,omitempty"`
	Dt      float64        `json:"dt,omitempty"`
	Out     string         `json:"out,omitempty"`
	Plant   *plants.Report `json:"plant"`
	plants.Names
	Warnings report.Warnings `json:"warnings,omitempty"`
}

func (s plantSummary) print(w io.Writer) {
	fmt.Fprintf(w, "%s has %d states and %d inputs", s.Name, s.States, s.Inputs)
	if s.Outputs > 0 {
		fmt.Fprintf(w, ", and %d outputs to feed back", s.Outputs)
	}
	if s.Dt > 0 {
		fmt.Fprintf(w, ", with the sample time %g", s.Dt)
	}
	fmt.Fprintf(w, "\n%v\n", s.Plant)
	if s.Out != "" {
		fmt.Fprintln(w, "wrote", s.Out)
	}
}

func (c *plantsCommand) Run(a *app) error {
	if c.Name == "" {
		if c.Out != "" {
			return usagef("--out needs a plant to write; name one, as in: plants multiagent --out %s", c.Out)
		}
		return a.show(catalogue{plants.Builtins(), checkpoints.Embedded()})
	}
	p, report, err := (&plantFlags{c.Name, c.variableFlags}).read(a)
	if err != nil {
		return err
	}
	if filepath.Ext(c.Out) != "" {
		err = atomicfile.CheckWritable(c.Out, c.Name)
	}
	if err == nil && c.Out != "" {
		err = plants.SaveNamed(c.Out, p, report.Names)
	}
	if err != nil {
		return err
	}
	m, columns := p.Dims()
	summary := plantSummary{Name: c.Name, States: p.States(), Inputs: m, Dt: p.Dt, Out: c.Out, Plant: report, Names: report.Names, Warnings: a.doubts}
	if p.C != nil {
		summary.Outputs = columns
	}
	return a.show(summary)
}

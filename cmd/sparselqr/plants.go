package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/plants"
)

type plantsCommand struct {
	Name string   `arg:"" optional:"" help:"A built-in name such as springs:50, or a file to convert."`
	Out  fileList `placeholder:"FILE" help:"Write the plant as .json, .mat or .npz, or without an extension as a folder of CSV files. Repeat it for several."`
	variableFlags
}

func (*plantsCommand) Help() string { return example("plants", "plants springs:20 --out springs.mat") }

type catalogue struct {
	Plants      []plants.Builtin `json:"plants"`
	Checkpoints []string         `json:"checkpoints"`
}

func (c catalogue) Print(w io.Writer) {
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
	Out     string         `json:"out,omitempty"` // the last of Files
	Files   []string       `json:"files,omitempty"`
	Plant   *plants.Report `json:"plant"`
	plants.Names
	Warnings report.Warnings `json:"warnings,omitempty"`
}

func (s plantSummary) Print(w io.Writer) {
	fmt.Fprintf(w, "%s has %d states and %d inputs", s.Name, s.States, s.Inputs)
	if s.Outputs > 0 {
		fmt.Fprintf(w, ", and %d outputs to feed back", s.Outputs)
	}
	if s.Dt > 0 {
		fmt.Fprintf(w, ", with the sample time %g", s.Dt)
	}
	fmt.Fprintf(w, "\n%v\n", s.Plant)
	for _, path := range s.Files {
		fmt.Fprintln(w, "wrote", path)
	}
}

func (c *plantsCommand) Run(a *app) error {
	if c.Name == "" {
		if len(c.Out) > 0 {
			return usagef("--out needs a plant to write; name one, as in: plants multiagent --out %s", c.Out[0])
		}
		return a.show(catalogue{plants.Builtins(), checkpoints.Embedded()})
	}
	p, report, err := (&plantFlags{c.Name, c.variableFlags}).read(a)
	if err != nil {
		return err
	}
	for _, path := range c.Out {
		if err == nil && filepath.Ext(path) != "" {
			err = atomicfile.CheckWritable(path, c.Name)
		}
	}
	if err == nil {
		err = c.Out.each(func(path string) error { return plants.SaveNamed(path, p, report.Names) })
	}
	if err != nil {
		return err
	}
	m, columns := p.Dims()
	summary := plantSummary{Name: c.Name, States: p.States(), Inputs: m, Dt: p.Dt, Plant: report, Names: report.Names, Warnings: a.inputWarnings}
	for _, path := range c.Out {
		summary.Out, summary.Files = path, append(summary.Files, path)
	}
	if p.C != nil {
		summary.Outputs = columns
	}
	return a.show(summary)
}

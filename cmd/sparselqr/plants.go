package main

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/plants"
)

type plantsCommand struct {
	Name string   `arg:"" optional:"" help:"A built-in name such as springs:50, or a file to convert."`
	Out  fileList `placeholder:"FILE" help:"Write the plant as .json, .mat or .npz, or without an extension as a folder of CSV files; a list, as .jsonl. Repeat it for several."`
	variableFlags
}

func (*plantsCommand) Help() string { return example("plants", "plants springs:20 --out springs.mat") }

type catalogue struct {
	Plants      []plants.Builtin `json:"plants"`
	Lists       []plants.Builtin `json:"lists"`
	Checkpoints []string         `json:"checkpoints"`
}

func (c catalogue) Print(w io.Writer) {
	t := table(w)
	for _, p := range slices.Concat(c.Plants, c.Lists) {
		fmt.Fprintf(t, "%s\t%s\n", p.Name, p.Description)
	}
	_ = t.Flush()
	fmt.Fprintf(w, "\nEmbedded checkpoints: %s\n", strings.Join(c.Checkpoints, ", "))
}

type plantSummary struct {
	Name    string         `json:"name"`
	Plants  int            `json:"plants,omitempty"` // in a list; the other fields are then of the first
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
	if s.Plants > 0 {
		s.Name += fmt.Sprintf(" is a list of %d plants, of which the first", s.Plants)
	}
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
		return a.show(catalogue{plants.Builtins(), plants.BuiltinLists(), checkpoints.Embedded()})
	}
	opts := c.options()
	// JSON Lines keeps a plant's outputs and its delay.
	opts.Outputs = len(c.Out) > 0 && !slices.ContainsFunc(c.Out, func(path string) bool { return !hasExtension(path, ".jsonl") })
	opts.Delays = opts.Outputs
	list, reports, err := plants.ReadAllContext(a.ctx, c.Name, opts)
	if err != nil {
		return err
	}
	p, report := list[0], &reports[0]
	if len(list) > 1 {
		a.warnOfInput(plants.CompareReports(reports)...)
	} else {
		a.warnOfInput(report.Warnings...)
	}
	for _, path := range c.Out {
		if len(list) > 1 && !hasExtension(path, ".jsonl") {
			return fmt.Errorf("cannot write %s: %s is a list of %d plants; end the name in .jsonl", path, c.Name, len(list))
		}
		if err == nil && filepath.Ext(path) != "" {
			err = atomicfile.CheckWritable(path, c.Name)
		}
	}
	if err == nil {
		err = c.Out.each(func(path string) error {
			if hasExtension(path, ".jsonl") {
				return plants.SaveAll(path, list, reports)
			}
			return plants.SaveNamed(path, p, report.Names)
		})
	}
	if err != nil {
		return err
	}
	m, columns := p.Dims()
	summary := plantSummary{Name: c.Name, States: p.States(), Inputs: m, Dt: p.Dt, Plant: report, Names: report.Names, Warnings: a.inputWarnings}
	for _, path := range c.Out {
		summary.Out, summary.Files = path, append(summary.Files, path)
	}
	if len(list) > 1 {
		summary.Plants = len(list)
	}
	if p.C != nil {
		summary.Outputs = columns
	}
	return a.show(summary)
}

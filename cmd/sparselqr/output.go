package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/header"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/datafile"
)

// fileList is the value of a flag that may be repeated.
type fileList []string

// Decode is called by kong, once for each file. Unlike kong's own lists, it leaves commas alone.
func (l *fileList) Decode(ctx *kong.DecodeContext) error {
	path, err := popValue(ctx)
	if path != "" && !slices.Contains(*l, path) {
		*l = append(*l, path)
	}
	return err
}

// each calls do for every file, even after a failure, and returns the first error.
func (l fileList) each(do func(path string) error) (err error) {
	for _, path := range l {
		err = cmp.Or(err, do(path))
	}
	return err
}

// outputFlags name the files to write.
type outputFlags struct {
	Out     fileList `group:"Output" placeholder:"FILE" help:"Write the result as .json, .mat, .npz or .csv, or the controller as a C header, .h. Repeat it for several files."`
	Plot    fileList `group:"Output" placeholder:"FILE" help:"Draw it as .png, .svg or .pdf."`
	Report  fileList `group:"Output" placeholder:"FILE.html" help:"Explain it on one page, with the modes and time responses beside LQR's."`
	CName   string   `name:"c-name" group:"Output" placeholder:"sparselqr_step" help:"For a .h file: the name of the C function."`
	CFloat  bool     `name:"c-float" group:"Output" help:"For a .h file: compute in float, if the rounded gain is proved stable too."`
	Margins bool     `group:"Output" help:"Compute the disk margin and each input's gain, phase and delay margins, however long that takes."`
}

// detail returns the margins to compute, for a command that would compute the usual ones.
func (f *outputFlags) detail(usual report.Detail) report.Detail {
	switch {
	case f.Margins:
		return report.AllMargins
	case len(f.Report) > 0:
		return report.CheapInputMargins
	}
	return usual
}

func (f *outputFlags) header() header.Options { return header.Options{Name: f.CName, Float: f.CFloat} }

func isHeader(path string) bool { return hasExtension(path, header.Extension) }

func (f *outputFlags) wantsHeader() bool { return slices.ContainsFunc(f.Out, isHeader) }

// check finds out before the work whether the files can be written.
func (f *outputFlags) check(inputs ...string) error {
	if !f.wantsHeader() && f.header() != (header.Options{}) {
		return usagef("--c-name and --c-float shape a C header; add --out FILE.h, or leave them out")
	}
	if err := f.header().Check(); err != nil {
		return usagef("--c-name: %w", err)
	}
	inputs = inputFiles(inputs)
	return cmp.Or(
		f.Out.each(func(path string) error { return checkOut(path, inputs) }),
		f.Report.each(func(path string) error { return report.CheckPage(path, inputs...) }),
		f.Plot.each(func(path string) error { return plots.Check(path, inputs...) }))
}

func checkOut(path string, inputs []string) error {
	if isHeader(path) {
		return atomicfile.CheckWritable(path, inputs...)
	}
	err := datafile.Check(path, inputs...)
	if errors.Is(err, datafile.ErrFormat) {
		return fmt.Errorf("%w, or in .h for a C header", err)
	}
	return err
}

func (f *outputFlags) wantsFiles() bool { return len(f.Out)+len(f.Plot)+len(f.Report) > 0 }

// checkFamilyFiles refuses the files that cannot hold one design for several plants.
func (f *outputFlags) checkFamilyFiles(schedule bool) error {
	if schedule && slices.ContainsFunc(f.Out, func(path string) bool { return hasExtension(path, ".csv") }) {
		return usageError{report.ErrScheduleAsCSV}
	}
	return nil
}

// checkHeader refuses one header for plants that run at different periods.
func (f *outputFlags) checkHeader(list []listed) error {
	if difference := differentPeriods(list); difference != "" && f.wantsHeader() {
		return fmt.Errorf("%s, and a C header has one sample time; save the design as .json, and write a header for the plants of each period with check --gain", difference)
	}
	return nil
}

// refuseList refuses files for a list of plants. The message ends with any other remedy.
func (f *outputFlags) refuseList(otherwise string) error {
	if f.wantsFiles() {
		return usagef("--out and --plot take one plant, as does --report; for several, redirect standard output%s", otherwise)
	}
	return nil
}

// save writes a design to each --out.
func (f *outputFlags) save(a *app, d *report.Design) error {
	return f.Out.each(func(path string) error {
		if isHeader(path) {
			return d.SaveHeader(path, f.header(), a.commandLine())
		}
		return d.Save(path)
	})
}

// drawable is a design or a path.
type drawable interface {
	Plot(path string) error
	Report(path string, origin report.Origin) error
}

// draw writes each --plot and --report.
func (f *outputFlags) draw(a *app, result drawable) error {
	return cmp.Or(f.Plot.each(result.Plot), f.Report.each(func(path string) error { return result.Report(path, a.commandLine()) }))
}

func checkPlot(path string, inputs ...string) error {
	if path == "" {
		return nil
	}
	return plots.Check(path, inputFiles(inputs)...)
}

// inputFiles drops empty names, and the variable of "file.mat:K".
func inputFiles(names []string) (files []string) {
	for _, name := range names {
		if _, err := os.Stat(name); err != nil {
			name = name[:max(strings.LastIndex(name, ":"), 0)]
		}
		if name != "" {
			files = append(files, name)
		}
	}
	return files
}

package main

import (
	"errors"
	"fmt"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/report/header"
)

// headerFlags shape the C function of --out FILE.h.
type headerFlags struct {
	CName  string `name:"c-name" group:"Output" placeholder:"sparselqr_step" help:"For a .h file: the name of the C function."`
	CFloat bool   `name:"c-float" group:"Output" help:"For a .h file: compute in float, if the rounded gain is proved stable too."`
}

func (f *headerFlags) header() header.Options { return header.Options{Name: f.CName, Float: f.CFloat} }

func (f *outputFlags) wantsHeader() bool { return hasExtension(f.Out, header.Extension) }

// checkOut finds out before the work whether --out can be written.
func (f *outputFlags) checkOut(inputs []string) error {
	switch {
	case f.wantsHeader():
		if err := f.header().Check(); err != nil {
			return usagef("--c-name: %w", err)
		}
		return atomicfile.CheckWritable(f.Out, inputs...)
	case f.headerFlags != headerFlags{}:
		return usagef("--c-name and --c-float shape a C header; add --out FILE.h, or leave them out")
	case f.Out != "":
		err := datafile.Check(f.Out, inputs...)
		if errors.Is(err, datafile.ErrFormat) {
			return fmt.Errorf("%w, or in .h for a C header", err)
		}
		return err
	}
	return nil
}

// save writes a design to --out.
func (f *outputFlags) save(d *report.Design) error {
	if f.wantsHeader() {
		return d.SaveHeader(f.Out, f.header())
	}
	return d.Save(f.Out)
}

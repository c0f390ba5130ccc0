package main

import (
	"fmt"
	"math"

	"github.com/sparselqr/sparselqr/plants"
)

// plantFlags name a plant and say how to read it.
type plantFlags struct {
	Plant string `arg:"" help:"A file (.mat, .npz, .json or a .m script), a folder of CSV files, or a built-in name such as multiagent or springs:50."`
	variableFlags
}

// listFlags name the plants of a command that takes several files.
type listFlags struct {
	plantFlags
	More []string `arg:"" optional:"" help:"Further plants, which make a list with the first."`
}

func (f *listFlags) files() []string { return append([]string{f.Plant}, f.More...) }

// variableFlags say how to take a file's variables.
type variableFlags struct {
	Var    map[string]string `mapsep:"none" placeholder:"NAME=VALUE" group:"Plant" help:"Take a matrix from another variable (A=a_mat), or set it (R=1)."`
	Ignore []string          `placeholder:"NAME" group:"Plant" help:"Pass over a variable, such as Ts, E or N."`

	Sample         *period `placeholder:"H" group:"Plant" help:"Sample a continuous plant and its cost, with the input held for H seconds."`
	OutputFeedback bool    `group:"Plant" help:"Feed back the plant's outputs, u = −KCx. Otherwise C is ignored."`

	delays, outputs bool // are read for a command that designs for them
}

// period is a sampling period. Zero is refused, since the library would take it for none.
type period float64

// Validate is called by kong.
func (h *period) Validate() error {
	if h != nil && (!(*h > 0) || math.IsInf(float64(*h), 1)) {
		return fmt.Errorf("the period is %g; give a positive number of seconds, or leave it out", *h)
	}
	return nil
}

func (f *variableFlags) options() plants.Options {
	return plants.Options{
		Vars: f.Var, Ignore: f.Ignore, OutputFeedback: f.OutputFeedback, Sample: float64(valueOr(f.Sample, 0)), Delays: f.delays, Outputs: f.outputs,
	}
}

func valueOr[T any](given *T, byDefault T) T {
	if given == nil {
		return byDefault
	}
	return *given
}

// positive returns a flag's value, or the zero that the library takes for its default.
func positive[T int | float64](flag string, given *T) (T, error) {
	if given == nil || *given > 0 {
		return valueOr(given, 0), nil
	}
	return 0, fmt.Errorf("%s is %v; give a positive number, or leave it out", flag, *given)
}

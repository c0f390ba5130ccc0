package plants

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// GainFile is a gain with the names and the kind of plant that its file gives.
type GainFile struct{ file matrixFile }

// OpenGain reads what [ReadGain] does, to be fitted to any number of plants.
func OpenGain(path string) (GainFile, error) {
	file, err := openMatrix(path, false, "K")
	return GainFile{file}, err
}

// Polished returns the second gain of a design that holds two: the polished_K beside K. It
// is nil if there is none, or if the path named the variable to read.
func (g GainFile) Polished() (*GainFile, error) {
	second, found := g.sibling("polished_K")
	if _, name := splitVariable(g.file.path); !found || name != "" || second.Name == g.file.variable {
		return nil, nil //nolint:nilnil // one gain is no error
	}
	if value, err := second.Load(); err == nil && !value.IsText && len(value.Data) == 0 {
		return nil, nil //nolint:nilnil // MATLAB leaves an unused field empty
	}
	file, err := loadMatrix(g.file.path, second, g.file.beside, false)
	if err != nil {
		return nil, err
	}
	file.path += ":" + second.Name
	return &GainFile{file}, nil
}

// Status returns the solver's status that a saved design gives for this gain, or "".
func (g GainFile) Status() string {
	name := map[string]string{"K": "status", "polished_K": "polished_status"}[leaf(g.file.variable)]
	if v, found := g.sibling(name); found && name != "" {
		if value, err := v.Load(); err == nil {
			return value.Text
		}
	}
	return ""
}

func (g GainFile) sibling(name string) (vars.Var, bool) {
	for _, v := range g.file.beside {
		if leaf(v.Name) == name {
			return v, true
		}
	}
	return vars.Var{}, false
}

// For returns the gain for a problem that was read with opts, as [Fit] does. Where both
// the file and the plant have names, rows and columns are matched by name, and names
// that do not match are an error.
//
// If the file is a design that the command saved, For warns where that was made for another
// kind of plant: in time, or in what the gain feeds back. A continuous design
// with Options.Sample draws no warning, since that asks if it survives sampling.
func (g GainFile) For(p *lqr.Problem, names Names, opts Options) (k *mat.Dense, warnings []string, err error) {
	var differences []string
	if _, isDesign := scalar(g.file.beside, "lqr_cost"); isDesign {
		differences = mismatches(g.file.beside, p, opts)
	}
	file, err := g.file.fit(p.Dims())
	if err == nil {
		k, err = file.arranged(names, []axis{names.inputAxis()}, []axis{names.columnAxis(p)})
	}
	if err != nil {
		return nil, nil, fmt.Errorf("the gain in %s: %w%s", g.file.path, err, strings.Join(append([]string{""}, differences...), ". It "))
	}
	for _, difference := range differences {
		warnings = append(warnings, fmt.Sprintf("the gain in %s %s", g.file.path, difference))
	}
	return k, warnings, nil
}

// mismatches says how a saved design's plant differs in kind from p.
func mismatches(design []vars.Var, p *lqr.Problem, opts Options) (differences []string) {
	const samePeriod = 1e-6 // relative; a period may have been typed with few digits
	switch dt, _ := scalar(design, "dt"); {
	case math.Abs(dt-p.Dt) <= samePeriod*p.Dt, dt == 0 && opts.Sample != 0:
	case dt == 0:
		differences = append(differences, fmt.Sprintf("was designed in continuous time, but this plant has the sample time %g; check that they belong together", p.Dt))
	case p.Dt == 0:
		differences = append(differences, fmt.Sprintf("was designed for the sample time %g, but here acts in continuous time; to run it at that period, pass Options.Sample %[1]g", dt))
	default:
		differences = append(differences, fmt.Sprintf("was designed for the sample time %g, but here runs at %g; check that this is meant", dt, p.Dt))
	}
	switch outputs, _ := scalar(design, "output_feedback"); {
	case outputs != 0 && p.C == nil:
		differences = append(differences, "was designed to feed back outputs, but here acts on the states; pass Options.OutputFeedback")
	case outputs == 0 && p.C != nil:
		differences = append(differences, "was designed to feed back states, but here acts on the outputs; leave out Options.OutputFeedback")
	}
	return differences
}

// scalar returns the number of that name, if there is one.
func scalar(all []vars.Var, name string) (x float64, found bool) {
	for _, v := range all {
		if leaf(v.Name) != name {
			continue
		}
		if value, err := v.Load(); err == nil && len(value.Data) == 1 {
			return value.Data[0], true
		}
	}
	return 0, false
}

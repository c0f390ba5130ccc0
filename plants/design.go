package plants

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// GainFile is a gain with the names and the kind of plant that its file gives.
type GainFile struct{ file matrixFile }

// OpenGain reads what [ReadGain] does, to be fitted to any number of plants. It refuses
// a schedule of several gains; see [OpenGains].
func OpenGain(path string) (GainFile, error) {
	gains, err := OpenGains(path)
	if err != nil {
		return GainFile{}, err
	}
	if count := len(gains.Each); count > 1 {
		return GainFile{}, fmt.Errorf("%s holds a schedule, with a gain for each of %d plants, where one gain is needed; save one slice of it", path, count)
	}
	return gains.Each[0], nil
}

// Polished returns the second gain of a design that holds two: the polished_K beside K. It
// is nil if there is none, or if the path named the variable to read.
func (g GainFile) Polished() (*GainFile, error) {
	second := g.file.sibling("polished_K")
	if _, name := splitVariable(g.file.path); second.isEmpty() || name != "" || second.name == g.file.variable {
		return nil, nil //nolint:nilnil // one gain is no error
	}
	file, err := loadMatrix(g.file.path, second, g.file.beside, false)
	if err != nil {
		return nil, err
	}
	file.path += ":" + second.name
	return &GainFile{file}, nil
}

// Status returns the solver's status that a saved design gives for this gain, or "".
func (g GainFile) Status() string {
	if name, ok := map[string]string{"K": "status", "polished_K": "polished_status"}[leaf(g.file.variable)]; ok {
		return g.file.sibling(name).Text
	}
	return ""
}

// Recorded returns the numbers of a variable beside the gain, such as a saved design's "delay", or nil.
func (g GainFile) Recorded(name string) []float64 {
	if v := g.file.sibling(name); v.err == nil && len(v.Data) > 0 {
		return v.Data
	}
	return nil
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
	if _, isDesign := g.file.sibling("lqr_cost").number(); isDesign {
		differences = g.mismatches(p, opts)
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
func (g GainFile) mismatches(p *lqr.Problem, opts Options) (differences []string) {
	const samePeriod = 1e-6 // relative; a period may have been typed with few digits
	switch dt, _ := g.file.sibling("dt").number(); {
	case math.Abs(dt-p.Dt) <= samePeriod*p.Dt, dt == 0 && opts.Sample != 0:
	case dt == 0:
		differences = append(differences, fmt.Sprintf("was designed in continuous time, but this plant has the sample time %g; check that they belong together", p.Dt))
	case p.Dt == 0:
		differences = append(differences, fmt.Sprintf("was designed for the sample time %g, but here acts in continuous time; to run it at that period, pass Options.Sample %[1]g", dt))
	default:
		differences = append(differences, fmt.Sprintf("was designed for the sample time %g, but here runs at %g; check that this is meant", dt, p.Dt))
	}
	switch outputs, _ := g.file.sibling("output_feedback").number(); {
	case outputs != 0 && p.C == nil:
		differences = append(differences, "was designed to feed back outputs, but here acts on the states; pass Options.OutputFeedback")
	case outputs == 0 && p.C != nil:
		differences = append(differences, "was designed to feed back states, but here acts on the outputs; leave out Options.OutputFeedback")
	}
	return differences
}

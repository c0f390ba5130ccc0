package plants

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// Save writes a problem so that [Load] returns it exactly; one with a C needs
// [Read] and Options.OutputFeedback. The extension
// chooses the format: .mat, .npz or .json; a path without one becomes a folder
// of CSV files. A failure leaves no partial file.
func Save(path string, p *lqr.Problem) error { return SaveNamed(path, p, Names{}) }

// SaveNamed is [Save] with names, which [Read] returns in its report.
func SaveNamed(path string, p *lqr.Problem, names Names) error {
	if !isWhole(p) {
		return fmt.Errorf("cannot write %s: the problem needs both A and B", path)
	}
	return datafile.WriteAll(path, append(entries(p), names.entries()...))
}

// SaveAll writes what [ReadAll] returned as JSON Lines, each plant with the names, id, gamma,
// delay and outputs of its report. A plant with a delay is written as it was before Options.Sample.
// A failure leaves no partial file.
func SaveAll(path string, problems []*lqr.Problem, reports []Report) error {
	if len(problems) == 0 || len(reports) != len(problems) {
		return fmt.Errorf("cannot write %s: there are %d plants and %d reports; give at least one plant, and a report for each", path, len(problems), len(reports))
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		for i, p := range problems {
			if !isWhole(p) {
				return fmt.Errorf("plant %d needs both A and B", i+1)
			}
			if err := jsonfile.WriteLine(w, reports[i].ID, reports[i].entries(p)); err != nil {
				return err
			}
		}
		return nil
	})
}

func isWhole(p *lqr.Problem) bool {
	return p != nil && p.A != nil && p.B != nil && !p.A.IsEmpty() && !p.B.IsEmpty()
}

// entries lists the parts of a problem, and what its report holds of the plant.
func (r Report) entries(p *lqr.Problem) []vars.Entry {
	delays := slices.Clone(r.InputDelay)
	if delays != nil {
		p = cmp.Or(r.Continuous, p)
	}
	list := append(entries(p), r.Names.entries()...)
	for i := 0; i < len(delays) && p.Dt > 0; i++ {
		delays[i] = math.Round(delays[i] / p.Dt)
	}
	if delays != nil {
		list = append(list, vars.Vector("InputDelay", delays))
	}
	if r.Outputs != nil {
		list = append(list, r.Outputs.entries(p.C != nil)...)
	}
	if r.Gamma != nil {
		list = append(list, vars.Scalar("gamma", *r.Gamma))
	}
	return list
}

// entries lists the parts that a problem has.
func entries(p *lqr.Problem) []vars.Entry {
	var list []vars.Entry
	for _, part := range parts.All {
		switch m := part.Get(parts.Of(p)); {
		case m == nil:
		case part.Scalar != nil:
			list = append(list, vars.Scalar(part.Name, m.At(0, 0)))
		default:
			list = append(list, vars.Matrix(part.Name, m))
		}
	}
	if len(p.InputBlocks)+len(p.StateBlocks) > 0 {
		columns := "state_blocks"
		if p.C != nil {
			columns = "output_blocks"
		}
		list = append(list, vars.Vector("input_blocks", p.InputBlocks), vars.Vector(columns, p.StateBlocks))
	}
	return list
}

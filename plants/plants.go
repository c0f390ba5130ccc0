package plants

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// Options says how to take a file's variables. The zero value takes them by
// their usual names. A remedy such as "Options.Vars A=a_mat" means that key and value.
type Options struct {
	// Vars gives A, B, Q, R, Sx, B1, dt, N, E, C, blocks, input_blocks, state_blocks
	// or output_blocks the name of a variable ("a_mat", "sys.A") or a value ("1",
	// "1,2,3", "2x3"). Variables with the prefix or suffix of the chosen A, as Bd has
	// that of Ad, follow it.
	// For state_names and the other lists of [Names], it gives a variable, or the
	// names with commas between them.
	// A dt of "0" says that the plant is in continuous time, whatever else the
	// file holds.
	Vars map[string]string

	// Ignore names variables to pass over, such as a dt, Ts, E, N or delay that is
	// no part of the plant.
	Ignore []string

	// OutputFeedback takes the plant's C, for u = −KCx. Otherwise C is ignored.
	OutputFeedback bool

	// Sample, unless zero, is a period at which to sample a continuous plant and
	// its cost, as [lqr.Sample] does.
	Sample float64
}

// Load returns a built-in plant, such as "multiagent" or "springs:50", or the
// plant in a file or folder. It is [Read] without options, and without the
// report, which holds any warnings about the file.
func Load(nameOrPath string) (*lqr.Problem, error) {
	p, _, err := Read(nameOrPath, Options{})
	return p, err
}

// Read returns a built-in plant or the plant in a file or folder, and how it
// was made. Sizes fit and entries are finite; the rest of the validation is
// left to package lqr.
func Read(nameOrPath string, opts Options) (*lqr.Problem, Report, error) {
	return ReadContext(context.Background(), nameOrPath, opts)
}

// ReadContext is [Read] that gives up when ctx ends, even on a pipe that is silent.
func ReadContext(ctx context.Context, nameOrPath string, opts Options) (*lqr.Problem, Report, error) {
	problems, reports, err := readUntilDone(ctx, nameOrPath, opts, true)
	if err != nil {
		return nil, Report{}, err
	}
	return problems[0], reports[0], nil
}

// ReadAll is [Read] for a source that may hold several plants: JSON Lines or a
// JSON list of objects. It fails at the first bad one.
func ReadAll(nameOrPath string, opts Options) ([]*lqr.Problem, []Report, error) {
	return ReadAllContext(context.Background(), nameOrPath, opts)
}

// ReadAllContext is [ReadAll] that gives up when ctx ends.
func ReadAllContext(ctx context.Context, nameOrPath string, opts Options) ([]*lqr.Problem, []Report, error) {
	return readUntilDone(ctx, nameOrPath, opts, false)
}

// readUntilDone returns what readList does, or the error of ctx as soon as that ends.
// Opening a pipe and parsing cannot be interrupted, and are left to finish alone.
func readUntilDone(ctx context.Context, nameOrPath string, opts Options, wantsOne bool) ([]*lqr.Problem, []Report, error) {
	var problems []*lqr.Problem
	var reports []Report
	done := make(chan error, 1)
	go func() {
		err := ctx.Err()
		if err == nil {
			problems, reports, err = readList(ctx, nameOrPath, opts, wantsOne)
		}
		done <- err
	}()
	select {
	case err := <-done:
		if ctx.Err() == nil {
			return problems, reports, err
		}
	case <-ctx.Done():
	}
	return nil, nil, ctx.Err()
}

func readList(ctx context.Context, nameOrPath string, opts Options, wantsOne bool) ([]*lqr.Problem, []Report, error) {
	records, builtin, err := open(ctx, nameOrPath)
	if err != nil {
		return nil, nil, err
	}
	if wantsOne && len(records) != 1 {
		return nil, nil, fmt.Errorf("%s holds %d records where one plant is expected; put that plant in a file of its own", nameOrPath, len(records))
	}
	problems, reports := make([]*lqr.Problem, len(records)), make([]Report, len(records))
	bytesLeft := vars.MaxBytes
	for i, record := range records {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		if problems[i], reports[i], err = assemble(record, opts); err != nil {
			if len(records) > 1 {
				err = fmt.Errorf("plant %d: %w", i+1, err)
			}
			return nil, nil, fmt.Errorf("%s: %w", nameOrPath, err)
		}
		reports[i].Names = reports[i].Names.or(builtin, opts)
		if bytesLeft -= bytesOf(problems[i]); bytesLeft < 0 {
			return nil, nil, fmt.Errorf("%s: the first %d plants exceed the limit of 1 GiB; split the file", nameOrPath, i+1)
		}
	}
	return problems, reports, nil
}

// bytesOf returns the memory that p takes, with its identities written out.
func bytesOf(p *lqr.Problem) (bytes int) {
	for _, part := range parts.All {
		if part.Unset != parts.Absent || part.Get(parts.Of(p)) != nil {
			rows, cols := part.Shape(parts.Of(p))
			bytes += 8 * rows * cols
		}
	}
	return bytes
}

// open returns the variables of each plant in a source, and the names of a built-in one.
func open(ctx context.Context, nameOrPath string) ([][]vars.Var, Names, error) {
	records, err := datafile.Read(ctx, nameOrPath)
	f, isBuiltin := findFamily(nameOrPath)
	if !isBuiltin {
		if errors.Is(err, fs.ErrNotExist) {
			names := make([]string, len(families))
			for i, f := range families {
				names[i] = f.Name
			}
			err = fmt.Errorf("%w; give a plant file, a folder, or one of the built-in plants %s", err, strings.Join(names, ", "))
		}
		return records, Names{}, err
	}
	if err == nil && len(named(records[0], "A")) > 0 {
		return nil, Names{}, fmt.Errorf("%s is both a built-in plant and a plant in this folder; write ./%[1]s for yours, or %s:%d for the built-in one", nameOrPath, f.Name, f.DefaultSize)
	}
	p, names, err := f.plant(nameOrPath)
	if err != nil {
		return nil, Names{}, err
	}
	var all []vars.Var
	for _, e := range entries(p) {
		all = append(all, vars.Known(e.Name, e.Value, nil))
	}
	return [][]vars.Var{all}, names, nil
}

// Save writes a problem so that [Load] returns it exactly; one with a C needs
// [Read] and Options.OutputFeedback. The extension
// chooses the format: .mat, .npz or .json; a path without one becomes a folder
// of CSV files. A failure leaves no partial file.
func Save(path string, p *lqr.Problem) error { return SaveNamed(path, p, Names{}) }

// SaveNamed is [Save] with names, which [Read] returns in its report.
func SaveNamed(path string, p *lqr.Problem, names Names) error {
	if p == nil || p.A == nil || p.B == nil || p.A.IsEmpty() || p.B.IsEmpty() {
		return fmt.Errorf("cannot write %s: the problem needs both A and B", path)
	}
	return datafile.WriteAll(path, append(entries(p), names.entries()...))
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

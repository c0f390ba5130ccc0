package plants

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
)

// Options says how to take a file's variables. The zero value takes them by
// their usual names. A remedy such as "Options.Vars A=a_mat" means that key and value.
type Options struct {
	// Vars gives A, B, Q, R, Sx, B1, dt, N, E, C, D, Qi, InputDelay, blocks,
	// input_blocks, state_blocks or output_blocks the name of a variable ("a_mat", "sys.A") or a value ("1",
	// "1,2,3", "2x3"). Variables with the prefix or suffix of the chosen A, as Bd has
	// that of Ad, follow it.
	// For state_names and the other lists of [Names], it gives a variable, or the
	// names with commas between them.
	// A dt of "0" says that the plant is in continuous time, whatever else the
	// file holds.
	// A list_axis of "last" or "first" says where the dimensions of a list stand
	// in its arrays, if their sizes do not tell.
	Vars map[string]string

	// Ignore names variables to pass over, such as a dt, Ts, E, N or delay that is
	// no part of the plant.
	Ignore []string

	// OutputFeedback takes the plant's C, for u = −KCx. Otherwise C is ignored.
	OutputFeedback bool

	// Sample, unless zero, is a period at which to sample a continuous plant and
	// its cost, as [lqr.Sample] does.
	Sample float64

	// Delays reads the variable InputDelay into the report, for a caller that will
	// model it. Otherwise it is refused, as every other delay is.
	Delays bool

	// Outputs reads C, D and Qi into the report, with or without output feedback.
	Outputs bool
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

// ReadAll is [Read] for a source that may hold several plants: JSON Lines, a JSON list of
// objects, a built-in list, arrays with further dimensions, or MATLAB's cell and struct arrays.
// It fails at the first bad one.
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
		return nil, nil, fmt.Errorf("%s holds %d records, a list, where one plant is expected; put that plant in a file of its own", nameOrPath, len(records))
	}
	c := collection{opts: opts, wantsOne: wantsOne, bytesLeft: vars.MaxBytes}
	for i, record := range records {
		if err := c.addRecord(ctx, record); err != nil {
			if len(records) > 1 && !errors.Is(err, errTooMuch) {
				err = fmt.Errorf("plant %d: %w", i+1, err)
			}
			return nil, nil, fmt.Errorf("%s: %w", nameOrPath, err)
		}
	}
	for i := range c.reports {
		c.reports[i].Names = c.reports[i].Names.or(builtin, opts)
	}
	return c.problems, c.reports, nil
}

// collection gathers the plants of a source, within the limits on input.
type collection struct {
	opts      Options
	wantsOne  bool
	bytesLeft int
	problems  []*lqr.Problem
	reports   []Report
}

var errTooMuch = errors.New("split the file")

// addRecord adds the plant in a record, or all those that its arrays hold.
func (c *collection) addRecord(ctx context.Context, record []vars.Var) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	p, report, err := assemble(record, nil, c.opts)
	found, isList := errors.AsType[*listError](err)
	if err == nil {
		return c.add(p, report)
	} else if !isList {
		return err
	}
	list, err := split(record, found, c.opts)
	switch {
	case c.wantsOne && (err != nil || list.count() > 1):
		return found
	case err != nil:
		return err
	case len(c.problems)+list.count() > vars.MaxVars:
		return fmt.Errorf("%s takes the list above the limit of %d plants; %w", found.source.Name, vars.MaxVars, errTooMuch)
	}
	for i := 0; i < list.count() && ctx.Err() == nil; i++ {
		member := list.member(i)
		p, report, err := assemble(member.variables(), member, c.opts)
		if err != nil {
			return fmt.Errorf("in the plant %s, %w", member, err)
		}
		report.ID = member.id(report.ID)
		if err := c.add(p, report); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (c *collection) add(p *lqr.Problem, report Report) error {
	c.problems, c.reports = append(c.problems, p), append(c.reports, report)
	if c.bytesLeft -= bytesOf(p) + report.bytes(); c.bytesLeft < 0 {
		return fmt.Errorf("the first %d plants exceed the limit of 1 GiB; %w", len(c.problems), errTooMuch)
	}
	return nil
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

// bytes returns the memory that the matrices of a report take.
func (r Report) bytes() (bytes int) {
	if r.Continuous != nil {
		bytes = bytesOf(r.Continuous)
	}
	if r.B1 != nil {
		bytes += 8 * len(r.B1.RawMatrix().Data)
	}
	if r.Outputs != nil {
		for _, m := range []*mat.Dense{r.Outputs.C, r.Outputs.D, r.Outputs.Qi} {
			if m != nil {
				bytes += 8 * len(m.RawMatrix().Data)
			}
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
	return f.records(nameOrPath)
}

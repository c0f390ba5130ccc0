package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// line is a plant of a stream or a list.
type line struct {
	number  int
	problem *lqr.Problem
	report  plants.Report
}

func (c *inferCommand) stream(a *app, net *answerer) error {
	input := a.stdin
	if c.Plant != "-" {
		f, err := await(a.ctx, os.Open, c.Plant)
		if err != nil {
			return fmt.Errorf("cannot read the plants: %w", err)
		}
		defer func() { _ = f.Close() }()
		input = f
	}
	stream, given := plants.NewStream(interruptible(a.ctx, input), c.options()), givenSoFar{}
	return c.serve(a, net, func() (line, error) {
		p, report, err := stream.Next()
		report.ID, report.Warnings = stream.ID(), append(report.Warnings, given.missedIn(report)...)
		return line{stream.Line(), p, report}, err
	})
}

// givenSoFar holds the names of the matrices that a stream's lines have given.
type givenSoFar map[string]bool

// missedIn notes a line, and warns if it leaves out what an earlier one gave: its
// writer may expect a weight to carry over.
func (given givenSoFar) missedIn(report plants.Report) []string {
	for _, use := range report.Used {
		given[use.Name] = true
	}
	missed := slices.DeleteFunc(slices.Clone(report.Defaulted), func(name string) bool { return !given[name] })
	if len(missed) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("the identity is used for %s, which an earlier line gave; nothing carries over, so give the weights on every line",
		strings.Join(missed, ", "))}
}

func (c *inferCommand) list(a *app, net *answerer, problems []*lqr.Problem, reports []plants.Report) error {
	bare := slices.Clone(reports)
	for i := range bare {
		bare[i].Warnings = nil // these go with each plant's own answer
	}
	a.doubt(plants.CompareReports(bare)...)
	next := 0
	return c.serve(a, net, func() (line, error) {
		if next++; next > len(problems) {
			return line{}, io.EOF
		}
		return line{next, problems[next-1], reports[next-1]}, nil
	})
}

type errorLine struct {
	Error    string          `json:"error"`
	Line     int             `json:"line"`
	ID       json.RawMessage `json:"id,omitempty"`
	Warnings report.Warnings `json:"warnings,omitempty"`
}

func (e errorLine) print(w io.Writer) { fmt.Fprintln(w, e.Error) }

// serve writes one line of JSON for each plant, good or bad.
func (c *inferCommand) serve(a *app, net *answerer, next func() (line, error)) error {
	if c.Out != "" || c.Plot != "" {
		return usagef("--out and --plot take one plant; for several, redirect standard output")
	}
	var outcome error
	aboutInput, aboutGains := fewWarnings{}, fewWarnings{}
	for bad := 0; a.ctx.Err() == nil; {
		at, err := next()
		var d *report.Design
		var stopped bool
		switch {
		case err == nil:
			d, stopped, err = net.answer(a.ctx, at, nil)
		case errors.As(err, new(*plants.LineError)):
		case errors.Is(err, io.EOF):
			return outcome
		default:
			if a.ctx.Err() != nil {
				return errStopped
			}
			return err
		}
		doubts := net.doubtsAbout(at.report)
		aboutInput.warn(a, at.number, doubts)
		var result printable = &design{d}
		if err != nil {
			bad++
			result = errorLine{report.WithFlags(err.Error()), at.number, at.report.ID, slices.Concat(a.doubts, doubts)}
			outcome = fmt.Errorf("%d of the lines got an error in place of a gain; see the output", bad)
		} else {
			aboutGains.warn(a, at.number, d.Warnings)
			d.Warnings = slices.Concat(a.doubts, doubts, d.Warnings)
		}
		if stopped {
			outcome = cmp.Or(outcome, errStopped)
		}
		if err := a.showJSON(result); err != nil {
			return err
		}
	}
	return errStopped
}

// fewWarnings holds the warnings of a stream that have gone to standard error.
// Each goes once, and only the first few: a caller that never reads that pipe
// would otherwise see the stream hang when it fills.
type fewWarnings map[string]bool

const maxStreamWarnings = 10

func (seen fewWarnings) warn(a *app, line int, warnings []string) {
	for _, w := range warnings {
		if seen[w] || len(seen) > maxStreamWarnings {
			continue
		}
		if seen[w] = true; len(seen) > maxStreamWarnings {
			w = "more warnings follow, in the answers only"
		}
		a.warn(fmt.Sprintf("line %d: %s", line, w))
	}
}

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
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

// reply is a line with its answer, which is there once done is closed.
type reply struct {
	line
	inference
	done chan struct{}
}

// linesPerCore are answered ahead, so that one slow plant does not idle the other cores.
const linesPerCore = 4

// replies answers the lines on all cores, and yields them in order. A line is answered
// as soon as it is read. A fault in reading is the last reply, and has no line.
func (n *answerer) replies(ctx context.Context, next func() (line, error)) <-chan *reply {
	cores := runtime.GOMAXPROCS(0)
	replies, busy := make(chan *reply, linesPerCore*cores), make(chan struct{}, cores)
	go func() {
		defer close(replies)
		for more := true; more; {
			at, err := next()
			if errors.Is(err, io.EOF) && !errors.As(err, new(*plants.LineError)) {
				return
			}
			r := &reply{at, inference{doubts: n.doubtsAbout(at.report), err: err}, make(chan struct{})}
			if more = err == nil || errors.As(err, new(*plants.LineError)); !more {
				r.line = line{}
			}
			select {
			case replies <- r:
			case <-ctx.Done():
				return
			}
			if err != nil {
				close(r.done)
				continue
			}
			busy <- struct{}{}
			go func() {
				r.inference = n.answer(ctx, at, nil)
				<-busy
				close(r.done)
			}()
		}
	}()
	return replies
}

// serve writes one line of JSON for each plant, good or bad.
func (c *inferCommand) serve(a *app, net *answerer, next func() (line, error)) error {
	if err := c.refuseList(); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(a.ctx)
	defer cancel()
	var outcome error
	aboutInput, aboutGains, bad := fewWarnings{}, fewWarnings{}, 0
	for r := range net.replies(ctx, next) {
		if <-r.done; r.number == 0 {
			outcome = r.err
			break
		}
		aboutInput.warn(a, r.number, r.doubts)
		var result printable = &design{r.design}
		if r.err != nil {
			bad++
			result = errorLine{report.WithFlags(r.err.Error()), r.number, r.report.ID, slices.Concat(a.doubts, r.doubts)}
			outcome = fmt.Errorf("%d of the lines got an error in place of a gain; see the output", bad)
		} else {
			aboutGains.warn(a, r.number, r.design.Warnings)
			r.design.Warnings = slices.Concat(a.doubts, r.doubts, r.design.Warnings)
		}
		if r.stopped {
			outcome = cmp.Or(outcome, errStopped)
		}
		if err := a.showJSON(result); err != nil {
			return err
		}
		if ctx.Err() != nil {
			break
		}
	}
	if ctx.Err() != nil {
		return errStopped
	}
	return outcome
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

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// listed is a plant with its line in a stream, or its place in a list.
type listed struct {
	number  int
	problem *lqr.Problem
	report  plants.Report
}

// plantSource is one plant, or else a list or a stream of them.
type plantSource struct {
	only  *listed
	next  func() (listed, error) // as [plants.Stream.Next]
	close func()
}

// open reads one plant or a list, or starts on a stream. A file of JSON Lines that
// holds one plant counts as that plant.
func (f *plantFlags) open(a *app) (*plantSource, error) {
	if f.Plant == "-" {
		return f.streamOf(a, io.NopCloser(a.stdin)), nil
	}
	if file := f.severalLines(a); file != nil {
		return f.streamOf(a, file), nil
	}
	problems, reports, err := plants.ReadAllContext(a.ctx, f.Plant, f.options())
	if err != nil {
		return nil, err
	}
	if len(problems) == 1 {
		a.doubt(reports[0].Warnings...)
		makeRoomFor(problems[0])
		return &plantSource{only: &listed{1, problems[0], reports[0]}, close: func() {}}, nil
	}
	count, given := 0, givenSoFar{}
	return &plantSource{close: func() {}, next: func() (listed, error) {
		if count++; count > len(problems) {
			return listed{}, io.EOF
		}
		plant := reports[count-1]
		plant.Warnings = append(plant.Warnings, given.missedIn(plant)...)
		return listed{count, problems[count-1], plant}, nil
	}}, nil
}

// severalLines returns the plant's file if that is JSON Lines with more than one record.
// As a stream, it need not fit in memory, and a bad line does not cost the others.
func (f *plantFlags) severalLines(a *app) *os.File {
	if info, err := os.Stat(f.Plant); err != nil || !info.Mode().IsRegular() || !hasExtension(f.Plant, ".jsonl") && !hasExtension(f.Plant, ".ndjson") {
		return nil
	}
	file, err := os.Open(f.Plant)
	if err != nil {
		return nil // reading it as one plant says why
	}
	// A plant that is spread over lines has no good one among them.
	stream, records, anyGood := plants.NewStream(file, f.options()), 0, false
	for ; a.ctx.Err() == nil && (records < 2 || !anyGood); records++ {
		_, _, err := stream.Next()
		if err != nil && !errors.As(err, new(*plants.LineError)) {
			break
		}
		anyGood = anyGood || err == nil
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil || records < 2 || !anyGood {
		_ = file.Close()
		return nil
	}
	return file
}

func (f *plantFlags) streamOf(a *app, input io.ReadCloser) *plantSource {
	stream, given := plants.NewStream(interruptible(a.ctx, input), f.options()), givenSoFar{}
	return &plantSource{close: func() { _ = input.Close() }, next: func() (listed, error) {
		p, plant, err := stream.Next()
		plant.Warnings = append(plant.Warnings, given.missedIn(plant)...)
		return listed{stream.Line(), p, plant}, err
	}}
}

// listedDesign is the answer for one plant of a list.
type listedDesign struct {
	*report.Design
	Line int `json:"line"`
	// Summary counts the plants up to this one, so that the last answer has the totals.
	Summary *report.Summary `json:"summary,omitempty"`
}

func (d listedDesign) print(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n", report.Place(d.Line, d.ID), d.Brief())
}

// listedError is the answer for one that has no design.
type listedError struct {
	errorLine
	Summary *report.Summary `json:"summary,omitempty"`

	cause error
}

func (e listedError) print(w io.Writer) {
	if at, ok := errors.AsType[*plants.LineError](e.cause); ok {
		e.cause = at.Err
	}
	fmt.Fprintf(w, "%s: error: %s\n", report.Place(e.Line, e.ID), report.WithFlags(e.cause.Error()))
}

// answerEach writes one line for each plant, good or bad, and counts them in the summary,
// unless that is nil. Each answer is made in an app of its own, which keeps its doubts.
func (s *plantSource) answerEach(a *app, answer func(*app, listed) (*report.Design, error), summary *report.Summary) error {
	var outcome error
	aboutInput, aboutGains := fewWarnings{}, fewWarnings{}
	for answered, bad := 0, 0; ; answered++ {
		at, err := s.next()
		own := &app{ctx: a.ctx, stderr: io.Discard, doubts: at.report.Warnings}
		var d *report.Design
		switch {
		case a.ctx.Err() != nil:
			return errStopped
		case err == nil:
			if d, err = answer(own, at); errors.As(err, new(usageError)) {
				return err
			}
		case errors.Is(err, io.EOF) && answered == 0:
			return errors.New("standard input holds no plants; write each as a JSON object on a line of its own")
		case errors.Is(err, io.EOF):
			return outcome
		case !errors.As(err, new(*plants.LineError)):
			return err
		}
		if err != nil && a.ctx.Err() != nil {
			return errStopped
		}
		aboutInput.warn(a, at.number, own.doubts)
		doubts := slices.Concat(a.doubts, own.doubts)
		if summary != nil {
			summary.Add(d, at.number, at.report.ID)
		}
		var result printable
		if err != nil {
			bad++
			outcome = fmt.Errorf("%d of the lines got an error in place of an answer; see the output", bad)
			result = listedError{errorLine{report.WithFlags(err.Error()), at.number, at.report.ID, doubts}, summary, err}
		} else {
			aboutGains.warn(a, at.number, d.Warnings)
			d.Warnings, d.ID = slices.Concat(doubts, d.Warnings), at.report.ID
			result = listedDesign{d, at.number, summary}
		}
		if err := a.show(result); err != nil {
			return err
		}
	}
}

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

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
	only    *listed
	next    func() (listed, error) // as [plants.Stream.Next]
	reports []plants.Report        // nil for a stream
	input   io.Closer              // nil unless a file is open
	// bareDesigns leaves the line's number out of the answers that are not errors.
	bareDesigns bool
}

func (s *plantSource) close() {
	if s.input != nil {
		_ = s.input.Close()
	}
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
		a.warnOfInput(reports[0].Warnings...)
		makeRoomFor(problems[0])
		return &plantSource{only: &listed{1, problems[0], reports[0]}}, nil
	}
	count := 0
	return &plantSource{reports: reports, next: func() (listed, error) {
		if count++; count > len(problems) {
			return listed{}, io.EOF
		}
		return listed{count, problems[count-1], reports[count-1]}, nil
	}}, nil
}

func (f *plantFlags) isJSONLines() bool {
	return hasExtension(f.Plant, ".jsonl") || hasExtension(f.Plant, ".ndjson")
}

// severalLines returns the plant's file if that is JSON Lines with more than one record.
// As a stream, it need not fit in memory, and a bad line does not cost the others.
func (f *plantFlags) severalLines(a *app) *os.File {
	if info, err := os.Stat(f.Plant); err != nil || !info.Mode().IsRegular() || !f.isJSONLines() {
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
	stream := plants.NewStream(interruptible(a.ctx, input), f.options())
	return &plantSource{input: input, next: func() (listed, error) {
		p, plant, err := stream.Next()
		return listed{stream.Line(), p, plant}, err
	}}
}

// givenSoFar holds the names of the matrices that the plants of a list have given.
type givenSoFar map[string]bool

// missedIn notes a plant, and warns if it leaves out what an earlier one gave: its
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

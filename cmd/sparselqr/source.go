package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// listed is a plant with its place in a list.
type listed struct {
	report.Place
	problem *lqr.Problem
	report  plants.Report
}

func newListed(line int, p *lqr.Problem, read plants.Report) listed {
	return listed{report.Place{Line: line, ID: read.ID}, p, read}
}

// fileError is a fault in one of several files.
type fileError struct{ error }

func (e fileError) Unwrap() error { return e.error }

// costsOnePlant reports whether a source goes on after this error.
func costsOnePlant(err error) bool {
	return errors.As(err, new(*plants.LineError)) || errors.As(err, new(fileError))
}

// plantSource is one plant, or else a list or a stream of them.
type plantSource struct {
	only    *listed                // set if that is all that next gives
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
	list := make([]listed, len(problems))
	for i, p := range problems {
		list[i] = newListed(i+1, p, reports[i])
	}
	source := sourceOf(list)
	if source.reports = reports; len(list) == 1 {
		source.only = &list[0]
	}
	return source, nil
}

func sourceOf(list []listed) *plantSource {
	return &plantSource{next: func() (at listed, err error) {
		if len(list) == 0 {
			return at, io.EOF
		}
		at, list = list[0], list[1:]
		return at, nil
	}}
}

// take readies the process for the only plant of a source, and gives the warnings about it.
func (a *app) take(only listed) listed {
	a.warnOfInput(only.report.Warnings...)
	makeRoomFor(only.problem)
	return only
}

// open is [plantFlags.open] for any number of files. Each is opened when its turn comes.
func (f *listFlags) open(a *app) (*plantSource, error) {
	if len(f.More) == 0 {
		return f.plantFlags.open(a)
	}
	files, count, current := f.files(), 0, sourceOf(nil)
	var file string
	all := new(plantSource)
	all.next = func() (listed, error) {
		at, err := current.next()
		for errors.Is(err, io.EOF) && len(files) > 0 {
			current.close()
			file, files = files[0], files[1:]
			if current, err = (&plantFlags{file, f.variableFlags}).open(a); err != nil {
				current, err = sourceOf(nil), fileError{err}
				break
			}
			all.input = current.input
			at, err = current.next()
		}
		if errors.As(err, new(*plants.LineError)) {
			err = fileError{fmt.Errorf("%s, %w", file, err)}
		}
		if current.only == nil {
			at.Within = at.Line
		}
		count++
		at.Line, at.File = count, file
		return at, err
	}
	return all, nil
}

// all reads the plants that are left. Any fault refuses them all.
func (s *plantSource) all() (list []listed, err error) {
	for {
		at, err := s.next()
		switch {
		case errors.Is(err, io.EOF) && list == nil:
			return nil, errNoPlants
		case errors.Is(err, io.EOF):
			return list, nil
		case err != nil:
			return nil, err
		}
		list = append(list, at)
	}
}

// warnOfList gives the warnings about all the plants, in a few lines.
func (a *app) warnOfList(list []listed) {
	reports := make([]plants.Report, len(list))
	for i, at := range list {
		reports[i] = at.report
	}
	a.warnOfInput(plants.CompareReports(reports)...)
	if difference := differentPeriods(list); difference != "" {
		a.warnOfInput(difference + "; each loop is proved only at its own period, and one of them is shown, so check that this is meant")
	}
}

// differentPeriods names two plants of a list that differ in sample time, or returns "".
func differentPeriods(list []listed) string {
	first := list[0]
	other := slices.IndexFunc(list, func(at listed) bool { return !sameTime(at.problem.Dt, first.problem.Dt) })
	if other < 0 {
		return ""
	}
	period := func(at listed) string {
		if at.problem.Dt == 0 {
			return fmt.Sprintf("%s is in continuous time", at.Place)
		}
		return fmt.Sprintf("%s has the sample time %g", at.Place, at.problem.Dt)
	}
	return period(first) + ", but " + period(list[other])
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
		at := newListed(stream.Line(), p, plant)
		at.InStream = true
		return at, err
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

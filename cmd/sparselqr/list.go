package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
)

// answerFunc returns the design for one plant. It gives the app any warnings about the input.
type answerFunc func(*app, listed) (*report.Design, error)

// listedDesign is the answer for one plant of a list.
type listedDesign struct {
	*report.Design
	Line int    `json:"line"`
	File string `json:"file,omitempty"`
	// Summary counts the plants up to this one, so that the last answer has the totals.
	Summary *report.Summary `json:"summary,omitempty"`

	place report.Place
}

func (d listedDesign) Print(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n", d.place, d.Brief())
	d.PrintSensitivity(w)
}

// listedError is the answer for one that has no design.
type listedError struct {
	Error    string          `json:"error"`
	Line     int             `json:"line"`
	File     string          `json:"file,omitempty"`
	ID       json.RawMessage `json:"id,omitempty"`
	Warnings report.Warnings `json:"warnings,omitempty"`
	Summary  *report.Summary `json:"summary,omitempty"`

	place report.Place
}

func (e listedError) Print(w io.Writer) {
	fmt.Fprintf(w, "%s: error: %s\n", e.place, strings.TrimPrefix(e.Error, e.place.Source()+": "))
}

var errNoPlants = errors.New("standard input holds no plants; write each as a JSON object on a line of its own")

// reply is a plant with its answer, which is there once done is closed.
type reply struct {
	listed
	design   *report.Design
	warnings []string // about the input
	err      error
	last     bool // nothing more could be read, and err says why
	done     chan struct{}
}

// answerEach writes one line for each plant, good or bad, in order, and counts them in the
// summary, unless that is nil. With one worker, a plant is read only once the last is written.
func (s *plantSource) answerEach(a *app, workers int, answer answerFunc, summary *report.Summary) error {
	ctx, cancel := context.WithCancel(a.ctx)
	defer cancel()
	const linesPerWorker = 4 // so that one slow plant does not idle the other workers
	replies := make(chan *reply, 1+linesPerWorker*(workers-1))
	unwritten := make(chan struct{}, cap(replies))
	go s.dispatch(ctx, workers, answer, unwritten, replies)

	outcome, bad := errNoPlants, 0
	aboutInput, aboutGains := fewWarnings{}, fewWarnings{}
	for r := range replies {
		switch <-r.done; {
		case r.err != nil && ctx.Err() != nil:
			return errStopped
		case r.last && errors.Is(r.err, io.EOF):
			return outcome
		case r.last, errors.As(r.err, new(usageError)):
			return r.err
		case errors.Is(outcome, errNoPlants):
			outcome = nil
		}
		aboutInput.warn(a, r.Place, r.warnings)
		warnings := slices.Concat(a.inputWarnings, r.warnings)
		if summary != nil {
			summary.Add(r.design, r.Place)
		}
		var result printable
		if d := r.design; r.err == nil {
			if result = d; !s.bareDesigns {
				result = listedDesign{d, r.Line, r.File, summary, r.Place}
			}
			aboutGains.warn(a, r.Place, d.Warnings)
			d.Warnings, d.ID, outcome = slices.Concat(warnings, d.Warnings), r.report.ID, cmp.Or(outcome, stoppedEarly(d))
		} else {
			bad++
			outcome = fmt.Errorf("%d of the lines got an error in place of an answer; see the output", bad)
			result = listedError{report.WithFlags(r.err.Error()), r.Line, r.File, r.ID, warnings, summary, r.Place}
		}
		if err := a.show(result); err != nil {
			return err
		}
		if <-unwritten; ctx.Err() != nil {
			break
		}
	}
	return errStopped
}

// dispatch reads each plant once unwritten has room, starts its answer, and sends its reply.
// Each answer is made in an app of its own, which only collects its warnings.
func (s *plantSource) dispatch(ctx context.Context, workers int, answer answerFunc, unwritten chan<- struct{}, replies chan<- *reply) {
	defer close(replies)
	busy, given := make(chan struct{}, workers), givenSoFar{}
	for last := false; !last; {
		select {
		case unwritten <- struct{}{}:
		case <-ctx.Done():
			return
		}
		at, err := s.next()
		last = err != nil && !costsOnePlant(err)
		r := &reply{listed: at, err: err, last: last, done: make(chan struct{})}
		own := &app{ctx: ctx, stderr: io.Discard, inputWarnings: slices.Concat(at.report.Warnings, given.missedIn(at.report))}
		replies <- r
		busy <- struct{}{}
		go func() {
			if r.err == nil {
				r.design, r.err = answer(own, at)
			}
			r.warnings = own.inputWarnings
			<-busy
			close(r.done)
		}()
	}
}

// fewWarnings holds the warnings of a list that have gone to standard error.
// Each goes once, and only the first few: a caller that never reads that pipe
// would otherwise see the stream hang when it fills.
type fewWarnings map[string]bool

const maxStreamWarnings = 10

func (seen fewWarnings) warn(a *app, at report.Place, warnings []string) {
	for _, w := range warnings {
		if seen[w] || len(seen) > maxStreamWarnings {
			continue
		}
		if seen[w] = true; len(seen) > maxStreamWarnings {
			w = "more warnings follow, in the answers only"
		}
		a.warn(at.Source() + ": " + w)
	}
}

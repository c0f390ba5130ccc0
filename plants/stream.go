package plants

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

// Stream reads plants from JSON Lines: one object on each line. Blank lines are
// passed over. A stream that starts with a lone "{" may instead hold
// pretty-printed objects, each ending with a "}" at the start of a line.
type Stream struct {
	scanner *jsonfile.Scanner
	opts    Options
	last    Report
}

// NewStream returns a stream that applies opts to every plant in r.
func NewStream(r io.Reader, opts Options) *Stream {
	return &Stream{scanner: jsonfile.NewScanner(r, vars.MaxText), opts: opts}
}

// Next returns the next plant as soon as its line is complete. After a
// [*LineError] the stream goes on; [io.EOF] or any other error ends it.
func (s *Stream) Next() (*lqr.Problem, Report, error) {
	s.last = Report{}
	if !s.scanner.Scan() {
		if err := s.scanner.Err(); err != nil {
			return nil, Report{}, err
		}
		return nil, Report{}, io.EOF
	}
	all, err := s.scanner.Record()
	if err != nil {
		return nil, Report{}, &LineError{s.Line(), fmt.Errorf("the text %w", err)}
	}
	p, report, err := assemble(all, nil, s.opts)
	s.last = report
	if err != nil {
		return nil, report, &LineError{s.Line(), err}
	}
	return p, report, nil
}

// Line returns the line, from 1, of what [Stream.Next] last returned.
func (s *Stream) Line() int { return s.scanner.Line() }

// ID returns the member "id" of the line that [Stream.Next] last read, or nil.
// It is known even if the line is not a valid plant.
func (s *Stream) ID() json.RawMessage { return s.last.ID }

// Gamma returns the number "gamma" of that line, if it has one.
func (s *Stream) Gamma() (float64, bool) {
	if s.last.Gamma == nil {
		return 0, false
	}
	return *s.last.Gamma, true
}

// LineError is a fault in one line of a [Stream].
type LineError struct {
	Line int // from 1
	Err  error
}

// Error returns the fault with its line number.
func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Unwrap returns the fault.
func (e *LineError) Unwrap() error { return e.Err }

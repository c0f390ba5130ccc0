package jsonfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/textfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

const bufferSize = 1 << 16

// Scanner splits a stream of JSON Lines into records. It never waits for more
// than a record, so the writer may wait for an answer to each.
//
// A stream whose first line is a lone "{" is pretty-printed instead: a record
// runs to a "}" at the start of a line. A "{" there starts the next record, and
// leaves this one unfinished.
type Scanner struct {
	source io.Reader
	r      *bufio.Reader
	limit  int
	pretty bool

	// The record is in chunks, the last of which is buf: growing one buffer
	// would take several times the limit.
	chunks  [][]byte
	buf     []byte
	size    int
	invalid error // why the record was given up
	inLine  bool  // it was given up before the end of a line

	lines int // read so far
	first int // the line on which the record starts
	err   error
}

// NewScanner returns a scanner for records of at most limit bytes.
func NewScanner(r io.Reader, limit int) *Scanner { return &Scanner{source: r, limit: limit} }

// Scan reads the next record. It returns false at the end of the stream, or on
// an error of the reader or a line without an end, which [Scanner.Err] then gives.
func (s *Scanner) Scan() bool {
	if s.r == nil { // not in NewScanner, since this waits for the first byte
		s.r = bufio.NewReaderSize(textfile.DecodeStream(s.source), bufferSize)
	}
	if s.invalid != nil {
		s.skipRest()
	}
	for s.err == nil {
		s.chunks, s.buf, s.size, s.invalid = nil, s.buf[:0], 0, nil
		s.readLine()
		s.buf = bytes.TrimPrefix(s.buf, []byte(textfile.ByteOrderMark))
		text, isShort := bytes.TrimSpace(s.buf), s.chunks == nil && s.invalid == nil
		if isShort && len(text) == 0 {
			continue
		}
		s.pretty = isShort && string(text) == "{" && (s.pretty || s.first == 0)
		s.first = s.lines
		for open, empty := s.pretty, true; open && s.invalid == nil && !s.startsRecord(empty); empty = false {
			open = s.readLine() != '}'
		}
		return s.Err() == nil
	}
	return false
}

// startsRecord reports whether a pretty-printed record is cut off, by the end of
// the stream or by another record. Right after its "{", that may be indented.
func (s *Scanner) startsRecord(mayBeIndented bool) bool {
	for n := 1; s.err == nil && n <= bufferSize; n++ {
		var next []byte
		if next, s.err = s.r.Peek(n); s.err == nil && (!mayBeIndented || next[n-1] != ' ' && next[n-1] != '\t') {
			return next[n-1] == '{'
		}
	}
	return s.err != nil
}

// readLine adds a line to the record and returns its first byte. It gives up at
// once on a record that is too long, or that is long and plainly not JSON.
func (s *Scanner) readLine() (first byte) {
	s.lines++
	for start := true; ; start = false {
		part := s.readPart()
		if start && len(part) > 0 {
			first = part[0]
		}
		switch s.size += len(part); {
		case s.size > s.limit:
			s.invalid = fmt.Errorf("is longer than the limit of %d bytes; end each record with a newline, and give so large a plant as a file", s.limit)
		case s.inLine && (bytes.IndexByte(part, 0) >= 0 || s.size == len(part) && !mayStartRecord(part)):
			s.invalid = errors.New("is not JSON; write each plant as an object on a line of its own")
		case len(s.buf)+len(part) > bufferSize:
			s.chunks, s.buf = append(s.chunks, s.buf), append(make([]byte, 0, bufferSize), part...)
		default:
			s.buf = append(s.buf, part...)
		}
		if s.invalid != nil || !s.inLine {
			return first
		}
	}
}

func mayStartRecord(text []byte) bool {
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte(textfile.ByteOrderMark)))
	return len(text) == 0 || text[0] == '{' || text[0] == '['
}

// readPart returns a line, or as much of it as the buffer holds.
func (s *Scanner) readPart() (part []byte) {
	part, s.err = s.r.ReadSlice('\n')
	if s.inLine = errors.Is(s.err, bufio.ErrBufferFull); s.inLine {
		s.err = nil
	}
	return part
}

// skipRest passes over what is left of a record that was given up. If that is
// more than any file may hold, the stream ends.
func (s *Scanner) skipRest() {
	for skipped := 0; s.err == nil && (s.inLine || s.pretty && !s.startsRecord(false)); {
		if !s.inLine {
			s.lines++
		}
		if skipped += len(s.readPart()); skipped > vars.MaxBytes {
			s.err = fmt.Errorf("line %d has no end within 1 GiB; end each record with a newline", s.first)
		}
	}
}

// Line returns the line, from 1, on which the record starts.
func (s *Scanner) Line() int { return s.first }

// Record parses the record. An error here does not end the stream.
func (s *Scanner) Record() ([]vars.Var, error) {
	if s.invalid != nil {
		return nil, s.invalid
	}
	text := s.buf
	if s.chunks != nil {
		text = bytes.TrimPrefix(slices.Concat(append(s.chunks, s.buf)...), []byte(textfile.ByteOrderMark))
	}
	text = bytes.TrimRight(text, "\r\n")
	records, err := Read(textfile.ToUTF8(text), s.first)
	if err != nil {
		if replaced, ok := textfile.HideTrailBytes(text); ok {
			records, err = Read(textfile.ToUTF8(replaced), s.first)
		}
	}
	if err != nil {
		return nil, err
	}
	if len(records) != 1 {
		return nil, fmt.Errorf("holds %d records; write one on each line", len(records))
	}
	return records[0], nil
}

// Err returns the reader's error, or nil at the end of the stream.
func (s *Scanner) Err() error {
	if errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}

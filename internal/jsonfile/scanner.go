package jsonfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/sparselqr/sparselqr/internal/textfile"
	"github.com/sparselqr/sparselqr/internal/vars"
)

// Scanner splits a stream of JSON Lines into records. It never reads past the
// end of a record, so the writer may wait for an answer to each.
//
// A stream whose first line is a lone "{" is pretty-printed instead: a record
// runs to a "}" at the start of a line.
type Scanner struct {
	source io.Reader
	r      *bufio.Reader
	limit  int
	pretty bool
	buf    []byte
	full   bool // the record has outgrown the limit
	lines  int  // read so far
	first  int  // the line on which the record starts
	err    error
}

// NewScanner returns a scanner for records of at most limit bytes.
func NewScanner(r io.Reader, limit int) *Scanner { return &Scanner{source: r, limit: limit} }

// Scan reads the next record. It returns false at the end of the stream, or on
// an error of the reader, which [Scanner.Err] then gives.
func (s *Scanner) Scan() bool {
	if s.r == nil { // not in NewScanner, since this waits for the first byte
		s.r = bufio.NewReaderSize(textfile.DecodeStream(s.source), 1<<16)
	}
	for s.err == nil {
		s.buf, s.full = s.buf[:0], false
		s.readLine()
		s.buf = bytes.TrimPrefix(s.buf, []byte(textfile.ByteOrderMark))
		text := bytes.TrimSpace(s.buf)
		if len(text) == 0 && !s.full {
			continue
		}
		opens := string(text) == "{"
		s.pretty = opens && (s.pretty || s.first == 0)
		s.first = s.lines
		for open := s.pretty; open && s.err == nil; {
			open = s.readLine() != '}'
		}
		return s.Err() == nil
	}
	return false
}

// readLine adds a line to the record, if it fits, and returns its first byte.
func (s *Scanner) readLine() (first byte) {
	s.lines++
	for start := true; ; start = false {
		var part []byte
		part, s.err = s.r.ReadSlice('\n')
		if start && len(part) > 0 {
			first = part[0]
		}
		if s.full = s.full || len(s.buf)+len(part) > s.limit; !s.full {
			s.buf = append(s.buf, part...)
		}
		if !errors.Is(s.err, bufio.ErrBufferFull) {
			return first
		}
	}
}

// Line returns the line, from 1, on which the record starts.
func (s *Scanner) Line() int { return s.first }

// Record parses the record. An error here does not end the stream.
func (s *Scanner) Record() ([]vars.Var, error) {
	if s.full {
		return nil, fmt.Errorf("is longer than the limit of %d bytes; end each record with a newline, and give so large a plant as a file", s.limit)
	}
	records, err := Read(bytes.TrimRight(s.buf, "\r\n"), s.first)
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

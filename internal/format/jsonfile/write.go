package jsonfile

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Write writes the entries as one object, a matrix as a list of rows. Numbers
// read back exactly; those that JSON lacks become "inf", "-inf" and "nan".
func Write(w io.Writer, entries []vars.Entry) error {
	b := []byte("{")
	for i, e := range entries {
		if i > 0 {
			b = append(b, ',')
		}
		b = append(appendString(append(b, "\n  "...), e.Name), ": "...)
		switch {
		case e.IsText:
			b = appendString(b, e.Text)
		case e.Texts != nil:
			list, _ := json.Marshal(e.Texts) // strings cannot fail
			b = append(b, list...)
		default:
			b = appendArray(b, e.Shape, e.Data, "\n  ")
		}
	}
	_, err := w.Write(append(b, "\n}\n"...))
	return err
}

// WriteLine writes the entries as one line of JSON Lines, after the member "id" unless that is nil.
func WriteLine(w io.Writer, id json.RawMessage, entries []vars.Entry) error {
	var object, line bytes.Buffer
	_ = Write(&object, entries) // a buffer cannot fail
	text := object.Bytes()
	if id != nil {
		text = slices.Concat([]byte(`{"id":`), id, []byte(","), text[1:])
	}
	if err := json.Compact(&line, text); err != nil {
		return err
	}
	_, err := w.Write(append(line.Bytes(), '\n'))
	return err
}

func appendString(b []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // a string cannot fail
	return append(b, quoted...)
}

// appendArray puts each innermost list on a line of its own.
func appendArray(b []byte, shape []int, data []float64, newline string) []byte {
	if len(shape) == 0 {
		return appendNumber(b, data[0])
	}
	first, between, last := "", ", ", ""
	if len(shape) > 1 {
		first, between, last = newline+"  ", ","+newline+"  ", newline
	}
	b = append(append(b, '['), first...)
	for i := range shape[0] {
		if i > 0 {
			b = append(b, between...)
		}
		size := len(data) / shape[0]
		b = appendArray(b, shape[1:], data[i*size:(i+1)*size], first)
	}
	return append(append(b, last...), ']')
}

func appendNumber(b []byte, x float64) []byte {
	switch {
	case math.IsNaN(x):
		return append(b, `"nan"`...)
	case math.IsInf(x, 1):
		return append(b, `"inf"`...)
	case math.IsInf(x, -1):
		return append(b, `"-inf"`...)
	}
	return strconv.AppendFloat(b, x, 'g', -1, 64)
}

// Package jsonmat gives matrices a JSON form for this module's own files and
// output: a list of rows, whose numbers read back exactly.
package jsonmat

import (
	"encoding/json"
	"errors"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"
)

// Number is a float64 that JSON can always hold: infinities and NaN are the
// strings "+Inf", "-Inf" and "NaN".
type Number float64

// MarshalJSON implements json.Marshaler.
func (x Number) MarshalJSON() ([]byte, error) { return appendNumber(nil, float64(x)), nil }

func appendNumber(text []byte, x float64) []byte {
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return strconv.AppendQuote(text, strconv.FormatFloat(x, 'g', -1, 64))
	}
	return strconv.AppendFloat(text, x, 'g', -1, 64)
}

// UnmarshalJSON implements json.Unmarshaler.
func (x *Number) UnmarshalJSON(data []byte) error {
	text := string(data)
	if unquoted, err := strconv.Unquote(text); err == nil {
		text = unquoted
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return errors.New("expected a number but found " + text[:min(len(text), 20)])
	}
	*x = Number(value)
	return nil
}

// Matrix is a matrix that may be nil. Tag it omitzero to leave nil out.
type Matrix struct{ Dense *mat.Dense }

// Of wraps d.
func Of(d *mat.Dense) Matrix { return Matrix{d} }

// MarshalJSON implements json.Marshaler.
func (m Matrix) MarshalJSON() ([]byte, error) {
	if m.Dense == nil {
		return []byte("null"), nil
	}
	text := []byte{'['}
	for i := range m.Dense.RawMatrix().Rows {
		if i > 0 {
			text = append(text, ',')
		}
		separator := byte('[')
		for _, x := range m.Dense.RawRowView(i) {
			text, separator = appendNumber(append(text, separator), x), ','
		}
		text = append(text, ']')
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (m *Matrix) UnmarshalJSON(data []byte) error {
	var rows [][]Number
	if err := json.Unmarshal(data, &rows); err != nil || rows == nil {
		return err
	}
	var entries []float64
	for _, row := range rows {
		if len(row) != len(rows[0]) {
			return errors.New("a matrix has rows of different lengths")
		}
		for _, x := range row {
			entries = append(entries, float64(x))
		}
	}
	if len(entries) == 0 {
		return errors.New("a matrix is empty")
	}
	m.Dense = mat.NewDense(len(rows), len(rows[0]), entries)
	return nil
}

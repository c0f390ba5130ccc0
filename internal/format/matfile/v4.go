package matfile

import (
	"bytes"
	"encoding/binary"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

const v4HeaderSize = 20

// Kinds of version 4 matrix, after the full numeric one.
const (
	v4Text   = 1
	v4Sparse = 2
)

var v4Numbers = []vars.Number{
	{Kind: 'f', Width: 8}, {Kind: 'f', Width: 4}, {Kind: 'i', Width: 4},
	{Kind: 'i', Width: 2}, {Kind: 'u', Width: 2}, {Kind: 'u', Width: 1},
}

type v4Header struct {
	number               vars.Number
	kind                 int
	rows, cols, nameSize int
	parts                int // 2 with an imaginary part
}

// parseV4Header decodes the five integers before a matrix. The decimal digits
// of the first are the byte order, zero, the encoding and the kind.
func parseV4Header(data []byte) (v4Header, bool) {
	if len(data) < v4HeaderSize {
		return v4Header{}, false
	}
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		field := func(i int) int { return int(int32(order.Uint32(data[4*i:]))) }
		code := field(0) - 1000*machine
		h := v4Header{kind: code % 10, rows: field(1), cols: field(2), parts: field(3) + 1, nameSize: field(4)}
		if code >= 0 && code/10 < len(v4Numbers) && h.kind <= v4Sparse && h.rows >= 0 && h.cols >= 0 &&
			(h.parts == 1 || h.parts == 2) && h.nameSize > 0 && h.nameSize <= vars.MaxName {
			h.number = v4Numbers[code/10]
			h.number.Order = order
			return h, true
		}
	}
	return v4Header{}, false
}

func readV4(data []byte) ([]vars.Var, error) {
	var found []vars.Var
	for len(data) > 0 {
		h, ok := parseV4Header(data)
		start := v4HeaderSize + h.nameSize
		if !ok || start > len(data) {
			return nil, vars.ErrDamaged
		}
		size, err := vars.Count([]int{h.rows, h.cols, h.parts, h.number.Width}, len(data)-start)
		if err != nil {
			return nil, vars.ErrDamaged
		}
		if len(found) == vars.MaxVars {
			return nil, vars.ErrTooMany
		}
		name, body := cString(data[v4HeaderSize:start]), data[start:start+size]
		found = append(found, vars.Var{Name: name, Load: func() (vars.Value, error) { return h.decode(body) }, Texts: func() []string { return h.texts(body) }})
		data = data[start+size:]
	}
	return found, nil
}

func (h v4Header) decode(body []byte) (vars.Value, error) {
	if h.kind == v4Sparse {
		return h.decodeSparse(body)
	}
	v := vars.Value{Shape: []int{h.rows, h.cols}}
	count, err := vars.Count(v.Shape, vars.MaxEntries)
	if err != nil {
		return v, err
	}
	if h.parts == 2 {
		return v, vars.ErrComplex
	}
	v.Data = vars.FromFortran(v.Shape, h.number.Decode(make([]float64, 0, count), body))
	if h.kind == v4Text {
		return textOf(v.Data), nil
	}
	return v, nil
}

// decodeSparse reads rows of (i, j, value), the last of which holds the size.
// A fourth column is the imaginary part.
func (h v4Header) decodeSparse(body []byte) (vars.Value, error) {
	if h.rows < 1 || h.cols != 3 && h.cols != 4 {
		return vars.Value{}, vars.ErrDamaged
	}
	if _, err := vars.Count([]int{h.rows - 1}, vars.MaxEntries); err != nil {
		return vars.Value{}, err
	}
	column := func(j int) []float64 {
		size := h.rows * h.number.Width
		return h.number.Decode(nil, body[j*size:][:size])
	}
	rows, cols, last := column(0), column(1), h.rows-1
	height, ok1 := vars.Index(rows[last], math.MaxInt32)
	width, ok2 := vars.Index(cols[last], math.MaxInt32)
	if !ok1 || !ok2 {
		return vars.Value{}, vars.ErrDamaged
	}
	v := vars.Value{Shape: []int{height, width}}
	_, err := vars.Count(v.Shape, vars.MaxEntries)
	if err != nil {
		return v, err
	}
	if h.cols == 4 || h.parts == 2 {
		return v, vars.ErrComplex
	}
	floats.AddConst(-1, rows)
	floats.AddConst(-1, cols)
	v.Data, err = vars.FromCoordinates(v.Shape, rows[:last], cols[:last], column(2)[:last])
	return v, err
}

// cString returns the text before the first NUL.
func cString(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

package matfile

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

const (
	maxArrayHeader = 4 * vars.MaxName // bytes of an array up to its contents
	maxArrayBytes  = 17*vars.MaxEntries + maxArrayHeader
	maxFieldNames  = 64 * vars.MaxVars // bytes; MATLAB gives a name at most 64
)

// v5Reader lists the variables of a file of version 5, 6 or 7. It passes through
// structs without keeping them, and an array is read again when it is asked for.
type v5Reader struct {
	found     []vars.Var
	seen      int   // listed arrays, including structs
	bytesLeft int64 // bytes that structs may still unpack to

	// Octave 7 overstates the size of a text of three or four characters that is
	// not one row, of an object with such a class name, and so of all that holds
	// one. In its files the contents say where these end.
	octave bool
}

// listing says which of the arrays in a container become variables.
type listing int

const (
	listAll        listing = iota
	listSampleTime         // of a model object, which is otherwise closed
	listNone
)

func readV5(data []byte, order binary.ByteOrder) ([]vars.Var, error) {
	r := v5Reader{bytesLeft: vars.MaxBytes, octave: bytes.Contains(data[:headerSize], []byte("Octave"))}
	for data = data[headerSize:]; len(data) > 0; {
		file := elements{data, order}
		kind, body, err := file.next()
		c := &cursor{source: source{data: data}, order: order}
		if kind == miCompressed {
			c.source = source{data: body, compressed: true}
		} else if err != nil && !r.octave {
			return nil, err
		}
		if err := c.open(); err != nil {
			return nil, err
		}
		if err := r.walk(c, "", 0, listAll); err != nil {
			return nil, err
		}
		if c.compressed {
			data = file.data
		} else {
			data = data[min(int(c.at)+padding(int(c.at)), len(data)):]
		}
	}
	// An array without a name is MATLAB's private store of objects.
	return slices.DeleteFunc(r.found, func(v vars.Var) bool { return v.Name == "" }), nil
}

// walk lists the array at the cursor, under its own name unless it is a field,
// and moves past it. A compressed array at the top is left compressed if it can be.
func (r *v5Reader) walk(c *cursor, name string, depth int, list listing) error {
	if depth > vars.MaxDepth || len(name) > vars.MaxName {
		return vars.ErrTooDeep
	}
	a, extent, err := c.header()
	if err != nil {
		return err
	}
	if depth == 0 {
		name = a.name
	}
	if list != listNone {
		if r.seen++; r.seen > vars.MaxVars {
			return vars.ErrTooMany
		}
	}
	inner := listNone
	switch {
	case a.isScalarStruct():
		inner = list
	case list != listNone && r.octave && a.isModel():
		inner = listSampleTime
	}
	isCompressedTop := c.compressed && depth == 0
	if isCompressedTop && inner != listNone {
		if extent.size > r.bytesLeft {
			r.found = append(r.found, vars.Known(name, vars.Value{}, vars.ErrUnpacked))
			r.found[len(r.found)-1].Object = true
			return nil
		}
		r.bytesLeft -= extent.size
	}

	end := extent.start + extent.size
	if inner != listNone || r.octave && !isCompressedTop {
		if err := r.walkContents(c, a, end, name, depth, inner); err != nil {
			return err
		}
		if r.octave && a.mayBeOverstated() {
			end, extent.size = c.at, c.at-extent.start
		}
	}
	if !a.isScalarStruct() && (list == listAll || list == listSampleTime && a.class == mxDouble && isSampleTime(name)) {
		r.found = append(r.found, c.variable(name, a, extent, r.octave))
	}
	if isCompressedTop && inner == listNone {
		return nil
	}
	if err := c.skipTo(end); err != nil || !isCompressedTop {
		return err
	}
	return c.finish()
}

// elements lists the variables in each element of a cell array or a struct array.
func (a array) elements(name string, octave bool) ([][]vars.Var, error) {
	count, err := vars.Count(a.shape, vars.MaxVars)
	if err != nil {
		return nil, vars.ErrTooMany
	}
	c := &cursor{source: source{data: a.rest.data}, order: a.rest.order}
	if err := c.open(); err != nil {
		return nil, err
	}
	names := []string{name}
	if a.class == mxStruct {
		if names, err = c.fieldNames(); err != nil {
			return nil, err
		}
		for i, field := range names {
			names[i] = name + "." + field
		}
	}
	r, list := v5Reader{octave: octave}, make([][]vars.Var, count)
	for i := range list {
		for _, name := range names {
			if err := r.walk(c, name, 1, listAll); err != nil {
				return nil, err
			}
		}
		list[i], r.found = r.found, nil
	}
	return list, nil
}

// walkContents moves past what a text, a cell array, a struct or an object holds.
func (r *v5Reader) walkContents(c *cursor, a array, end int64, name string, depth int, list listing) error {
	if !a.mayBeOverstated() || c.at >= end {
		return nil
	}
	if a.class == mxChar {
		return c.skipElement()
	}
	fields := []string{""} // of a cell
	if a.class != mxCell {
		var err error
		if fields, err = c.fieldNames(); err != nil {
			return err
		}
	}
	count, err := vars.Count(append([]int{len(fields)}, a.shape...), math.MaxInt32)
	if err != nil {
		return vars.ErrDamaged
	}
	for i := range count {
		if c.at >= end {
			return vars.ErrDamaged
		}
		if err := r.walk(c, name+"."+fields[i%len(fields)], depth+1, list); err != nil {
			return err
		}
	}
	return nil
}

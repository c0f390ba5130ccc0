package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/sparselqr/sparselqr/internal/vars"
)

const (
	maxHeading      = 4 * vars.MaxName // bytes of an array up to its contents
	maxArrayBytes   = 17*vars.MaxEntries + maxHeading
	maxDeflateRatio = 1032
)

// v5Reader collects the variables of a file of version 5, 6 or 7.
type v5Reader struct {
	order binary.ByteOrder
	found []vars.Var
	seen  int // arrays, including structs
	room  int // bytes that structs may still unpack to
}

func readV5(file elements) ([]vars.Var, error) {
	r := v5Reader{order: file.order, room: vars.MaxBytes}
	for len(file.data) > 0 {
		kind, body, err := file.next()
		switch {
		case err != nil:
		case kind == miMatrix:
			err = r.add(body, "", 0)
		case kind == miCompressed:
			err = r.addCompressed(body)
		default:
			err = errDamaged
		}
		if err != nil {
			return nil, err
		}
	}
	// An array without a name is MATLAB's private store of objects.
	return slices.DeleteFunc(r.found, func(v vars.Var) bool { return v.Name == "" }), nil
}

// parse reads the heading of one more array.
func (r *v5Reader) parse(body []byte) (array, error) {
	if r.seen++; r.seen > vars.MaxVars {
		return array{}, vars.ErrTooMany
	}
	return parseArray(elements{body, r.order})
}

// add adds an array, under its own name unless it is a field.
func (r *v5Reader) add(body []byte, name string, depth int) error {
	if depth > vars.MaxDepth || len(name) > vars.MaxName {
		return vars.ErrTooDeep
	}
	a, err := r.parse(body)
	if err != nil {
		return err
	}
	if depth == 0 {
		name = a.name
	}
	if a.isRecord() {
		return r.addFields(a.rest, name, depth)
	}
	r.found = append(r.found, vars.Var{Name: name, Object: a.hidesPlant(), Load: a.decode})
	return nil
}

func (r *v5Reader) addFields(e elements, parent string, depth int) error {
	width, err1 := e.numbers(1)
	_, names, err2 := e.next()
	if err1 != nil || err2 != nil || len(width) != 1 {
		return errDamaged
	}
	if len(names) == 0 {
		return nil
	}
	size, ok := index(width[0], len(names)+1)
	if !ok || size == 0 {
		return errDamaged
	}
	for name := range slices.Chunk(names, size) {
		kind, body, err := e.next()
		if err != nil || kind != miMatrix {
			return errDamaged
		}
		if err := r.add(body, parent+"."+cString(name), depth+1); err != nil {
			return err
		}
	}
	return nil
}

// addCompressed unpacks only the heading of an array until it is asked for, but
// all of a struct, to list its fields.
func (r *v5Reader) addCompressed(packed []byte) error {
	heading, size, err := r.inflate(packed, maxHeading)
	if err != nil {
		return err
	}
	a, err := r.parse(heading)
	if err != nil {
		return err
	}
	v := vars.Var{Name: a.name, Object: a.hidesPlant()}
	refusal := a.check()
	switch {
	case a.isRecord() && size <= int64(r.room):
		r.room -= int(size)
		body, _, err := r.inflate(packed, size)
		if err != nil {
			return err
		}
		return r.add(body, "", 0)
	case a.isRecord():
		refusal = vars.ErrUnpacked
	case refusal == nil && size > maxArrayBytes:
		refusal = errDamaged
	}
	shape := a.shape
	v.Load = func() (vars.Value, error) {
		if refusal != nil {
			return vars.Value{Shape: shape}, refusal
		}
		body, _, err := r.inflate(packed, size)
		if err != nil {
			return vars.Value{}, err
		}
		whole, err := parseArray(elements{body, r.order})
		if err != nil {
			return vars.Value{}, err
		}
		return whole.decode()
	}
	r.found = append(r.found, v)
	return nil
}

// inflate returns up to limit bytes of a compressed array, and its whole size.
func (r *v5Reader) inflate(packed []byte, limit int64) (body []byte, size int64, err error) {
	z, err := zlib.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, 0, errDamaged
	}
	var tag [tagSize]byte
	_, err = io.ReadFull(z, tag[:])
	size = int64(r.order.Uint32(tag[4:]))
	if err != nil || r.order.Uint32(tag[:]) != miMatrix || size/maxDeflateRatio > int64(len(packed)) {
		return nil, 0, errDamaged
	}
	body = make([]byte, min(size, limit))
	if _, err := io.ReadFull(z, body); err != nil {
		return nil, 0, errDamaged
	}
	if size <= limit {
		// The checksum is compared only on reaching the end, past any padding.
		if _, err := io.CopyN(io.Discard, z, tagSize); !errors.Is(err, io.EOF) {
			return nil, 0, errDamaged
		}
	}
	return body, size, nil
}

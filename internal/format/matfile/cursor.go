package matfile

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// source is the bytes of a file from the start of one of its variables.
type source struct {
	data       []byte
	compressed bool // by zlib; data then holds this variable alone
}

// extent is where the body of an array lies in a source, once that is unpacked.
type extent struct {
	start, size int64
	body        []byte // a copy, if it is small
}

// cursor reads a source forwards, in constant memory.
type cursor struct {
	source
	order binary.ByteOrder
	r     *bufio.Reader
	at    int64
}

func (c *cursor) open() error {
	var r io.Reader = bytes.NewReader(c.data)
	if c.compressed {
		var err error
		if r, err = zlib.NewReader(r); err != nil {
			return vars.ErrDamaged
		}
	}
	c.r = bufio.NewReaderSize(r, tagSize+maxArrayHeader)
	return nil
}

func (c *cursor) skipTo(offset int64) error {
	if offset < c.at {
		return vars.ErrDamaged
	}
	n, err := c.r.Discard(int(offset - c.at))
	if c.at += int64(n); err != nil {
		return vars.ErrDamaged
	}
	return nil
}

// finish compares the checksum, which lies past any padding.
func (c *cursor) finish() error {
	if _, err := c.r.Discard(tagSize); !errors.Is(err, io.EOF) {
		return vars.ErrDamaged
	}
	return nil
}

// header reads an array up to its contents, which the result leaves out.
func (c *cursor) header() (array, extent, error) {
	// Enough for a scalar under any name, so that looking at the many numbers of
	// a struct does not unpack it again for each.
	const mostKept = 256

	tag, err := c.r.Peek(tagSize)
	if err != nil || c.order.Uint32(tag) != miMatrix {
		return array{}, extent{}, vars.ErrDamaged
	}
	p := extent{start: c.at + tagSize, size: int64(c.order.Uint32(tag[4:]))}
	if p.size/vars.MaxDeflateRatio > int64(len(c.data)) {
		return array{}, p, vars.ErrDamaged
	}
	head, _ := c.r.Peek(tagSize + int(min(p.size, maxArrayHeader))) // if it is short, parsing or skipping fails
	head = head[tagSize:]
	if c.at > 0 && p.size <= mostKept {
		p.body = bytes.Clone(head)
	}
	a, err := parseArray(elements{head, c.order})
	if err != nil {
		return a, p, err
	}
	length := len(head) - len(a.rest.data)
	a.rest = elements{}
	return a, p, c.skipTo(p.start + int64(length))
}

// elementSize returns the bytes of the next element, with its tag and padding.
func (c *cursor) elementSize() (int64, error) {
	tag, err := c.r.Peek(tagSize)
	if err != nil {
		return 0, vars.ErrDamaged
	}
	if isSmall := c.order.Uint32(tag)>>16 > 0; isSmall {
		return tagSize, nil
	}
	size := int64(c.order.Uint32(tag[4:]))
	return tagSize + size + int64(padding(int(size))), nil
}

func (c *cursor) skipElement() error {
	size, err := c.elementSize()
	if err != nil {
		return err
	}
	return c.skipTo(c.at + size)
}

// fieldNames reads the two elements that a struct starts with: the width of a
// name, and the names.
func (c *cursor) fieldNames() ([]string, error) {
	e := elements{order: c.order}
	for range 2 {
		size, err := c.elementSize()
		if err != nil {
			return nil, err
		}
		if size > maxFieldNames {
			return nil, vars.ErrTooMany
		}
		element := make([]byte, size)
		if _, err := io.ReadFull(c.r, element); err != nil {
			return nil, vars.ErrDamaged
		}
		e.data, c.at = append(e.data, element...), c.at+size
	}
	width, err1 := e.numbers(1)
	_, names, err2 := e.next()
	if err1 != nil || err2 != nil || len(width) != 1 {
		return nil, vars.ErrDamaged
	}
	if len(names) == 0 {
		return nil, nil
	}
	size, ok := vars.Index(width[0], len(names)+1)
	if !ok || size == 0 {
		return nil, vars.ErrDamaged
	}
	if len(names)/size > vars.MaxVars {
		return nil, vars.ErrTooMany
	}
	var fields []string
	for name := range slices.Chunk(names, size) {
		fields = append(fields, cString(name))
	}
	return fields, nil
}

// variable returns the array whose header is a, to be read again when it is asked for.
func (c *cursor) variable(name string, a array, p extent, octave bool) vars.Var {
	from, order := c.source, c.order
	reread := func() (array, error) {
		body, err := from.read(p)
		if err != nil {
			return array{}, err
		}
		return parseArray(elements{body, order})
	}
	v := vars.Var{Name: name, Object: a.mayHoldPlant()}
	v.Load = func() (vars.Value, error) {
		if err := a.check(); err != nil {
			return vars.Value{Shape: a.shape}, err
		}
		whole, err := reread()
		if err != nil {
			return vars.Value{}, err
		}
		return whole.decode()
	}
	if (a.class == mxCell || a.class == mxChar) && p.size <= maxTextsBytes {
		v.Texts = func() []string {
			if whole, err := reread(); err == nil {
				return whole.texts()
			}
			return nil
		}
	}
	if a.class == mxCell || a.class == mxStruct {
		v.Elements = func() ([][]vars.Var, error) {
			if from.compressed && p.size > maxArrayBytes {
				return nil, errLargeList
			}
			whole, err := reread()
			if err != nil {
				return nil, err
			}
			return whole.elements(name, octave)
		}
	}
	return v
}

// read returns the body at p. It may be shorter than its stated size, as
// Octave's are: parsing finds out whether anything is missing.
func (s source) read(p extent) ([]byte, error) {
	switch {
	case p.body != nil:
		return p.body, nil
	case !s.compressed:
		return s.data[p.start:min(p.start+p.size, int64(len(s.data)))], nil
	case p.size > maxArrayBytes:
		return nil, vars.ErrDamaged
	}
	c := cursor{source: s}
	if err := c.open(); err != nil {
		return nil, err
	}
	if err := c.skipTo(p.start); err != nil {
		return nil, err
	}
	body := make([]byte, p.size)
	n, _ := io.ReadFull(c.r, body) // a fault shows in finish, or did when the struct was listed
	if isTop := p.start == tagSize; isTop {
		return body[:n], c.finish()
	}
	return body[:n], nil
}

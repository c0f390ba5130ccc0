package matfile

import (
	"encoding/binary"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Types of data element.
const (
	miInt8       = 1
	miInt32      = 5
	miUint32     = 6
	miDouble     = 9
	miMatrix     = 14
	miCompressed = 15
	miUTF8       = 16
	miUTF16      = 17
	miUTF32      = 18
)

const tagSize = 8

// encodings gives the numbers in each type of element that holds any.
var encodings = map[uint32]vars.Number{
	1: {Kind: 'i', Width: 1}, 2: {Kind: 'u', Width: 1},
	3: {Kind: 'i', Width: 2}, 4: {Kind: 'u', Width: 2},
	5: {Kind: 'i', Width: 4}, 6: {Kind: 'u', Width: 4},
	7: {Kind: 'f', Width: 4}, 9: {Kind: 'f', Width: 8},
	12: {Kind: 'i', Width: 8}, 13: {Kind: 'u', Width: 8},
	17: {Kind: 'u', Width: 2}, 18: {Kind: 'u', Width: 4},
}

// elements is a run of tagged data elements, of which version 5 is made.
type elements struct {
	data  []byte
	order binary.ByteOrder
}

// next removes the first element and returns its type and contents.
func (e *elements) next() (kind uint32, body []byte, err error) {
	if len(e.data) < tagSize {
		return 0, nil, vars.ErrDamaged
	}
	kind, size, rest := e.order.Uint32(e.data), e.order.Uint32(e.data[4:]), e.data[tagSize:]
	if small := kind >> 16; small > 0 { // up to four bytes fit in the tag itself
		if small > 4 {
			return 0, nil, vars.ErrDamaged
		}
		body, e.data = e.data[4:4+small], rest
		return kind & 0xffff, body, nil
	}
	if uint64(size) > uint64(len(rest)) {
		return 0, nil, vars.ErrDamaged
	}
	body, e.data = rest[:size], rest[size:]
	if kind != miCompressed {
		e.data = e.data[min(padding(len(body)), len(e.data)):]
	}
	return kind, body, nil
}

// padding is what brings size up to a multiple of eight.
func padding(size int) int { return -size & 7 }

// numbers removes an element of at most limit numbers. Its encoding is its own,
// whatever the array's class: MATLAB stores whole doubles as small integers.
func (e *elements) numbers(limit int) ([]float64, error) {
	kind, body, err := e.next()
	number, ok := encodings[kind]
	if err != nil || !ok || len(body)%number.Width != 0 || len(body)/number.Width > limit {
		return nil, vars.ErrDamaged
	}
	number.Order = e.order
	return number.Decode(make([]float64, 0, len(body)/number.Width), body), nil
}

// name removes an element that holds a name.
func (e *elements) name() (string, error) {
	_, body, err := e.next()
	if err != nil || len(body) > vars.MaxName {
		return "", vars.ErrDamaged
	}
	return cString(body), nil
}

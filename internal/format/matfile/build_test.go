package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"slices"
)

// builder makes the files that MATLAB can and Write does not.
type builder struct{ order binary.ByteOrder }

var builders = []builder{{binary.LittleEndian}, {binary.BigEndian}}

func encode[T uint8 | int16 | uint16 | int32 | uint32 | float64](b builder, values ...T) []byte {
	out, _ := binary.Append(nil, b.order, values)
	return out
}

func (b builder) file(arrays ...[]byte) []byte {
	header := append(fmt.Appendf(nil, "%-124s", "MATLAB 5.0 MAT-file"), encode[uint16](b, 0x0100, 'M'<<8|'I')...)
	return append(header, slices.Concat(arrays...)...)
}

func (b builder) element(kind uint32, body []byte) []byte {
	tag := encode(b, kind, uint32(len(body)))
	if len(body) > 0 && len(body) <= 4 {
		tag = encode(b, uint32(len(body))<<16|kind)
	}
	return slices.Concat(tag, body, make([]byte, padding(len(tag)+len(body))))
}

func (b builder) ints(values ...int32) []byte { return b.element(miInt32, encode(b, values...)) }

func (b builder) doubles(values ...float64) []byte { return b.element(miDouble, encode(b, values...)) }

func (b builder) text(s string) []byte { return b.element(miInt8, []byte(s)) }

func (b builder) array(flags uint32, name string, rows, cols int32, contents ...[]byte) []byte {
	return b.element(miMatrix, slices.Concat(b.element(miUint32, encode(b, flags, 0)), b.ints(rows, cols), b.text(name), slices.Concat(contents...)))
}

// record is a struct with one field.
func (b builder) record(name, field string, value []byte) []byte {
	return b.array(mxStruct, name, 1, 1, b.ints(8), b.text((field + "\x00\x00\x00\x00\x00\x00\x00\x00")[:8]), value)
}

func (b builder) opaque(name, class string) []byte {
	return b.element(miMatrix, slices.Concat(b.element(miUint32, encode[uint32](b, mxOpaque, 0)), b.text(name), b.text("MCOS"), b.text(class)))
}

func (b builder) compressed(element []byte) []byte {
	var buf bytes.Buffer
	z := zlib.NewWriter(&buf)
	_, _ = z.Write(element)
	_ = z.Close()
	return append(encode(b, miCompressed, uint32(buf.Len())), buf.Bytes()...)
}

func (b builder) v4(code, rows, cols, imaginary int32, body []byte) []byte {
	if b.order == binary.BigEndian {
		code += 1000
	}
	return slices.Concat(encode(b, code, rows, cols, imaginary, 2), []byte("A\x00"), body)
}

// forms returns files that each hold only [1 0 3; 0 −5 0].
func (b builder) forms() map[string][]byte {
	doubles := b.doubles(1, 0, 0, -5, 3, 0)
	forms := map[string][]byte{}
	for name, array := range map[string][]byte{
		"doubles":  b.array(mxDouble, "A", 2, 3, doubles),
		"integers": b.array(mxDouble, "A", 2, 3, b.element(3, encode[int16](b, 1, 0, 0, -5, 3, 0))),
		"sparse":   b.array(mxSparse, "A", 2, 3, b.ints(0, 1, 0, 0), b.ints(0, 1, 2, 3), b.doubles(1, -5, 3, 9)),
		"field":    b.record("s", "t", b.record("", "A", b.array(mxDouble, "", 2, 3, doubles))),
	} {
		forms[name], forms["compressed "+name] = b.file(array), b.file(b.compressed(array))
	}
	forms["v4"] = b.v4(30, 2, 3, 0, encode[int16](b, 1, 0, 0, -5, 3, 0))
	forms["v4 sparse"] = b.v4(v4Sparse, 4, 3, 0, encode[float64](b, 1, 2, 1, 2, 1, 2, 3, 3, 1, -5, 3, 0))
	return forms
}

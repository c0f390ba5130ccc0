package npz

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Writer writes an uncompressed archive whose bytes depend only on the calls
// made. The first error sticks, and Close returns it too.
type Writer struct {
	zip *zip.Writer
	err error
}

// NewWriter starts an archive on w.
func NewWriter(w io.Writer) *Writer {
	return &Writer{zip: zip.NewWriter(w)}
}

// Floats adds a float64 array whose entries, in C order, are the chunks joined.
// An empty shape is a scalar.
func (w *Writer) Floats(name string, shape []int, chunks ...[]float64) error {
	total := 0
	for _, chunk := range chunks {
		total += len(chunk)
	}
	if count, err := vars.Count(shape, math.MaxInt); w.err == nil && (err != nil || count != total) {
		w.err = fmt.Errorf("npz: %s has %d entries for the shape %v", name, total, shape)
	}
	member := w.begin(name, "<f8", shape)
	var buf []byte
	for _, chunk := range chunks {
		for part := range slices.Chunk(chunk, bufferSize/8) {
			buf = buf[:0]
			for _, x := range part {
				buf = binary.LittleEndian.AppendUint64(buf, math.Float64bits(x))
			}
			w.write(member, buf)
		}
	}
	return w.err
}

// Ints adds a one-dimensional int64 array.
func (w *Writer) Ints(name string, values []int) error {
	var buf []byte
	for _, v := range values {
		buf = binary.LittleEndian.AppendUint64(buf, uint64(v))
	}
	w.write(w.begin(name, "<i8", []int{len(values)}), buf)
	return w.err
}

// Text adds a zero-dimensional string array, which NumPy opens without pickle.
func (w *Writer) Text(name, text string) error { return w.strings(name, nil, text) }

// Texts adds a one-dimensional string array.
func (w *Writer) Texts(name string, texts []string) error {
	return w.strings(name, []int{len(texts)}, texts...)
}

func (w *Writer) strings(name string, shape []int, texts ...string) error {
	width := 1 // NumPy's strings are never narrower
	for _, text := range texts {
		width = max(width, utf8.RuneCountInString(text))
	}
	buf := make([]byte, 4*width*len(texts))
	for i, text := range texts {
		for j, r := range []rune(text) {
			binary.LittleEndian.PutUint32(buf[4*(i*width+j):], uint32(r))
		}
	}
	w.write(w.begin(name, fmt.Sprintf("<U%d", width), shape), buf)
	return w.err
}

// Close finishes the archive. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.err != nil {
		return w.err
	}
	return w.zip.Close()
}

// begin starts a member and writes its .npy header.
func (w *Writer) begin(name, dtype string, shape []int) (member io.Writer) {
	if w.err != nil {
		return nil
	}
	member, w.err = w.zip.CreateHeader(&zip.FileHeader{
		Name:     name + ".npy",
		Method:   zip.Store,
		Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC),
	})
	dims := ""
	for _, d := range shape {
		dims += fmt.Sprintf("%d, ", d)
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", dtype, dims)
	const preamble, alignment = len(magic) + 4, 64
	dict += strings.Repeat(" ", alignment-1-(preamble+len(dict))%alignment) + "\n"
	head := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(dict)))
	w.write(member, append(head, dict...))
	return member
}

func (w *Writer) write(member io.Writer, b []byte) {
	if w.err == nil {
		_, w.err = member.Write(b)
	}
}

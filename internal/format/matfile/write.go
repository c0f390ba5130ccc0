package matfile

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

var identifier = lazy.Regexp(`^[A-Za-z]\w{0,62}$`)

// Write writes the entries as doubles and characters, uncompressed. A flat list
// becomes a row, and a list of texts a column of cells. The bytes depend on the entries alone.
func Write(w io.Writer, entries []vars.Entry) error {
	const description, subsystem, versionAndOrder = "MATLAB 5.0 MAT-file, written by sparselqr", "\x00\x00\x00\x00\x00\x00\x00\x00", "\x00\x01IM"
	if _, err := fmt.Fprintf(w, "%-116s%s%s", description, subsystem, versionAndOrder); err != nil {
		return err
	}
	for _, e := range entries {
		if !identifier().MatchString(e.Name) {
			return fmt.Errorf("%q is not a name that MATLAB accepts", e.Name)
		}
		if len(e.Data) > vars.MaxBytes/8 {
			return fmt.Errorf("%s is above the limit of 1 GiB for a MAT file; write a .npz file", e.Name)
		}
		if _, err := w.Write(appendElement(nil, miMatrix, encodeArray(e))); err != nil {
			return err
		}
	}
	return nil
}

func encodeArray(e vars.Entry) []byte {
	order := binary.LittleEndian
	class, kind, shape := mxDouble, uint32(miDouble), e.Shape
	var contents []byte
	switch {
	case e.Texts != nil:
		for _, text := range e.Texts {
			contents = appendElement(contents, miMatrix, encodeArray(vars.Text("", text)))
		}
		class, shape = mxCell, []int{len(e.Texts), 1}
	case e.IsText && strings.ContainsFunc(e.Text, func(r rune) bool { return utf16.RuneLen(r) > 1 }):
		for _, r := range e.Text { // SciPy cannot open a file with UTF-16's surrogate pairs
			contents = order.AppendUint32(contents, uint32(r))
		}
		class, kind, shape = mxChar, miUTF32, []int{len(contents) / 4}
	case e.IsText:
		for _, unit := range utf16.Encode([]rune(e.Text)) {
			contents = order.AppendUint16(contents, unit)
		}
		class, kind, shape = mxChar, miUTF16, []int{len(contents) / 2}
	default:
		reversed := slices.Clone(shape)
		slices.Reverse(reversed)
		for _, x := range vars.FromFortran(reversed, e.Data) {
			contents = order.AppendUint64(contents, math.Float64bits(x))
		}
	}
	var dims []byte
	for _, d := range append(slices.Repeat([]int{1}, max(0, 2-len(shape))), shape...) {
		dims = order.AppendUint32(dims, uint32(d))
	}
	b := appendElement(nil, miUint32, order.AppendUint64(nil, uint64(class)))
	b = appendElement(b, miInt32, dims)
	b = appendElement(b, miInt8, []byte(e.Name))
	if class == mxCell {
		return append(b, contents...)
	}
	return appendElement(b, kind, contents)
}

func appendElement(b []byte, kind uint32, body []byte) []byte {
	b = binary.LittleEndian.AppendUint32(b, kind)
	b = binary.LittleEndian.AppendUint32(b, uint32(len(body)))
	return append(append(b, body...), make([]byte, padding(len(body)))...)
}

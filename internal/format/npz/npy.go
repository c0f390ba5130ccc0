package npz

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

const (
	magic      = "\x93NUMPY"
	bufferSize = 1 << 16
	maxHeader  = 1 << 16
)

var (
	descrField = lazy.Regexp(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z?])(\d*)[^'"]*['"]|\[)`)
	orderField = lazy.Regexp(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = lazy.Regexp(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
)

// IsNPY reports whether data starts like a .npy file.
func IsNPY(data []byte) bool { return bytes.HasPrefix(data, []byte(magic)) }

// ReadNPY decodes a .npy file.
func ReadNPY(data []byte) (vars.Value, error) {
	return readNPY(bytes.NewReader(data), int64(len(data)), vars.MaxEntries)
}

type header struct {
	number  vars.Number
	fortran bool
	shape   []int
}

func readHeader(r io.Reader) (header, error) {
	var h header
	var start [len(magic) + 2]byte
	if _, err := io.ReadFull(r, start[:]); err != nil || !IsNPY(start[:]) {
		return h, errors.New("is not a NumPy array; save it with numpy.save or numpy.savez")
	}
	var length [4]byte
	width := 4
	if major := start[len(magic)]; major == 1 {
		width = 2
	} else if major != 2 && major != 3 {
		return h, fmt.Errorf("has the unknown .npy version %d; save it with numpy.save", major)
	}
	_, err := io.ReadFull(r, length[:width])
	size := binary.LittleEndian.Uint32(length[:])
	if err != nil || size > maxHeader {
		return h, vars.ErrDamaged
	}
	dict := make([]byte, size)
	if _, err := io.ReadFull(r, dict); err != nil {
		return h, vars.ErrDamaged
	}

	descr, order, shape := descrField().FindSubmatch(dict), orderField().FindSubmatch(dict), shapeField().FindSubmatch(dict)
	if descr == nil || order == nil || shape == nil {
		return h, vars.ErrDamaged
	}
	h.fortran = string(order[1]) == "True"
	h.number = vars.Number{Kind: 'V', Order: binary.LittleEndian} // a record, unless a kind is given
	if string(descr[1]) == ">" {
		h.number.Order = binary.BigEndian
	}
	if len(descr[2]) > 0 {
		h.number.Kind = descr[2][0]
	}
	if h.number.Kind == 'b' {
		h.number.Kind = 'u'
	}
	h.number.Width, _ = strconv.Atoi(string(descr[3])) // objects have no width
	for field := range strings.FieldsFuncSeq(string(shape[1]), func(r rune) bool { return r < '0' || r > '9' }) {
		d, err := strconv.Atoi(field)
		if err != nil {
			return h, vars.ErrDamaged
		}
		h.shape = append(h.shape, d)
	}
	return h, nil
}

// readNPY decodes an array of at most limit entries from the size bytes of r.
func readNPY(r io.Reader, size int64, limit int) (vars.Value, error) {
	rest := &io.LimitedReader{R: r, N: size}
	h, err := readHeader(rest)
	if err != nil {
		return vars.Value{}, err
	}
	v := vars.Value{Shape: h.shape}
	count, err := vars.Count(h.shape, limit)
	if err != nil {
		return v, err
	}
	kind, width := h.number.Kind, h.number.Width
	switch {
	case kind == 'c':
		return v, vars.ErrComplex
	case kind == 'O':
		return v, errors.New("holds pickled Python objects, such as None or a sparse matrix; save a plain array, from numpy.asarray(x, float) or x.toarray()")
	case (kind == 'U' || kind == 'S') && count == 1:
		return readText(rest, h.number, limit)
	case !h.number.Valid():
		return v, errors.New("has a dtype that is not a portable real number; save it after .astype(float)")
	case int64(count)*int64(width) != rest.N:
		return v, vars.ErrDamaged
	}

	v.Data = make([]float64, 0, count)
	buf := make([]byte, min(bufferSize, rest.N))
	for rest.N > 0 {
		n, err := io.ReadFull(rest, buf[:min(bufferSize, rest.N)])
		if err != nil {
			return vars.Value{Shape: h.shape}, vars.ErrDamaged
		}
		v.Data = h.number.Decode(v.Data, buf[:n])
	}
	if h.fortran {
		v.Data = vars.FromFortran(h.shape, v.Data)
	}
	return v, nil
}

// readText decodes one string.
func readText(r *io.LimitedReader, dtype vars.Number, limit int) (vars.Value, error) {
	unit := int64(1)
	if dtype.Kind == 'U' {
		unit = 4
	}
	if dtype.Width > limit || int64(dtype.Width)*unit != r.N {
		return vars.Value{}, vars.ErrDamaged
	}
	raw, err := io.ReadAll(r)
	if err != nil || r.N > 0 {
		return vars.Value{}, vars.ErrDamaged
	}
	return vars.Value{Text: decodeText(raw, dtype), IsText: true}, nil
}

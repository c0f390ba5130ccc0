// Package npz reads NumPy's .npy and .npz files and writes .npz files.
//
// It does not use npyio, whose reader allocates whatever a header claims and
// panics on a truncated one, and whose writer cannot stream an array in chunks.
package npz

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Array is an array of any real dtype, converted to float64.
type Array struct {
	Shape []int     // empty for a scalar
	Data  []float64 // in C order
}

// Archive is an open .npz file.
type Archive struct {
	file    *os.File
	members []*zip.File
	limit   int64 // on the unpacked size
}

// Open opens a .npz file. It refuses one that unpacks to more than both 1 GiB
// and its own size.
func Open(path string) (*Archive, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	a := &Archive{file: f}
	info, err := f.Stat()
	if err == nil {
		a.limit = max(vars.MaxBytes, info.Size())
		a.members, err = list(f, info.Size(), a.limit)
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return a, nil
}

// Close closes the file.
func (a *Archive) Close() error { return a.file.Close() }

// Names lists the arrays in the order in which they were written.
func (a *Archive) Names() []string {
	names := make([]string, len(a.members))
	for i, m := range a.members {
		names[i] = nameOf(m)
	}
	return names
}

// Has reports whether the archive holds an array of exactly that name.
func (a *Archive) Has(name string) bool { return slices.Contains(a.Names(), name) }

// Array reads an array of numbers.
func (a *Archive) Array(name string) (Array, error) {
	v, err := a.value(name)
	if err == nil && v.IsText {
		err = fmt.Errorf("%s: %s is text where numbers are expected", a.file.Name(), name)
	}
	return Array{v.Shape, v.Data}, err
}

// Text reads a string.
func (a *Archive) Text(name string) (string, error) {
	v, err := a.value(name)
	if err == nil && !v.IsText {
		err = fmt.Errorf("%s: %s holds numbers where text is expected", a.file.Name(), name)
	}
	return v.Text, err
}

func (a *Archive) value(name string) (vars.Value, error) {
	i := slices.Index(a.Names(), name)
	if i < 0 {
		return vars.Value{}, fmt.Errorf("%s has no array named %s", a.file.Name(), name)
	}
	v, err := load(a.members[i], int(min(a.limit/8, math.MaxInt)))
	if err != nil {
		return vars.Value{}, fmt.Errorf("%s: %s %w", a.file.Name(), name, err)
	}
	return v, nil
}

// IsArchive reports whether data starts like a zip file.
func IsArchive(data []byte) bool {
	return bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("PK\x05\x06"))
}

// Read lists the variables of a .npz file held in memory. Each is unpacked only
// when it is asked for. A sparse matrix from SciPy is one variable without a name.
func Read(data []byte) ([]vars.Var, error) {
	members, err := list(bytes.NewReader(data), int64(len(data)), math.MaxInt64)
	if err != nil {
		return nil, err
	}
	found := make([]vars.Var, len(members))
	for i, m := range members {
		found[i] = vars.Var{Name: nameOf(m), HasLists: true, Load: func() (vars.Value, error) { return load(m, vars.MaxEntries) }}
		found[i].Texts = func() []string { return loadTexts(m) }
	}
	if p, ok := sparseParts(found); ok {
		return []vars.Var{{Load: p.dense}}, nil
	}
	return found, nil
}

// list returns the arrays of an archive that unpacks to at most limit bytes.
func list(r io.ReaderAt, size, limit int64) ([]*zip.File, error) {
	z, err := zip.NewReader(r, size)
	if err != nil {
		return nil, errors.New("is not a .npz file, or is truncated; save or copy it again")
	}
	if len(z.File) > vars.MaxVars {
		return nil, vars.ErrTooMany
	}
	var members []*zip.File
	left := uint64(limit)
	for _, m := range z.File {
		if !strings.HasSuffix(m.Name, ".npy") {
			continue
		}
		if m.UncompressedSize64 > left {
			return nil, errors.New("unpacks to more than the limit of 1 GiB; save fewer arrays, or use numpy.savez, which does not compress")
		}
		if m.CompressedSize64 > uint64(size) || m.UncompressedSize64/vars.MaxDeflateRatio > m.CompressedSize64 {
			return nil, vars.ErrDamaged
		}
		left -= m.UncompressedSize64
		members = append(members, m)
	}
	if len(members) == 0 && len(z.File) > 0 {
		return nil, errors.New("is a zip file without NumPy arrays; unpack it, or save each sheet of a workbook as CSV (A.csv, B.csv, …) in one folder")
	}
	return members, nil
}

func nameOf(m *zip.File) string { return strings.TrimSuffix(m.Name, ".npy") }

func load(m *zip.File, limit int) (vars.Value, error) {
	r, err := m.Open()
	if err != nil {
		return vars.Value{}, vars.ErrDamaged
	}
	defer func() { _ = r.Close() }()
	v, err := readNPY(r, int64(m.UncompressedSize64), limit)
	if err != nil {
		return v, err
	}
	// The checksum is compared only on reaching the end.
	if _, err := io.Copy(io.Discard, r); err != nil {
		return vars.Value{}, vars.ErrDamaged
	}
	return v, nil
}

// Package matfile reads MATLAB's MAT files of versions 4 to 7, and writes
// version 6, following MathWorks' "MAT-File Format".
package matfile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

const headerSize = 128 // of versions 5 and later

var (
	errHDF5 = errors.New("is a version 7.3 MAT file or another HDF5 file, which is not supported; " +
		"in MATLAB, load it and run save('plant.mat', 'A', 'B', '-v7'), adding Q and R if you have them")
	errOctave    = errors.New("is in Octave's own format; in Octave, load it and run save -v7 plant.mat")
	errLargeList = errors.New("unpacks to more than 64 MiB, the limit for a cell array or a struct array; save it with -v6, which does not compress")
	errGzip      = errors.New("is compressed with gzip; unpack it with gunzip or, in Octave, save it with -v7 and without -z")
)

// Is reports whether data looks like something that MATLAB or Octave saved.
func Is(data []byte) bool {
	_, isV4 := parseV4Header(data)
	return isV4 || byteOrder(data) != nil || Unsupported(data) != nil || bytes.HasPrefix(data, []byte("MATLAB 5.0 MAT-file"))
}

// Read lists the variables of a MAT file, and the fields of its structs.
func Read(data []byte) ([]vars.Var, error) {
	if _, isV4 := parseV4Header(data); isV4 {
		return readV4(data)
	}
	if err := Unsupported(data); err != nil {
		return nil, err
	}
	order := byteOrder(data)
	if order == nil {
		return nil, vars.ErrDamaged
	}
	return readV5(data, order)
}

// Unsupported returns the remedy if data starts like a format that MATLAB or
// Octave saves and Read does not take.
func Unsupported(data []byte) error {
	switch {
	case isHDF5(data):
		return errHDF5
	case isOctave(data):
		return errOctave
	}
	z, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil
	}
	if start, _ := io.ReadAll(io.LimitReader(z, headerSize)); isOctave(start) { // what there is of it decides
		return errOctave
	}
	return errGzip
}

// byteOrder returns that of a version 5 file, or nil for anything else.
func byteOrder(data []byte) binary.ByteOrder {
	if len(data) >= headerSize {
		switch string(data[headerSize-4 : headerSize]) {
		case "\x00\x01IM":
			return binary.LittleEndian
		case "\x01\x00MI":
			return binary.BigEndian
		}
	}
	return nil
}

func isHDF5(data []byte) bool {
	const signature, afterMATLABHeader = "\x89HDF\r\n\x1a\n", 512
	return bytes.HasPrefix(data, []byte("MATLAB 7.3 MAT-file")) || bytes.HasPrefix(data, []byte(signature)) ||
		bytes.HasPrefix(data[min(len(data), afterMATLABHeader):], []byte(signature))
}

func isOctave(data []byte) bool {
	return bytes.HasPrefix(data, []byte("# Created by Octave")) || bytes.HasPrefix(data, []byte("Octave-1-"))
}

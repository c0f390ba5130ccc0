// Package datafile reads and writes files of named matrices in every supported
// format.
package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/jsonfile"
	"github.com/sparselqr/sparselqr/internal/matfile"
	"github.com/sparselqr/sparselqr/internal/npz"
	"github.com/sparselqr/sparselqr/internal/textfile"
	"github.com/sparselqr/sparselqr/internal/vars"
)

var (
	errEmpty    = errors.New("is empty; save or copy it again")
	errTooLarge = errors.New("is larger than the limit of 1 GiB; save only the matrices of the plant")
)

// Read returns the variables in a file or a folder, whose format it tells from
// the contents. There is one record, or more in JSON. A format that has no
// names gives one variable with an empty name.
func Read(path string) ([][]vars.Var, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		all, err := readFolder(path)
		return [][]vars.Var{all}, err
	}
	data, err := contents(path)
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	records, err := parse(data, extension(path))
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return records, nil
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// contents reads a file or a pipe, up to the limit.
func contents(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, unreadable(err)
	}
	defer func() { _ = f.Close() }()
	var buf bytes.Buffer
	if info, err := f.Stat(); err == nil {
		if info.Size() > vars.MaxBytes {
			return nil, errTooLarge
		}
		buf.Grow(int(info.Size()) + bytes.MinRead)
	}
	if _, err := buf.ReadFrom(io.LimitReader(f, vars.MaxBytes+1)); err != nil {
		return nil, unreadable(err)
	}
	if buf.Len() > vars.MaxBytes {
		return nil, errTooLarge
	}
	return buf.Bytes(), nil
}

func unreadable(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot be read: %w", err)
}

func parse(data []byte, ext string) ([][]vars.Var, error) {
	switch {
	case npz.IsArchive(data):
		all, err := npz.Read(data)
		return [][]vars.Var{all}, err
	case npz.IsNPY(data):
		v, err := npz.ReadNPY(data)
		return unnamed(v), err
	case matfile.Is(data):
		all, err := matfile.Read(data)
		return [][]vars.Var{all}, err
	}

	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	start := bytes.TrimLeft(text, " \t\n")
	switch {
	case len(start) == 0:
		return nil, errEmpty
	case slices.Contains([]string{".json", ".jsonl", ".ndjson"}, ext), start[0] == '{', start[0] == '[' && ext != ".csv" && ext != ".tsv":
		return jsonfile.Read(text, 1)
	}
	v, _, err := textfile.Parse(text, noSiblings)
	if err != nil && slices.Contains([]string{".mat", ".npz", ".npy"}, ext) {
		return nil, fmt.Errorf("is not a %s file, or is truncated; save or copy it again", ext)
	}
	if err != nil {
		return nil, fmt.Errorf("is not one matrix: %w", err)
	}
	return unnamed(v), nil
}

func unnamed(v vars.Value) [][]vars.Var { return [][]vars.Var{{vars.Known("", v, nil)}} }

func noSiblings() textfile.Commas { return 0 }

// Package datafile reads and writes files of named matrices in every supported
// format.
package datafile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/matfile"
	"github.com/sparselqr/sparselqr/internal/format/matrixmarket"
	"github.com/sparselqr/sparselqr/internal/format/mfile"
	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/format/textfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

var (
	errEmpty    = errors.New("is empty; save or copy it again")
	errOpenFAST = errors.New(`is a linearisation by OpenFAST, which is not read; copy the rows of numbers under "A:" and "B:", near its end, to A.txt and B.txt in a folder, and name that folder`)
)

// Read returns the variables in a file or a folder, whose format it tells from
// the contents. There is one record, or more in JSON. A format that has no
// names gives one variable with an empty name. The end of ctx ends the reading
// of this file, and of a folder's files when they are loaded.
func Read(ctx context.Context, path string) ([][]vars.Var, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		all, err := readFolder(ctx, path)
		return [][]vars.Var{all}, err
	}
	data, err := contents(ctx, path)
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
	switch {
	case len(bytes.TrimLeft(text, " \t\n")) == 0:
		return nil, errEmpty
	case ext != ".m" && isMatrixMarket(text, ext):
		v, err := matrixmarket.Read(text)
		return unnamed(v), err
	case ext != ".m" && isOpenFAST(text):
		return nil, errOpenFAST
	case ext != ".m" && isJSON(text, ext):
		records, err := jsonfile.Read(text, 1)
		if err != nil {
			if replaced, ok := textfile.HideTrailBytes(data); ok {
				return parse(replaced, ext)
			}
		}
		return records, err
	case ext == ".m" || mfile.Is(text):
		all, err := mfile.Read(text)
		if err == nil || ext == ".m" {
			return [][]vars.Var{all}, err
		}
		// A table may have such a line as its title.
		if v, _, notTable := textfile.Parse(text, noSiblings); notTable == nil {
			return unnamed(v), nil
		}
		return nil, err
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

// isMatrixMarket goes by the extension too: without its banner, a list of coordinates
// would pass for a table of three columns.
func isMatrixMarket(text []byte, ext string) bool { return ext == ".mtx" || matrixmarket.Is(text) }

func isOpenFAST(text []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("Linearized model: Predictions were generated"))
}

func isJSON(text []byte, ext string) bool {
	start := bytes.TrimLeft(text, " \t\n")
	return slices.Contains([]string{".json", ".jsonl", ".ndjson"}, ext) || bytes.HasPrefix(start, []byte("{")) ||
		bytes.HasPrefix(start, []byte("[")) && ext != ".csv" && ext != ".tsv"
}

func unnamed(v vars.Value) [][]vars.Var { return [][]vars.Var{{vars.Known("", v, nil)}} }

func noSiblings() textfile.Commas { return 0 }

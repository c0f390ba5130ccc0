package datafile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/sparselqr/sparselqr/internal/format/matfile"
	"github.com/sparselqr/sparselqr/internal/format/matrixmarket"
	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/format/textfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// Extensions of the files in a folder that are read, and of those that may be
// meant to be: to pass over Q.xlsx would be to solve another problem.
var (
	matrixExtensions = []string{".csv", ".tsv", ".txt", ".npy", ".mtx"}
	unreadExtensions = []string{".dat", ".json", ".m", ".mat", ".npz", ".ods", ".xls", ".xlsx"}
)

// filesIn lists the visible files of a folder that have one of the extensions.
func filesIn(dir string, extensions []string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var names []string
	for _, e := range entries {
		if name := e.Name(); !e.IsDir() && name[0] != '.' && slices.Contains(extensions, extension(name)) {
			names = append(names, name)
		}
	}
	return names, err
}

// stem returns the A of A.csv, and of the A.csv.txt that Notepad makes of it.
func stem(name string) string {
	name = strings.TrimSuffix(name, filepath.Ext(name))
	if slices.Contains(matrixExtensions, extension(name)) {
		return stem(name)
	}
	return strings.TrimSpace(name)
}

// matrixFiles lists the files of a folder that are read. A Matrix Market file gives
// way to a copy in another format.
func matrixFiles(dir string) ([]string, error) {
	names, err := filesIn(dir, matrixExtensions)
	copied := map[string]bool{}
	for _, name := range names {
		if extension(name) != ".mtx" {
			copied[strings.ToLower(stem(name))] = true
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return extension(name) == ".mtx" && copied[strings.ToLower(stem(name))] }), err
}

// readFolder makes a variable of each matrix file, named by its stem.
func readFolder(ctx context.Context, dir string) ([]vars.Var, error) {
	names, err := matrixFiles(dir)
	if err != nil {
		return nil, fmt.Errorf("%s %w", dir, unreadable(err))
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("%s is a folder without matrices; put A.csv and B.csv in it, or name a file", dir)
	}
	siblings := sync.OnceValue(func() (all textfile.Commas) {
		for _, name := range names {
			if _, commas, err := readMatrix(ctx, dir, name, noSiblings); err == nil {
				all |= commas
			}
		}
		return all
	})
	all := make([]vars.Var, len(names))
	for i, name := range names {
		all[i] = vars.Var{Name: stem(name), Load: func() (vars.Value, error) {
			v, _, err := readMatrix(ctx, dir, name, siblings)
			return v, err
		}, Texts: func() []string { return readTexts(ctx, filepath.Join(dir, name)) }}
	}
	unread, _ := filesIn(dir, unreadExtensions) // the folder has just been read
	for _, name := range unread {
		if !slices.ContainsFunc(all, func(v vars.Var) bool { return strings.EqualFold(v.Name, stem(name)) }) {
			all = append(all, vars.Known(stem(name), vars.Value{}, fmt.Errorf("in %s is not read from a folder; save it as CSV", name)))
		}
	}
	return all, nil
}

func readMatrix(ctx context.Context, dir, name string, siblings func() textfile.Commas) (v vars.Value, commas textfile.Commas, err error) {
	data, err := contents(ctx, filepath.Join(dir, name))
	switch {
	case err != nil:
	case npz.IsNPY(data):
		v, err = npz.ReadNPY(data)
	case matfile.Is(data):
		err = errors.New("was written by save, which is not CSV; use writematrix or csvwrite")
	default:
		if data, err = textfile.Decode(data); err != nil {
			break
		}
		if isMatrixMarket(data, extension(name)) {
			v, err = matrixmarket.Read(data)
		} else if v, commas, err = textfile.Parse(data, siblings); err != nil {
			return v, 0, fmt.Errorf("in %s: %w", name, err)
		}
	}
	if err != nil {
		return v, 0, fmt.Errorf("in %s %w", name, err)
	}
	return v, commas, nil
}

// readTexts returns the list of texts in a file, or nil.
func readTexts(ctx context.Context, path string) []string {
	data, err := contents(ctx, path)
	if err != nil || matfile.Is(data) {
		return nil
	}
	if npz.IsNPY(data) {
		return npz.ReadTexts(data)
	}
	if data, err = textfile.Decode(data); err != nil {
		return nil
	}
	return textfile.ParseList(data)
}

// writeFolder writes each entry to a CSV file of its own. The first, A, is
// written last, so that a new folder is not a plant until it is complete.
func writeFolder(dir string, entries []vars.Entry) error {
	mkdirErr := os.Mkdir(dir, 0o777)
	if errors.Is(mkdirErr, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: the folder that should hold it does not exist; create it first", dir)
	}
	if mkdirErr != nil && !errors.Is(mkdirErr, fs.ErrExist) {
		return mkdirErr
	}
	present, err := filesIn(dir, matrixExtensions)
	if err != nil {
		return fmt.Errorf("cannot write %s as a folder (%w); choose another name, or end it in .mat, .npz or .json", dir, errors.Unwrap(err))
	}
	for _, name := range present {
		if !slices.ContainsFunc(entries, func(e vars.Entry) bool { return e.Name+".csv" == name || e.Name+".mtx" == name }) {
			return fmt.Errorf("cannot write %s: it holds %s, which would be read with the plant; choose an empty folder", dir, name)
		}
	}
	for _, e := range slices.Backward(entries) {
		if err := Write(filepath.Join(dir, e.Name+".csv"), e); err != nil {
			if mkdirErr == nil {
				_ = os.RemoveAll(dir)
			}
			return err
		}
	}
	return nil
}

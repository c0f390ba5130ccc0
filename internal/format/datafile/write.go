package datafile

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/matfile"
	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/format/textfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

var writers = map[string]func(io.Writer, []vars.Entry) error{
	".mat":  matfile.Write,
	".npz":  writeNPZ,
	".json": jsonfile.Write,
	".csv":  writeCSV,
}

// Check reports, before long work, whether [Write] knows path's extension and
// can write there without destroying one of the inputs.
func Check(path string, inputs ...string) error {
	if writers[extension(path)] == nil {
		return unknownFormat(path)
	}
	return atomicfile.CheckWritable(path, inputs...)
}

// Write atomically writes the entries in the format of path's extension: .mat,
// .npz, .json, or .csv, which takes only the first.
func Write(path string, entries ...vars.Entry) error {
	write := writers[extension(path)]
	if write == nil {
		return unknownFormat(path)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return write(w, entries) })
}

// WriteAll is [Write] for entries of which none may be lost. A folder, or a
// path without an extension, gets a CSV file for each.
func WriteAll(path string, entries []vars.Entry) error {
	info, err := os.Stat(path)
	switch ext := extension(path); {
	case ext != ".csv" && writers[ext] != nil:
		return Write(path, entries...)
	case ext == "" && path != "", err == nil && info.IsDir():
		return writeFolder(path, entries)
	}
	return fmt.Errorf("cannot write %s: a plant has several matrices; end the name in .mat, .npz or .json, or leave the extension off for a folder of CSV files", path)
}

// ErrFormat is for a name whose extension is that of no format.
var ErrFormat = errors.New("the extension chooses the format; end the name in .mat, .npz, .json or .csv")

func unknownFormat(path string) error {
	return fmt.Errorf("cannot write %s: %w", path, ErrFormat)
}

func writeNPZ(w io.Writer, entries []vars.Entry) error {
	archive := npz.NewWriter(w)
	for _, e := range entries {
		// Close returns the first error.
		switch {
		case e.IsText:
			_ = archive.Text(e.Name, e.Text)
		case e.Texts != nil:
			_ = archive.Texts(e.Name, e.Texts)
		default:
			_ = archive.Floats(e.Name, e.Shape, e.Data)
		}
	}
	return archive.Close()
}

func writeCSV(w io.Writer, entries []vars.Entry) error {
	if len(entries) == 0 {
		return errors.New("there is no matrix to write")
	}
	if texts := entries[0].Texts; texts != nil {
		return textfile.WriteList(w, texts)
	}
	return textfile.Write(w, entries[0].Value)
}

// Package datafile reads and writes files of named matrices in every supported
// format.
package datafile

import (
	"fmt"
	"io"
	"os"

	"github.com/sparselqr/sparselqr/internal/atomicfile"
	"github.com/sparselqr/sparselqr/internal/jsonfile"
	"github.com/sparselqr/sparselqr/internal/vars"
)

// Read returns the records of a JSON file.
func Read(path string) ([][]vars.Var, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	records, err := jsonfile.Read(data, 1)
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	if len(records) == 0 {
		return nil, fmt.Errorf("%s is empty", path)
	}
	return records, nil
}

// WriteAll writes the entries as JSON.
func WriteAll(path string, entries []vars.Entry) error {
	return atomicfile.Write(path, func(w io.Writer) error { return jsonfile.Write(w, entries) })
}

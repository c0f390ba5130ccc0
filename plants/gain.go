package plants

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// ReadGain reads a gain from a file in any format: its variable K, or else its
// only matrix. "file.mat:name" picks another variable. A flat list becomes one
// row, which [Fit] turns into a column if need be.
func ReadGain(path string) (*mat.Dense, error) {
	f, err := OpenGain(path)
	return f.file.matrix, err
}

// ReadWeights is [ReadGain] for the weights of a penalty: the variable is W or
// weights, and an entry may be infinite.
func ReadWeights(path string) (*mat.Dense, error) {
	f, err := OpenWeights(path)
	return f.file.matrix, err
}

// Fit returns m as a rows×cols matrix: m itself, or its transpose if it is a
// vector that lies the other way. Any other size is an error.
func Fit(m *mat.Dense, rows, cols int) (*mat.Dense, error) {
	if m == nil || m.IsEmpty() {
		return nil, fmt.Errorf("there is no matrix, and one of %d×%d is needed; read it with ReadGain or ReadWeights", rows, cols)
	}
	r, c := m.Dims()
	switch transposed := r == cols && c == rows; {
	case r == rows && c == cols:
		return m, nil
	case transposed && min(r, c) == 1:
		return mat.DenseCopyOf(m.T()), nil
	case transposed:
		return nil, fmt.Errorf("the matrix is %d×%d but must be %d×%d; save its transpose, as a list of rows if it is JSON", r, c, rows, cols)
	}
	return nil, fmt.Errorf("the matrix is %d×%d but must be %d×%d; check that it belongs to this plant%s", r, c, rows, cols, numbering(vars.Matrix("", m).Value))
}

// matrixFile is a matrix with what its file says of it.
type matrixFile struct {
	path     string
	variable string // its whole name
	matrix   *mat.Dense
	labels   vars.Labels
	beside   []vars.Var // in the same struct, or at the same level
}

// openMatrix reads the variable that "file:name" names, or else one of a usual name, or else the only matrix.
func openMatrix(spec string, allowInf bool, usual ...string) (matrixFile, error) {
	all, err := readVariables(spec)
	if err != nil {
		return matrixFile{}, err
	}
	path, name := splitVariable(spec)
	v, err := findMatrix(path, name, all, usual...)
	if err != nil {
		return matrixFile{}, err
	}
	return loadMatrix(spec, v, all, allowInf)
}

// readVariables reads the file of "file:name", which must hold one record.
func readVariables(spec string) ([]vars.Var, error) {
	path, _ := splitVariable(spec)
	records, err := datafile.Read(context.Background(), path)
	if err != nil {
		return nil, err
	}
	if len(records) != 1 {
		return nil, fmt.Errorf("%s holds %d records where one matrix is expected; put it in a file of its own", path, len(records))
	}
	return records[0], nil
}

// findMatrix chooses as [openMatrix] says. The name may be empty.
func findMatrix(path, name string, all []vars.Var, usual ...string) (*variable, error) {
	if name != "" {
		usual = []string{name}
	}
	var list []vars.Var
	for _, s := range usual {
		if list == nil {
			list = named(all, s)
		}
	}
	if list == nil && name == "" {
		list = matrices(all)
	}
	if len(list) != 1 {
		return nil, fmt.Errorf("%s: %w", path, missing(all, "single matrix "+usual[0], "name the one to use, as in "+path+":NAME"))
	}
	return loaded(list[0]), nil
}

// loadMatrix makes a matrix of v, which is one of all the variables in a file.
func loadMatrix(spec string, v *variable, all []vars.Var, allowInf bool) (matrixFile, error) {
	err := cmp.Or(v.err, checkMatrix(v.Value, allowInf))
	if v.isEmpty() {
		err = errors.New("is empty; save it again")
	}
	if path, _ := splitVariable(spec); err != nil {
		return matrixFile{}, fmt.Errorf("%s: %s %w", path, cmp.Or(v.name, "the matrix"), err)
	}
	r, c := dims(v.Value)
	beside := slices.DeleteFunc(slices.Clone(all), func(other vars.Var) bool { return parent(other.Name) != parent(v.name) })
	f := matrixFile{spec, v.name, mat.NewDense(r, c, v.Data), v.Labels, beside}
	if v.Rows == nil {
		f.labels.Rows = f.names(inputNames, r)
	}
	if outputs, _ := f.sibling("output_feedback").number(); v.Columns == nil && outputs == 0 {
		f.labels.Columns = f.names(stateNames, c)
	}
	if f.labels.Columns == nil {
		f.labels.Columns = f.names(outputNames, c)
	}
	return f, nil
}

// sibling returns the variable of that name beside the matrix, which is empty if there is none.
func (f matrixFile) sibling(name string) *variable {
	if i := slices.IndexFunc(f.beside, func(v vars.Var) bool { return leaf(v.Name) == name }); i >= 0 {
		return loaded(f.beside[i])
	}
	return &variable{}
}

// names returns a list of count names from beside the matrix, or nil.
func (f matrixFile) names(list nameList, count int) []string {
	i := slices.IndexFunc(f.beside, func(v vars.Var) bool { return list.isCalled(leaf(v.Name)) })
	if i < 0 {
		return nil
	}
	texts, _ := textsOf(f.beside[i]) // names that cannot be read name nothing
	names, _ := list.tidy(texts, count)
	return names
}

// splitVariable takes "file:name" apart, unless a file has that very name.
func splitVariable(spec string) (path, name string) {
	if _, err := os.Stat(spec); err != nil {
		if i := strings.LastIndexByte(spec, ':'); i > 0 {
			if _, err := os.Stat(spec[:i]); err == nil {
				return spec[:i], spec[i+1:]
			}
		}
	}
	return spec, ""
}

// matrices returns the arrays among all or, if there are none, the scalars. It
// stops at two arrays, which is already no choice.
func matrices(all []vars.Var) []vars.Var {
	var arrays, scalars []vars.Var
	for _, v := range all {
		switch value, err := v.Load(); {
		case holdsNames(leaf(v.Name)) && len(all) > 1:
		case err != nil || len(value.Data) > 1 || len(all) == 1:
			if arrays = append(arrays, v); len(arrays) > 1 {
				return arrays
			}
		case len(value.Data) == 1:
			scalars = append(scalars, v)
		}
	}
	if arrays != nil {
		return arrays
	}
	return scalars
}

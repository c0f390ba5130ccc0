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

func openMatrix(spec string, allowInf bool, usual ...string) (matrixFile, error) {
	path, name := splitVariable(spec)
	records, err := datafile.Read(context.Background(), path)
	if err != nil {
		return matrixFile{}, err
	}
	if len(records) != 1 {
		return matrixFile{}, fmt.Errorf("%s holds %d records where one matrix is expected; put it in a file of its own", path, len(records))
	}
	chosen, err := choose(records[0], name, usual, path)
	if err != nil {
		return matrixFile{}, fmt.Errorf("%s: %w", path, err)
	}
	return loadMatrix(spec, chosen, records[0], allowInf)
}

// loadMatrix reads the chosen one of all the variables in a file.
func loadMatrix(spec string, chosen vars.Var, all []vars.Var, allowInf bool) (matrixFile, error) {
	path, _ := splitVariable(spec)
	source := loaded(chosen)
	v, err := source.Value, source.err
	if err == nil {
		err = checkMatrix(v, allowInf)
	}
	if err == nil && len(v.Data) == 0 {
		err = errors.New("is empty; save it again")
	}
	if err != nil {
		return matrixFile{}, fmt.Errorf("%s: %s %w", path, cmp.Or(chosen.Name, "the matrix"), err)
	}
	r, c := dims(v)
	parent := func(v vars.Var) string { return strings.TrimSuffix(v.Name, leaf(v.Name)) }
	beside := slices.DeleteFunc(slices.Clone(all), func(v vars.Var) bool { return parent(v) != parent(chosen) })
	if v.Rows == nil {
		v.Rows = namesAmong(beside, r, inputNames)
	}
	if v.Columns == nil {
		lists := []nameList{stateNames, outputNames}
		if outputs, _ := scalar(beside, "output_feedback"); outputs != 0 {
			lists = lists[1:2]
		}
		v.Columns = namesAmong(beside, c, lists...)
	}
	return matrixFile{spec, chosen.Name, mat.NewDense(r, c, v.Data), v.Labels, beside}, nil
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

// choose returns the variable of the given name, else of a usual name, else the
// only matrix.
func choose(all []vars.Var, name string, usual []string, path string) (vars.Var, error) {
	names := usual
	if name != "" {
		names = []string{name}
	}
	var list []vars.Var
	for _, s := range names {
		if len(list) == 0 {
			list = named(all, s)
		}
	}
	if len(list) == 0 && name == "" {
		list = matrices(all)
	}
	if len(list) == 1 {
		return list[0], nil
	}
	return vars.Var{}, missing(all, "single matrix "+names[0], fmt.Sprintf("name the one to use, as in %s:NAME", path))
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

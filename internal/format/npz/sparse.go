package npz

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// parts are the arrays into which scipy.sparse.save_npz splits one matrix.
type parts map[string]vars.Var

// sparseParts returns the parts, if that is all that the variables are.
func sparseParts(all []vars.Var) (parts, bool) {
	p := parts{}
	for _, v := range all {
		if !slices.Contains([]string{"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}, v.Name) {
			return nil, false
		}
		p[v.Name] = v
	}
	return p, p["format"].Load != nil && p["shape"].Load != nil && p["data"].Load != nil
}

func (p parts) load(name string) (vars.Value, error) {
	if v, ok := p[name]; ok {
		return v.Load()
	}
	return vars.Value{}, errDamaged
}

// integers loads a part that holds sizes or indices.
func (p parts) integers(name string) ([]int, error) {
	v, err := p.load(name)
	list := make([]int, len(v.Data))
	for i, x := range v.Data {
		if x != math.Trunc(x) || x < 0 || x > math.MaxInt32 {
			return nil, errDamaged
		}
		list[i] = int(x)
	}
	return list, err
}

// dense returns the matrix. Entries that are stored twice add up, as in SciPy.
func (p parts) dense() (vars.Value, error) {
	shape, err := p.integers("shape")
	if err != nil || len(shape) != 2 {
		return vars.Value{}, errors.New("is a sparse array that is not a matrix; save x.toarray() with numpy.save")
	}
	v := vars.Value{Shape: shape}
	count, err := vars.Count(shape, vars.MaxEntries)
	if err != nil {
		return v, err
	}
	rows, cols, err := p.positions()
	if err != nil {
		return v, err
	}
	stored, err := p.load("data")
	if err != nil {
		return v, err
	}
	if len(rows) != len(stored.Data) || len(cols) != len(stored.Data) {
		return v, errDamaged
	}
	data := make([]float64, count)
	for k, x := range stored.Data {
		if rows[k] >= shape[0] || cols[k] >= shape[1] {
			return v, errDamaged
		}
		data[rows[k]*shape[1]+cols[k]] += x
	}
	v.Data = data
	return v, nil
}

// positions returns the row and the column of each stored entry.
func (p parts) positions() (rows, cols []int, err error) {
	format, err := p.load("format")
	switch _, hasCoords := p["coords"]; {
	case err != nil:
		return nil, nil, err
	case format.Text == "csr":
		return p.compressed()
	case format.Text == "csc":
		cols, rows, err = p.compressed()
		return rows, cols, err
	case format.Text != "coo":
		return nil, nil, fmt.Errorf("is a SciPy sparse matrix in the %.8q format; save x.tocsr(), or x.toarray() with numpy.save", format.Text)
	case hasCoords:
		both, err := p.integers("coords")
		return both[:len(both)/2], both[len(both)/2:], err
	}
	if rows, err = p.integers("row"); err == nil {
		cols, err = p.integers("col")
	}
	return rows, cols, err
}

// compressed expands indptr, which says where each row or column starts.
func (p parts) compressed() (major, minor []int, err error) {
	starts, err1 := p.integers("indptr")
	minor, err2 := p.integers("indices")
	if err1 != nil || err2 != nil || len(starts) == 0 || starts[0] != 0 || !slices.IsSorted(starts) || starts[len(starts)-1] != len(minor) {
		return nil, nil, errDamaged
	}
	for i, end := range starts[1:] {
		for len(major) < end {
			major = append(major, i)
		}
	}
	return major, minor, nil
}

package npz

import (
	"cmp"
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
	return vars.Value{}, vars.ErrDamaged
}

// dense returns the matrix.
func (p parts) dense() (vars.Value, error) {
	sizes, err := p.load("shape")
	var v vars.Value
	for _, x := range sizes.Data {
		if size, ok := vars.Index(x, math.MaxInt32); ok {
			v.Shape = append(v.Shape, size)
		}
	}
	if err != nil || len(sizes.Data) != 2 || len(v.Shape) != 2 {
		return vars.Value{}, errors.New("is a sparse array that is not a matrix; save x.toarray() with numpy.save")
	}
	if _, err := vars.Count(v.Shape, vars.MaxEntries); err != nil {
		return v, err
	}
	rows, cols, err := p.coordinates()
	if err != nil {
		return v, err
	}
	stored, err := p.load("data")
	if err == nil {
		v.Data, err = vars.FromCoordinates(v.Shape, rows, cols, stored.Data)
	}
	return v, err
}

// coordinates returns the row and the column of each stored entry.
func (p parts) coordinates() (rows, cols []float64, err error) {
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
		both, err := p.load("coords")
		return both.Data[:len(both.Data)/2], both.Data[len(both.Data)/2:], err
	}
	row, errRow := p.load("row")
	col, errCol := p.load("col")
	return row.Data, col.Data, cmp.Or(errRow, errCol)
}

// compressed expands indptr, which says where each row or column starts.
func (p parts) compressed() (major, minor []float64, err error) {
	starts, errStarts := p.load("indptr")
	indices, errIndices := p.load("indices")
	major, err = vars.ExpandPointers(starts.Data, len(indices.Data))
	return major, indices.Data, cmp.Or(errStarts, errIndices, err)
}

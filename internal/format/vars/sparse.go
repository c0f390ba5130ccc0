package vars

import (
	"math"
	"slices"
)

// Index converts x to an index below size, if it is one.
func Index(x float64, size int) (int, bool) {
	if x != math.Trunc(x) || x < 0 || x >= float64(size) {
		return 0, false
	}
	return int(x), true
}

// FromCoordinates returns, in C order, the matrix with values[k] in row rows[k] and column
// cols[k], counted from 0. Repeated entries add up. The shape must have passed [Count].
func FromCoordinates(shape []int, rows, cols, values []float64) ([]float64, error) {
	if len(shape) != 2 || len(rows) != len(values) || len(cols) != len(values) {
		return nil, ErrDamaged
	}
	data := make([]float64, shape[0]*shape[1])
	for k, x := range values {
		i, isRow := Index(rows[k], shape[0])
		j, isColumn := Index(cols[k], shape[1])
		if !isRow || !isColumn {
			return nil, ErrDamaged
		}
		data[i*shape[1]+j] += x
	}
	return data, nil
}

// ExpandPointers returns the column of each of at most limit entries in compressed sparse
// column form, given where each column starts and the last one ends. Rows are alike.
func ExpandPointers(starts []float64, limit int) (columns []float64, err error) {
	if len(starts) == 0 || starts[0] != 0 || !slices.IsSorted(starts) {
		return nil, ErrDamaged
	}
	for j, x := range starts[1:] {
		end, ok := Index(x, limit+1)
		if !ok {
			return nil, ErrDamaged
		}
		for len(columns) < end {
			columns = append(columns, float64(j))
		}
	}
	return columns, nil
}

package kernel

import "math"

// Inverter inverts matrices, reusing its memory.
type Inverter struct {
	pivots      []int
	column, row []float64
	panel, rows Mat
}

// Invert replaces a by its inverse, by blocked Gauss-Jordan elimination with
// partial pivoting. It reports false, and leaves a unspecified, on a pivot
// that is zero or not finite.
func (v *Inverter) Invert(a Mat) bool {
	n := a.Rows
	v.pivots, v.column = Grow(v.pivots, n), Grow(v.column, n)
	if n <= maxPanelWidth {
		if !v.eliminate(&a, 0) {
			return false
		}
	} else {
		for k := 0; k < n; k += maxPanelWidth {
			if !v.eliminateBlock(a, k, min(maxPanelWidth, n-k)) {
				return false
			}
		}
	}
	// Swapped rows of a are swapped columns of its inverse.
	for k := n - 1; k >= 0; k-- {
		if p := v.pivots[k]; p != k {
			for i := range n {
				row := a.Row(i)
				row[k], row[p] = row[p], row[k]
			}
		}
	}
	return true
}

// eliminateBlock eliminates width columns from k on, and applies that to the
// other columns as one product.
func (v *Inverter) eliminateBlock(a Mat, k, width int) bool {
	columns, rows := a.View(0, k, a.Rows, width), a.View(k, 0, width, a.Cols)
	v.panel.Set(columns)
	if !v.eliminate(&v.panel, k) {
		return false
	}
	for i := k; i < k+width; i++ {
		swap(&a, i, v.pivots[i])
	}
	v.rows.Set(rows)
	for i := range width {
		clear(rows.Row(i))
	}
	Mul(a, 1, v.panel, v.rows, Add)
	Copy(columns, v.panel)
	return true
}

// eliminate takes its pivot for column j of a from row first+j or below.
func (v *Inverter) eliminate(a *Mat, first int) bool {
	v.row = Grow(v.row, a.Cols)
	column, row, data, stride := v.column, v.row, a.Data, a.Stride
	for j := range a.Cols {
		k := first + j
		for i, at := 0, j; i < len(column); i, at = i+1, at+stride {
			column[i], data[at] = data[at], 0
		}
		p, most := k, math.Abs(column[k])
		for i := k + 1; i < len(column); i++ {
			if x := math.Abs(column[i]); x > most {
				p, most = i, x
			}
		}
		if !(most > 0 && most <= math.MaxFloat64) {
			return false
		}
		v.pivots[k] = p
		scale, pivotRow := 1/column[p], a.Row(p)
		for c, x := range pivotRow {
			row[c] = scale * x
		}
		row[j] = scale
		if p != k {
			copy(pivotRow, a.Row(k))
			column[p] = column[k]
		}
		clear(a.Row(k))
		column[k] = -1
		for c, step := 0, panelWidth(); c < a.Cols; c += step {
			width := min(step, a.Cols-c)
			part := Mat{a.Rows, width, stride, data[c:]}
			panel(&part, -1, operand{column, 1, 0}, &Mat{1, width, width, row[c:]}, true)
		}
	}
	return true
}

func swap(a *Mat, i, j int) {
	if i == j {
		return
	}
	x, y := a.Row(i), a.Row(j)
	for c := range x {
		x[c], y[c] = y[c], x[c]
	}
}

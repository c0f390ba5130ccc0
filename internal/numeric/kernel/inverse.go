package kernel

import "math"

// Inverter inverts matrices, reusing its memory.
type Inverter struct {
	pivots      []int
	panel, rows Mat
}

// Invert replaces a by its inverse, by blocked Gauss-Jordan elimination with
// partial pivoting. It reports false, and leaves a unspecified, on a pivot
// that is zero or not finite.
func (v *Inverter) Invert(a Mat) bool {
	n := a.Rows
	v.pivots = Grow(v.pivots, n)
	for k := 0; k < n; k += maxPanelWidth {
		if !v.eliminate(a, k, min(maxPanelWidth, n-k)) {
			return false
		}
	}
	// Swapped rows of a are swapped columns of its inverse.
	const chunk = 16 // rows at a time; empirical, so that they stay in cache through all swaps
	for top := 0; top < n; top += chunk {
		rows := a.View(top, 0, min(chunk, n-top), n)
		for k := n - 1; k >= 0; k-- {
			for at, p := 0, v.pivots[k]; p != k && at < len(rows.Data); at += rows.Stride {
				rows.Data[at+k], rows.Data[at+p] = rows.Data[at+p], rows.Data[at+k]
			}
		}
	}
	return true
}

// eliminate clears width columns from k on, in a panel padded to whole
// vectors, and applies that to the other columns as one product.
func (v *Inverter) eliminate(a Mat, k, width int) bool {
	v.panel.Resize(a.Rows, (width+vectorWidth-1)/vectorWidth*vectorWidth)
	clear(v.panel.Data)
	columns, panel := a.View(0, k, a.Rows, width), v.panel.View(0, 0, a.Rows, width)
	Copy(panel, columns)
	for j := range width {
		// Find the largest pivot. With the sign shifted out, floats are ordered as their bits.
		p, most := k+j, uint64(0)
		for i, at := p, p*panel.Stride+j; at < len(panel.Data); i, at = i+1, at+panel.Stride {
			if size := math.Float64bits(panel.Data[at]) << 1; size > most {
				p, most = i, size
			}
		}
		scale := 1 / panel.At(p, j)
		if !(scale != 0 && math.Abs(scale) <= math.MaxFloat64) {
			return false
		}
		v.pivots[k+j] = p
		pivot(&v.panel, p, k+j, j, scale)
	}
	if width < a.Cols {
		for i := k; i < k+width; i++ {
			Swap(a.Row(i), a.Row(v.pivots[i]))
		}
		rows := a.View(k, 0, width, a.Cols)
		v.rows.Set(rows)
		for i := range width {
			clear(rows.Row(i))
		}
		Mul(a, 1, panel, v.rows, Add)
	}
	Copy(columns, panel)
	return true
}

// Swap exchanges the entries of x and y.
func Swap(x, y []float64) {
	if &x[0] == &y[0] {
		return
	}
	for i := range x {
		x[i], y[i] = y[i], x[i]
	}
}

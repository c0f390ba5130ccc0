package kernel

import (
	"math"
	"slices"
)

// Inverter inverts matrices, reusing its memory.
type Inverter struct {
	order       []int // the row of a that was swapped into each place
	panel, rows Mat
}

// pivotWidth columns are eliminated one by one, and then applied as a product. Empirical: fewer
// slow that product, and more the elimination.
const pivotWidth = 16

// Invert replaces a by its inverse, by blocked Gauss-Jordan elimination with
// partial pivoting. It reports false, and leaves a unspecified, on a pivot
// that is zero or not finite.
func (v *Inverter) Invert(a Mat) bool {
	n := a.Rows
	v.order = Grow(v.order, n)
	for i := range v.order {
		v.order[i] = i
	}
	width := pivotWidth
	if n <= maxPanelWidth { // one panel needs no product
		width = n
	}
	for k := 0; k < n; k += width {
		if !v.eliminate(a, k, min(width, n-k)) {
			return false
		}
	}
	if !slices.IsSorted(v.order) { // swapped rows of a are swapped columns of its inverse
		v.rows.Resize(1, n)
		for i := range n {
			copy(v.rows.Data, a.Row(i))
			scatter(a.Row(i), v.order, v.rows.Data)
		}
	}
	return true
}

func scatter(dst []float64, places []int, src []float64) {
	for j, x := range src[:len(places)] {
		dst[places[j]] = x
	}
}

// eliminate clears width columns from k on, in a panel padded to whole
// vectors, and applies that to the other columns as one product.
func (v *Inverter) eliminate(a Mat, k, width int) bool {
	v.panel.Resize(a.Rows, (width+vectorWidth-1)/vectorWidth*vectorWidth)
	if width < v.panel.Cols {
		clear(v.panel.Data)
	}
	columns, panel := a.View(0, k, a.Rows, width), v.panel.View(0, 0, a.Rows, width)
	pack(panel, columns)
	v.rows.Resize(width, a.Cols)
	for j := range width {
		i := k + j
		p := i + largest(v.panel.Data[i*panel.Stride+j:], panel.Stride)
		scale := 1 / panel.At(p, j)
		if !(scale != 0 && math.Abs(scale) <= math.MaxFloat64) {
			return false
		}
		pivot(&v.panel, p, i, j, scale)
		if v.order[i], v.order[p] = v.order[p], v.order[i]; width < a.Cols {
			copy(v.rows.Row(j), a.Row(p))
			copy(a.Row(p), a.Row(i))
			clear(a.Row(i))
		}
	}
	if width < a.Cols {
		Mul(a, 1, panel, v.rows, Add)
	}
	Copy(columns, panel)
	return true
}

// largest returns the place of the largest magnitude among x[0], x[stride] and so on.
// Inlined, its loop would run out of registers.
//
//go:noinline
func largest(x []float64, stride int) (place int) {
	var most uint64 // with the sign shifted out, floats are ordered as their bits
	for i, at := 0, uint(0); at < uint(len(x)); i, at = i+1, at+uint(stride) {
		if size := math.Float64bits(x[at]) << 1; size > most {
			place, most = i, size
		}
	}
	return place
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

package kernel

import (
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// Mode is a set of options for [Mul].
type Mode uint8

const (
	// TransA multiplies by a' in place of a.
	TransA Mode = 1 << iota
	// Add adds the product to c.
	Add
	// Symmetric promises a symmetric result, so that only about half is computed.
	Symmetric
)

// largeWork is the multiply-adds from which packing and threads pay. It is empirical,
// and also sets the order of the sums, and so the last bits of a result.
const largeWork = 1 << 22

// sharedWork takes a few microseconds, of which an idle core can save a part. Empirical.
const sharedWork = 1 << 18

// rowsAtOnce is the height of the tallest tile in assembly.
const rowsAtOnce = 8

// Mul sets c = α·a·b, with the options in mode. c must not overlap a or b.
func Mul(c Mat, alpha float64, a, b Mat, mode Mode) {
	left, rows, depth := operand{a.Data, a.Stride, 1}, a.Rows, a.Cols
	if mode&TransA != 0 {
		left, rows, depth = operand{a.Data, 1, a.Stride}, a.Cols, a.Rows
	}
	if rows != c.Rows || depth != b.Rows || b.Cols != c.Cols {
		panic("kernel: sizes do not match") // the assembly would not notice
	}
	switch work := rows * depth * c.Cols; {
	case c.Cols <= panelWidth():
		panel(&c, alpha, left, &b, mode&Add != 0)
		return
	case c.Cols > maxPanelWidth && work >= largeWork:
		// mulLarge sums in another order, so the choice must not depend on panelWidth.
		mulLarge(c, alpha, a, b, mode)
	case work >= sharedWork && rows >= 4*rowsAtOnce && parallel.Idle():
		mulHalves(c, alpha, left, b, mode)
	default:
		mulSmall(&c, alpha, left, &b, mode, 0, rows)
	}
	if mode&Symmetric != 0 {
		mirror(c)
	}
}

// firstRow returns the first row to compute in the panel at column j. Of a
// symmetric result, what lies above the diagonal blocks is left to mirror.
func firstRow(j int, mode Mode) int {
	if mode&Symmetric == 0 {
		return 0
	}
	return j - j%maxPanelWidth
}

// mirror fills in the entries that firstRow leaves out.
func mirror(c Mat) {
	for j := maxPanelWidth; j < c.Cols; j += maxPanelWidth {
		width := min(maxPanelWidth, c.Cols-j)
		Transpose(c.View(0, j, j, width), c.View(j, 0, width, j))
	}
}

// mulSmall computes the rows of c from top to end, panel by panel and without copies.
func mulSmall(c *Mat, alpha float64, a operand, b *Mat, mode Mode, top, end int) {
	for j, step := 0, panelWidth(); j < c.Cols && firstRow(j, mode) < end; j += step {
		i, width := max(firstRow(j, mode), top), min(step, c.Cols-j)
		cPanel, bPanel := c.View(i, j, end-i, width), b.View(0, j, b.Rows, width)
		panel(&cPanel, alpha, a.from(i, 0), &bPanel, mode&Add != 0)
	}
}

// mulHalves is mulSmall on two cores, to the same bits.
func mulHalves(c Mat, alpha float64, a operand, b Mat, mode Mode) {
	middle := c.Rows / 2
	if mode&Symmetric != 0 { // the lower rows are longer
		middle = c.Rows * 2 / 3
	}
	middle = (middle + rowsAtOnce/2) / rowsAtOnce * rowsAtOnce
	parallel.Both(
		func() { mulSmall(&c, alpha, a, &b, mode, 0, middle) },
		func() { mulSmall(&c, alpha, a, &b, mode, middle, c.Rows) })
}

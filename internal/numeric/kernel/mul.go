package kernel

import (
	"runtime"
	"sync"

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

// Blocking of large products. A block of a stays in the second-level cache
// while packed panels of b pass over it. The sizes are empirical. blockDepth and
// largeWork also set the order of the sums, and so the last bits of a result.
const (
	blockDepth = 512     // columns of a, and rows of b
	blockRows  = 168     // a multiple of every panel width, and of the rows that the assembly takes at once
	largeWork  = 1 << 22 // multiply-adds from which packing and threads pay
)

// Mul sets c = α·a·b, with the options in mode. c must not overlap a or b.
func Mul(c Mat, alpha float64, a, b Mat, mode Mode) {
	left, rows, depth := operand{a.Data, a.Stride, 1}, a.Rows, a.Cols
	if mode&TransA != 0 {
		left, rows, depth = operand{a.Data, 1, a.Stride}, a.Cols, a.Rows
	}
	if rows != c.Rows || depth != b.Rows || b.Cols != c.Cols {
		panic("kernel: sizes do not match") // the assembly would not notice
	}
	switch {
	case c.Cols <= panelWidth():
		panel(&c, alpha, left, &b, mode&Add != 0)
		return
	case c.Cols <= maxPanelWidth || rows*depth*c.Cols < largeWork:
		// mulLarge sums in another order, so the choice must not depend on panelWidth.
		mulSmall(&c, alpha, left, &b, mode)
	default:
		mulLarge(c, alpha, a, b, mode)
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

// mulSmall computes c panel by panel, on one core and without copies.
func mulSmall(c *Mat, alpha float64, a operand, b *Mat, mode Mode) {
	for j, step := 0, panelWidth(); j < c.Cols; j += step {
		i, width := firstRow(j, mode), min(step, c.Cols-j)
		cPanel, bPanel := c.View(i, j, c.Rows-i, width), b.View(0, j, b.Rows, width)
		panel(&cPanel, alpha, a.from(i, 0), &bPanel, mode&Add != 0)
	}
}

// packing holds contiguous copies of a block of a and a panel of b.
type packing struct {
	b [blockDepth * maxPanelWidth]float64
	a [blockRows * blockDepth]float64
}

var packings = sync.Pool{New: func() any { return new(packing) }}

// mulLarge shares the work by blocks of rows and by interleaved groups of
// columns, which also splits a triangle evenly.
func mulLarge(c Mat, alpha float64, a, b Mat, mode Mode) {
	parts := min(runtime.GOMAXPROCS(0), (c.Cols+maxPanelWidth-1)/maxPanelWidth)
	blocks := (c.Rows + blockRows - 1) / blockRows
	parallel.Each(parts*blocks, func(task int) {
		buffers := packings.Get().(*packing)
		defer packings.Put(buffers)
		top, part := task%blocks*blockRows, task/blocks
		bottom := min(top+blockRows, c.Rows)
		for k := 0; k < b.Rows; k += blockDepth {
			depth := min(blockDepth, b.Rows-k)
			left := buffers.left(a, top, k, bottom-top, depth, mode)
			for j, step := 0, panelWidth(); j < c.Cols; j += step {
				i, width := max(top, firstRow(j, mode)), min(step, c.Cols-j)
				if i >= bottom || j/maxPanelWidth%parts != part {
					continue
				}
				cPanel, bPanel := c.View(i, j, bottom-i, width), Mat{depth, width, step, buffers.b[:(depth-1)*step+width]}
				pack(bPanel, b.View(k, j, depth, width))
				panel(&cPanel, alpha, left.from(i-top, 0), &bPanel, mode&Add != 0 || k > 0)
			}
		}
	})
}

// left returns the block of the left factor at (i, k), with contiguous rows.
func (p *packing) left(a Mat, i, k, rows, depth int, mode Mode) operand {
	if mode&TransA == 0 {
		return operand{a.Data, a.Stride, 1}.from(i, k)
	}
	Transpose(Mat{rows, depth, depth, p.a[:]}, a.View(k, i, depth, rows))
	return operand{p.a[:], depth, 1}
}

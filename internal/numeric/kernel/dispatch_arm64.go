//go:build !purego

package kernel

// detect need not ask: every arm64 processor that Go runs on has NEON.
func detect() instructionSet { return neon }

// panel is [panelPortable] in the active instruction set.
func panel(c *Mat, alpha float64, a operand, b *Mat, add bool) {
	if active == portable {
		panelPortable(c, alpha, a, b, add)
		return
	}
	panelNEON(&c.Data[0], &a.data[0], &b.Data[0], c.Rows, c.Cols, b.Rows,
		8*c.Stride, 8*a.row, 8*a.col, 8*b.Stride, alpha, add)
}

// Dot returns Σ x[i] y[i] over the length of x.
func Dot(x, y []float64) float64 {
	if active == portable || len(x) == 0 {
		return dotPortable(x, y)
	}
	return dotNEON(&x[0], &y[:len(x)][0], len(x))
}

// Axpy sets dst = αx + y over the length of dst, which may be x or y.
func Axpy(dst []float64, alpha float64, x, y []float64) {
	n := len(dst)
	if active == portable || n == 0 {
		axpyPortable(dst, alpha, x, y)
		return
	}
	axpyNEON(&dst[0], &x[:n][0], &y[:n][0], n, alpha)
}

// panelNEON is panelPortable on vectors, with strides in bytes.
//
//go:noescape
func panelNEON(c, a, b *float64, rows, cols, depth, cRow, aRow, aCol, bRow int, alpha float64, add bool)

//go:noescape
func dotNEON(x, y *float64, n int) float64

//go:noescape
func axpyNEON(dst, x, y *float64, n int, alpha float64)

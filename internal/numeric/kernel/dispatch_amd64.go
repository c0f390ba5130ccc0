//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func detect() instructionSet {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case cpu.X86.HasAVX512F && cpu.X86.HasBMI2:
		return avx512
	}
	return avx2
}

// panel is [panelPortable] in the active instruction set. The assembly takes its
// strides in bytes.
func panel(c *Mat, alpha float64, a operand, b *Mat, add bool) {
	switch active {
	case avx512:
		panelAVX512(&c.Data[0], &a.data[0], &b.Data[0], c.Rows, c.Cols, b.Rows,
			8*c.Stride, 8*a.row, 8*a.col, 8*b.Stride, alpha, add)
	case avx2:
		panelAVX2(&c.Data[0], &a.data[0], &b.Data[0], c.Rows, c.Cols, b.Rows,
			8*c.Stride, 8*a.row, 8*a.col, 8*b.Stride, alpha, add)
	default:
		panelPortable(c, alpha, a, b, add)
	}
}

// Dot returns Σ x[i] y[i] over the length of x.
func Dot(x, y []float64) float64 {
	if active == portable || len(x) == 0 {
		return dotPortable(x, y)
	}
	return dotAVX2(&x[0], &y[:len(x)][0], len(x))
}

// Axpy sets dst = αx + y over the length of dst, which may be x or y.
func Axpy(dst []float64, alpha float64, x, y []float64) {
	n := len(dst)
	if active == portable || n == 0 {
		axpyPortable(dst, alpha, x, y)
		return
	}
	axpyAVX2(&dst[0], &x[:n][0], &y[:n][0], n, alpha)
}

// Transpose sets dst to src', which it must not overlap.
func Transpose(dst, src Mat) {
	if active == portable || src.Rows < 4 || src.Cols < 4 {
		transposePortable(dst, src)
		return
	}
	_ = dst.Data[(src.Cols-1)*dst.Stride+src.Rows-1]
	const chunk = 64 // columns at a time; empirical, so that their rows of dst stay in cache
	// The assembly takes four rows and at least four columns. Where fewer are left,
	// it steps back and does some again.
	for j := 0; j < src.Cols; j += chunk {
		j := min(j, src.Cols-4)
		for i := 0; i < src.Rows; i += 4 {
			i := min(i, src.Rows-4)
			transposeAVX2(&dst.Data[j*dst.Stride+i], &src.Data[i*src.Stride+j],
				min(chunk, src.Cols-j), 8*dst.Stride, 8*src.Stride)
		}
	}
}

// pack copies a panel to contiguous memory.
func pack(dst, src Mat) {
	if active == portable || src.Cols != dst.Stride {
		Copy(dst, src)
		return
	}
	packAVX2(&dst.Data[0], &src.Data[0], src.Rows, src.Cols/vectorWidth, 8*src.Stride)
}

// allButOne is all ones but for its middle entry. A window on it is a mask that
// clears any one column of a panel.
var allButOne = func() (mask [2 * maxPanelWidth]uint64) {
	for i := range mask {
		mask[i] = ^uint64(0)
	}
	mask[maxPanelWidth] = 0
	return mask
}()

// pivot is [pivotPortable] in the active instruction set.
func pivot(a *Mat, from, to, column int, scale float64) {
	if active == portable {
		pivotPortable(a, from, to, column, scale)
		return
	}
	pivotAVX2(&a.Data[0], &a.Row(from)[0], &a.Row(to)[0], &allButOne[maxPanelWidth-column], a.Rows, a.Cols/vectorWidth, column, scale)
}

// dotFour is [dotFourPortable] in the active instruction set.
func dotFour(sums *[4]float64, rows, x []float64) {
	if _ = rows[4*len(x)+5]; active == portable {
		dotFourPortable(sums, rows, x)
		return
	}
	dotFourAVX2(sums, &rows[0], &x[0], len(x))
}

// subtractFour is [subtractFourPortable] in the active instruction set.
func subtractFour(x, rows []float64) {
	if _ = rows[4*(len(x)-4)+5]; active == portable {
		subtractFourPortable(x, rows)
		return
	}
	subtractFourAVX2(&x[0], &rows[0], len(x)-4)
}

// ReflectRows applies r from the left, to n columns of the three rows that start at data.
func ReflectRows(data []float64, n, stride int, r *Reflection) {
	if _ = data[2*stride+n-1]; active == portable {
		reflectRowsPortable(data, n, stride, r)
		return
	}
	reflectRowsAVX2(&data[0], n, 8*stride, (*[5]float64)(r))
}

// ReflectColumns applies r from the right, to n ≥ 1 rows of the three columns that start at data.
func ReflectColumns(data []float64, n, stride int, r *Reflection) {
	if _ = data[(n-1)*stride+2]; active == portable {
		reflectColumnsPortable(data, n, stride, r)
		return
	}
	reflectColumnsAVX2(&data[0], n, 8*stride, (*[5]float64)(r))
}

//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func detect() instructionSet {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL && cpu.X86.HasBMI2:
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

// longVector is the length from which AVX-512 repays its longer start and end. Empirical.
const longVector = 64

// Dot returns Σ x[i] y[i] over the length of x.
func Dot(x, y []float64) float64 {
	switch n := len(x); {
	case active == portable || n == 0:
		return dotPortable(x, y)
	case active == avx512 && n >= longVector:
		return dotAVX512(&x[0], &y[:n][0], n)
	default:
		return dotAVX2(&x[0], &y[:n][0], n)
	}
}

// Axpy sets dst = αx + y over the length of dst, which may be x or y.
func Axpy(dst []float64, alpha float64, x, y []float64) {
	switch n := len(dst); {
	case active == portable || n == 0:
		axpyPortable(dst, alpha, x, y)
	case active == avx512 && n >= longVector:
		axpyAVX512(&dst[0], &x[:n][0], &y[:n][0], n, alpha)
	default:
		axpyAVX2(&dst[0], &x[:n][0], &y[:n][0], n, alpha)
	}
}

// DotRows sets dst to the product of a and x.
func DotRows(dst []float64, a Mat, x []float64) {
	done := 0
	if fours := a.Rows / 4; active != portable && fours > 0 {
		done = 4 * fours
		_ = a.Row(done - 1)[a.Cols-1] // the assembly would not notice a missing row
		dotRowsAVX2(&dst[:done][0], &a.Data[0], &x[:a.Cols][0], fours, a.Cols, 8*a.Stride)
	}
	dotRowsPortable(dst, &a, x, done)
}

// Scale multiplies each entry of x, which must not be empty, by α times its factor.
func Scale(x []float64, alpha float64, factors []float64) {
	if active == portable {
		scalePortable(x, alpha, factors)
		return
	}
	scaleAVX2(&x[0], &factors[:len(x)][0], len(x), alpha)
}

// addRows is [addRowsPortable] in the active instruction set.
func addRows(dst []float64, alpha float64, terms []Term, b *Mat) {
	switch active {
	case avx512:
		addRowsAVX512(&dst[0], &b.Data[0], len(dst), 8*b.Stride, &terms[0].Weight, len(terms), alpha)
	case avx2:
		addRowsAVX2(&dst[0], &b.Data[0], len(dst), 8*b.Stride, &terms[0].Weight, len(terms), alpha)
	default:
		addRowsPortable(dst, alpha, terms, b)
	}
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

// reflect is [reflectPortable] in the active instruction set.
func reflect(a *Mat, chain []Reflection) {
	switch active {
	case avx512:
		reflectAVX512(&a.Data[0], a.Cols, 8*a.Stride, (*[5]float64)(&chain[0]), len(chain))
	case avx2:
		reflectAVX2(&a.Data[0], a.Cols, 8*a.Stride, (*[5]float64)(&chain[0]), len(chain))
	default:
		reflectPortable(a, chain)
	}
}

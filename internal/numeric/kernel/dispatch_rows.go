//go:build !amd64 || purego

package kernel

// These routines have assembly on amd64 alone.

// Transpose sets dst to src', which it must not overlap.
func Transpose(dst, src Mat) { transposePortable(dst, src) }

func pack(dst, src Mat) { Copy(dst, src) }

func pivot(a *Mat, from, to, column int, scale float64) { pivotPortable(a, from, to, column, scale) }

func dotFour(sums *[4]float64, rows, x []float64) { dotFourPortable(sums, rows, x) }

func subtractFour(x, rows []float64) { subtractFourPortable(x, rows) }

// ReflectRows applies r from the left, to n columns of the three rows that start at data.
func ReflectRows(data []float64, n, stride int, r *Reflection) {
	reflectRowsPortable(data, n, stride, r)
}

// ReflectColumns applies r from the right, to n ≥ 1 rows of the three columns that start at data.
func ReflectColumns(data []float64, n, stride int, r *Reflection) {
	reflectColumnsPortable(data, n, stride, r)
}

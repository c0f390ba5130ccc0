//go:build !amd64 || purego

package kernel

// These routines have assembly on amd64 alone.

// Transpose sets dst to src', which it must not overlap.
func Transpose(dst, src Mat) { transposePortable(dst, src) }

// DotRows sets dst to the product of a and x.
func DotRows(dst []float64, a Mat, x []float64) { dotRowsPortable(dst, &a, x, 0) }

// Scale multiplies each entry of x, which must not be empty, by α times its factor.
func Scale(x []float64, alpha float64, factors []float64) { scalePortable(x, alpha, factors) }

func pack(dst, src Mat) { Copy(dst, src) }

func pivot(a *Mat, from, to, column int, scale float64) { pivotPortable(a, from, to, column, scale) }

func dotFour(sums *[4]float64, rows, x []float64) { dotFourPortable(sums, rows, x) }

func subtractFour(x, rows []float64) { subtractFourPortable(x, rows) }

func addRows(dst []float64, alpha float64, terms []Term, b *Mat) {
	addRowsPortable(dst, alpha, terms, b)
}

func reflect(a *Mat, chain []Reflection) { reflectPortable(a, chain) }

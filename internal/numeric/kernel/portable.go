package kernel

import "gonum.org/v1/gonum/floats"

//go:generate go run -C gen . -out ../vector_amd64.s -stubs ../vector_amd64.go -pkg kernel
//go:generate go run -C gen ./neon ../vector_arm64.s

// instructionSet selects the code behind the routines.
type instructionSet int

const (
	portable instructionSet = iota
	avx2
	avx512
	neon
)

// active is the best set that the processor has. Tests lower it; so does
// GODEBUG=cpu.avx512f=off or cpu.avx2=off.
var active = detect()

// Name returns the instruction set in use.
func Name() string { return [...]string{"portable", "AVX2", "AVX-512", "NEON"}[active] }

// panelWidth is the number of columns that one call of panel takes.
func panelWidth() int {
	if active == avx2 || active == neon {
		return 2 * vectorWidth
	}
	return maxPanelWidth
}

const (
	// vectorWidth is the numbers in an AVX2 register.
	vectorWidth = 4
	// maxPanelWidth is three AVX-512 registers. It must agree with gen/.
	maxPanelWidth = 24
)

// operand is the left factor of a product. Entry (i, k) is data[i*row+k*col], so
// swapping the strides transposes it.
type operand struct {
	data     []float64
	row, col int // strides
}

// from returns the part of a that starts at entry (i, k).
func (a operand) from(i, k int) operand {
	return operand{a.data[i*a.row+k*a.col:], a.row, a.col}
}

// panelPortable sets c = αab, or adds that to c.
func panelPortable(c *Mat, alpha float64, a operand, b *Mat, add bool) {
	var buffer [maxPanelWidth]float64
	sums := buffer[:c.Cols]
	for i := range c.Rows {
		clear(sums)
		k := 0
		for ; k+4 <= b.Rows; k += 4 {
			x := a.from(i, k).data
			x0, x1, x2, x3 := x[0], x[a.col], x[2*a.col], x[3*a.col]
			b0, b1, b2, b3 := b.Row(k), b.Row(k+1), b.Row(k+2), b.Row(k+3)
			for j := range sums {
				sums[j] += x0*b0[j] + x1*b1[j] + x2*b2[j] + x3*b3[j]
			}
		}
		for ; k < b.Rows; k++ {
			x := a.from(i, k).data[0]
			for j, y := range b.Row(k) {
				sums[j] += x * y
			}
		}
		row := c.Row(i)
		if !add {
			clear(row)
		}
		for j, s := range sums {
			row[j] += alpha * s
		}
	}
}

func dotPortable(x, y []float64) float64 { return floats.Dot(x, y[:len(x)]) }

// dotRowsPortable is [DotRows] for the rows from first on.
func dotRowsPortable(dst []float64, a *Mat, x []float64, first int) {
	for i := first; i < a.Rows; i++ {
		dst[i] = Dot(a.Row(i), x)
	}
}

func scalePortable(x []float64, alpha float64, factors []float64) {
	for j, factor := range factors[:len(x)] {
		x[j] *= alpha * factor
	}
}

func axpyPortable(dst []float64, alpha float64, x, y []float64) {
	floats.AddScaledTo(dst, y[:len(dst)], alpha, x[:len(dst)])
}

func transposePortable(dst, src Mat) {
	for i := range src.Rows {
		for j, x := range src.Row(i) {
			dst.Data[j*dst.Stride+i] = x
		}
	}
}

// pivotPortable is one step of Gauss-Jordan inversion in place. The pivot is entry
// (from, column), and scale is its reciprocal. Its row is first swapped with row to.
func pivotPortable(a *Mat, from, to, column int, scale float64) {
	pivots := a.Row(to)
	Swap(pivots, a.Row(from))
	pivots[column] = 1
	floats.Scale(scale, pivots)
	for i := range a.Rows {
		if row := a.Row(i); i != to {
			factor := row[column]
			row[column] = 0
			floats.AddScaled(row, -factor, pivots)
		}
	}
}

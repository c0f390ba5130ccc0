// Package kernel is the dense linear algebra under the matrix equations: a
// multiply in AVX-512, AVX2, NEON and portable Go, and the few routines built on it.
//
// A product is computed by panels: a few adjacent columns of the result, narrow
// enough for their running sums to stay in vector registers. Each routine in
// assembly, which gen/ writes, has a portable version in Go that says what it does.
//
// Sizes are the caller's duty. Results do not depend on the number of cores,
// and AVX2 and AVX-512 agree bit for bit. NEON sums Mul, Dot and Axpy in their order.
package kernel

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

// Eps is the spacing of float64 at 1.
const Eps = 0x1p-52

// Mat is a row-major matrix, or a view of one. Unless it is a view, its Data
// holds exactly its entries.
type Mat struct {
	Rows, Cols, Stride int
	Data               []float64
}

// New returns a zero matrix.
func New(rows, cols int) Mat {
	return Mat{rows, cols, cols, make([]float64, rows*cols)}
}

// Over returns the matrix whose entries are data.
func Over(rows, cols int, data []float64) Mat { return Mat{rows, cols, cols, data[:rows*cols]} }

// Of returns a view of d.
func Of(d *mat.Dense) Mat {
	raw := d.RawMatrix()
	return Mat{raw.Rows, raw.Cols, raw.Stride, raw.Data[:(raw.Rows-1)*raw.Stride+raw.Cols]}
}

// Flat returns the entries of d, which must not be a view.
func Flat(d *mat.Dense) []float64 { return Of(d).Data }

// Resize gives m a size, reusing its memory. The entries are unspecified.
func (m *Mat) Resize(rows, cols int) {
	m.Rows, m.Cols, m.Stride = rows, cols, cols
	m.Data = Grow(m.Data, rows*cols)
}

// roomOneIn makes a size that creeps up allocate only a few times.
const roomOneIn = 8

// ResizeWithRoom is Resize for a matrix that may be a little larger the next time.
func (m *Mat) ResizeWithRoom(rows, cols int) {
	if cap(m.Data) < rows*cols {
		m.Resize(rows+rows/roomOneIn, cols+cols/roomOneIn)
	}
	m.Resize(rows, cols)
}

// Grow returns a slice of length n, which is s if that has the room. It does not
// keep the entries otherwise.
func Grow[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// Set makes m a copy of src.
func (m *Mat) Set(src Mat) {
	m.Resize(src.Rows, src.Cols)
	Copy(*m, src)
}

// SetTranspose makes m the transpose of src.
func (m *Mat) SetTranspose(src Mat) {
	m.Resize(src.Cols, src.Rows)
	Transpose(*m, src)
}

// SetScaled makes m the multiple α·src. src must not be a view.
func (m *Mat) SetScaled(alpha float64, src Mat) {
	m.Resize(src.Rows, src.Cols)
	for i, x := range src.Data {
		m.Data[i] = alpha * x
	}
}

// SetAbs makes m the magnitudes of the entries of src, which must not be a view.
func (m *Mat) SetAbs(src Mat) {
	m.Resize(src.Rows, src.Cols)
	for i, x := range src.Data {
		m.Data[i] = math.Abs(x)
	}
}

// SetIdentity makes m the n×n identity.
func (m *Mat) SetIdentity(n int) {
	m.Resize(n, n)
	clear(m.Data)
	m.AddDiagonal(1)
}

// SetProduct makes m the product α·a·b, as [Mul] computes it.
func (m *Mat) SetProduct(alpha float64, a, b Mat, mode Mode) {
	rows := a.Rows
	if mode&TransA != 0 {
		rows = a.Cols
	}
	m.Resize(rows, b.Cols)
	Mul(*m, alpha, a, b, mode)
}

// Share points d at m's entries and returns d.
func (m *Mat) Share(d *mat.Dense) *mat.Dense {
	d.SetRawMatrix(blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride, Data: m.Data})
	return d
}

// Dense returns a copy of m as a gonum matrix.
func (m *Mat) Dense() *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	Copy(Of(d), *m)
	return d
}

// At returns entry (i, j).
func (m *Mat) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Row returns row i.
func (m *Mat) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// View returns the rows×cols block whose first entry is (i, j). It must not be empty.
func (m *Mat) View(i, j, rows, cols int) Mat {
	return Mat{rows, cols, m.Stride, m.Data[i*m.Stride+j:][:(rows-1)*m.Stride+cols]}
}

// AddDiagonal adds x to the diagonal.
func (m *Mat) AddDiagonal(x float64) {
	for i := range m.Rows {
		m.Data[i*m.Stride+i] += x
	}
}

// Trace returns the sum of the diagonal.
func (m *Mat) Trace() float64 {
	sum := 0.0
	for i := range m.Rows {
		sum += m.Data[i*m.Stride+i]
	}
	return sum
}

// AddTranspose replaces m by α(m + m').
func (m *Mat) AddTranspose(alpha float64) {
	const strip = 64 // columns at a time; empirical, so that their mirror rows stay in cache
	data, stride := m.Data, m.Stride
	for first := 0; first < m.Rows; first += strip {
		for i := first; i < m.Rows; i++ {
			row, above := data[i*stride:][first:min(first+strip, i+1)], first*stride+i
			for j, x := range row {
				x = alpha * (x + data[above])
				row[j], data[above] = x, x
				above += stride
			}
		}
	}
}

// Copy sets dst to src.
func Copy(dst, src Mat) {
	if dst.Stride == dst.Cols && src.Stride == src.Cols {
		copy(dst.Data, src.Data)
		return
	}
	for i := range src.Rows {
		copy(dst.Row(i), src.Row(i))
	}
}

// Norm returns the Euclidean norm of x.
func Norm(x []float64) float64 { return math.Sqrt(Dot(x, x)) }

// MaxAbs returns the largest magnitude in x, or NaN if x holds one.
func MaxAbs(x []float64) float64 {
	var most uint64 // without their signs, floats are ordered as their bits
	for _, v := range x {
		most = max(most, math.Float64bits(v)&^(1<<63))
	}
	return math.Float64frombits(most)
}

// Finite reports whether x is free of NaN and infinities.
func Finite(x []float64) bool { return MaxAbs(x) <= math.MaxFloat64 }

// Mix sets dst = wx + (1 − w)y, which is exactly x at w = 1. dst may be x or y.
func Mix(dst []float64, w float64, x, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = w*x[i] + (1-w)*y[i]
	}
}

// Distance returns ‖x − y‖.
func Distance(x, y []float64) float64 {
	sum := 0.0
	for i, v := range y[:len(x)] {
		sum += (x[i] - v) * (x[i] - v)
	}
	return math.Sqrt(sum)
}

// ErrorScale returns what a squared error is measured against: ‖x‖², or where
// that is zero ‖fallback‖², or else 1.
func ErrorScale(x, fallback []float64) float64 { return cmp.Or(Dot(x, x), Dot(fallback, fallback), 1) }

package prune

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// metric is a loop's metric V ↦ 2·left·V·right on the entries of a support. It
// is factored in pieces, and what couples two pieces is left out. With a
// diagonal left factor nothing couples two rows, so each row is a piece.
type metric struct {
	left, right kernel.Mat // views, valid until the loop is closed again
	support     []int
	pieces      []piece
	work        float64 // that the factors took
}

// piece is the factor for support[from:to].
type piece struct {
	from, to int
	factor   kernel.Cholesky
}

const (
	// maxCoupled is the largest support that is one piece where rows are coupled.
	// Its factor takes about as long as a Lyapunov solve for 60 states.
	maxCoupled = 200
	// pieceMemory bounds the numbers in the inverses of all pieces: 128 MB.
	pieceMemory = 1 << 24
	// ridge, relative to the diagonal, keeps the metric definite where states move
	// in step, and its inverse good to a few digits.
	ridge = 1e-12
	// leastCurvature stands in for that of an entry whose state is never excited.
	leastCurvature = 1e-200
)

// at returns the metric's entry for two entries of a gain.
func (m *metric) at(a, b int) float64 {
	cols := m.right.Rows
	x := 2 * m.left.At(a/cols, b/cols) * m.right.At(a%cols, b%cols)
	if a == b {
		return math.Abs(x)*(1+ridge) + leastCurvature
	}
	return x
}

func (m *metric) factor(loop cost.Point, support []int) {
	left, right := loop.Metric()
	m.left, m.right, m.support, m.work = kernel.Of(left), kernel.Of(right), support, 0
	cols := m.right.Rows
	whole, longest := len(support) <= maxCoupled && !isDiagonal(m.left), max(pieceMemory/max(len(support), 1), 1)
	m.pieces = m.pieces[:0]
	for from, to := 0, 0; from < len(support); from = to {
		for to < len(support) && to-from < longest && (whole || support[to]/cols == support[from]/cols) {
			to++
		}
		if len(m.pieces) == cap(m.pieces) {
			m.pieces = append(m.pieces, piece{})
		} else {
			m.pieces = m.pieces[:len(m.pieces)+1] // with the memory of an earlier factor
		}
		p := &m.pieces[len(m.pieces)-1]
		p.from, p.to = from, to
		p.factor.Start(to - from)
		for i, a := range support[from:to] {
			m.column(p.factor.Row(i), a, support[from:])
		}
		p.factor.Factor(ridge)
		m.work += solveWork(to-from) * float64(to-from) / 3
	}
}

// column fills dst with the metric between the entry a and each of the others.
func (m *metric) column(dst []float64, a int, others []int) {
	cols := m.right.Rows
	left, right := m.left.Row(a/cols), m.right.Row(a%cols)
	row := others[0] / cols
	for j, b := range others[:len(dst)] {
		for b >= (row+1)*cols {
			row++
		}
		if dst[j] = 2 * left[row] * right[b-row*cols]; a == b {
			dst[j] = m.at(a, a)
		}
	}
}

// solve applies the inverse to values on the support.
func (m *metric) solve(v []float64) {
	for i := range m.pieces {
		p := &m.pieces[i]
		p.factor.Solve(v[p.from:p.to])
	}
}

func isDiagonal(a kernel.Mat) bool {
	for i := range a.Rows {
		if kernel.MaxAbs(a.Row(i)[:i]) != 0 {
			return false
		}
	}
	return true
}

package prune

import (
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// metric is a point's metric V ↦ 2·left·V·right on the entries of a support. It
// is factored in pieces, and what couples two pieces is left out. With a
// diagonal left factor nothing couples two rows, so each row is a piece. Nor does
// anything couple the gains of a schedule.
type metric struct {
	factors []cost.Factors // views, valid until the point moves
	cols    int
	support []int
	pieces  []piece
	work    float64 // that the factors took
}

// plant returns the index of the gain that an entry belongs to.
func (m *metric) plant(at int) int { return at / m.cols % len(m.factors) }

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

// diagonal returns the metric's entry for one entry of a gain with itself.
func (m *metric) diagonal(at int) float64 {
	return cost.Curvature(m.factors, at/m.cols, at%m.cols)*(1+ridge) + leastCurvature
}

func (m *metric) factor(at cost.Point, support []int) {
	m.factors, m.support, m.work, m.pieces = cost.Metrics(m.factors, at), support, 0, m.pieces[:0]
	m.cols = m.factors[0].Right.RawMatrix().Rows
	whole := len(support) <= maxCoupled*len(m.factors) && slices.ContainsFunc(m.factors, couplesRows)
	longest := max(pieceMemory/max(len(support), 1), 1)
	together := func(a, b int) bool { return a/m.cols == b/m.cols || whole && m.plant(a) == m.plant(b) }
	for from, to := 0, 0; from < len(support); from = to {
		for to < len(support) && to-from < longest && together(support[from], support[to]) {
			to++
		}
		m.pieces = slices.Grow(m.pieces, 1)[:len(m.pieces)+1] // with the memory of an earlier factor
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

// column fills dst with the metric between the entry a and each of the others, which
// belong to the same plant.
func (m *metric) column(dst []float64, a int, others []int) {
	f, gains := &m.factors[m.plant(a)], len(m.factors)
	left, right := f.Left.RawRowView(a/m.cols/gains), f.Right.RawRowView(a%m.cols)
	rowStart, scale := -m.cols, 0.0
	for j, b := range others[:len(dst)] {
		if b >= rowStart+m.cols {
			rowStart, scale = b-b%m.cols, 2*f.Scale*left[b/m.cols/gains]
		}
		if dst[j] = scale * right[b-rowStart]; a == b {
			dst[j] = m.diagonal(a)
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

// couplesRows reports whether the left factor has an entry off its diagonal.
func couplesRows(f cost.Factors) bool {
	for i := range f.Left.RawMatrix().Rows {
		if kernel.MaxAbs(f.Left.RawRowView(i)[:i]) != 0 {
			return true
		}
	}
	return false
}

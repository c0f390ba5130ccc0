package quadratic

import (
	"context"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// Group is a block of X with the price of its norm: 0 if free, +Inf if forbidden.
type Group struct {
	Row, Col, Rows, Cols int
	Price                float64
}

// Problem is a model to minimise.
type Problem struct {
	K        kernel.Mat
	Gradient []float64               // g, by rows as every vector here
	Hessian  func(dst, v kernel.Mat) // sets dst to Hv; nil takes M for H
	R, L     kernel.Mat              // the factors of M
	Groups   []Group                 // a grid, row by row
	Damping  float64                 // the least μ
	Momentum []float64               // P; empty is zero
	// Accuracy is the share of the possible decrease that may be left.
	Accuracy float64
}

// Step is an approximate minimiser.
type Step struct {
	X       []float64 // valid until the next call
	Damping float64   // the μ that was used
	// Linear is the first-order change from K to X, with the penalty's.
	Linear float64
	// Quadratic is <D, HD>, and Metric is <D, MD>.
	Quadratic, Metric float64
}

// Model is the working memory of [Model.Minimise]. Its zero value is ready.
type Model struct {
	*Problem
	r, l    kernel.Mat    // R within row blocks, and L made definite
	metrics []blockMetric // M on each row block
	blocks  []rowBlock

	damping float64   // μ
	linear  []float64 // g − μMP, the gradient of the smooth part at K

	iterative iterative
	dense     dense
	useDense  bool
	products  int // with H, in this call

	pull          []float64     // MP
	change, image []float64     // scratch: a step, and a matrix times it
	product       kernel.Mat    // scratch
	left, sparse  kernel.Sparse // r, and scratch
}

// How the damping rises while the model is not convex.
const (
	// dampingGrowth multiplies a damping that was seen to be too small. Empirical:
	// more means fewer attempts, and shorter steps than were needed.
	dampingGrowth = 2
	// leastRaisedDamping is where the rise starts if the need is not known.
	// Empirical: small enough to leave the step all but undamped.
	leastRaisedDamping = 1e-9
	// maxDampingAttempts ends a hopeless search, at a damping above 10⁸.
	maxDampingAttempts = 60
)

// Minimise lowers the model from X = K, raising the damping until the model is
// convex along every direction that the search meets.
func (m *Model) Minimise(ctx context.Context, p *Problem) Step {
	m.setUp(p)
	minimise := m.iterative.minimise
	if m.useDense && p.Hessian != nil {
		m.dense.reset(m)
		minimise = m.dense.minimise
	}
	var x, gradient []float64
	for range maxDampingAttempts {
		kernel.Axpy(m.linear, -m.damping, m.pull, p.Gradient)
		var needed float64
		if x, gradient, needed = minimise(ctx, m); needed == 0 || ctx.Err() != nil {
			break
		}
		m.damping = max(dampingGrowth*needed, leastRaisedDamping)
	}
	m.useDense = m.useDense || denseIsCheaper(len(x), m.products)

	kernel.Axpy(m.change, -1, p.K.Data, x)
	step := Step{X: x, Damping: m.damping, Metric: m.metricSquare(m.change)}
	step.Linear = kernel.Dot(m.change, p.Gradient) + m.PenaltyAbove(x)
	kernel.Axpy(m.image, -1, m.linear, gradient)
	step.Quadratic = kernel.Dot(m.change, m.image) - m.damping*step.Metric
	return step
}

// Limits on the Cholesky factors. All are empirical: larger pieces precondition
// better, but their memory grows with the square and their time with the cube.
const (
	factorBytes  = 48 << 20 // of all row blocks together, were every group active
	minPieceSize = 128
	maxPieceSize = 1500
)

// pieceSizeFor returns the most entries that one factor may cover, in a gain of
// that many entries. A factor is a triangle of 8-byte numbers, so it takes
// 4·pieceSize bytes for each entry.
func pieceSizeFor(entries int) int {
	return min(max(factorBytes/4/entries, minPieceSize), maxPieceSize)
}

// L is singular if a state is never excited, and M must not be, so L's diagonal
// is raised. The sizes are empirical: enough to factor M, and too little to matter.
const (
	diagonalShare = 1e-12  // of the entry itself, to outweigh its round-off
	relativeFloor = 1e-24  // of L's largest entry, for an entry that is zero
	absoluteFloor = 1e-200 // for an L that is zero
)

func (m *Model) setUp(p *Problem) {
	m.Problem, m.damping, m.products = p, p.Damping, 0
	resize(len(p.K.Data), &m.linear, &m.pull, &m.change, &m.image)

	m.l.Set(p.L)
	floor := max(kernel.MaxAbs(m.l.Data)*relativeFloor, absoluteFloor)
	for i := range m.l.Rows {
		m.l.Row(i)[i] = math.Abs(m.l.At(i, i))*(1+diagonalShare) + floor
	}

	m.r.Resize(p.R.Rows, p.R.Cols)
	clear(m.r.Data)
	perRow := slices.IndexFunc(p.Groups, func(g Group) bool { return g.Row > 0 })
	if perRow < 0 {
		perRow = len(p.Groups)
	}
	m.blocks = kernel.Grow(m.blocks, len(p.Groups)/perRow)
	m.metrics = kernel.Grow(m.metrics, len(m.blocks))
	pieceSize := pieceSizeFor(len(p.K.Data))
	for i := range m.blocks {
		groups := p.Groups[i*perRow:][:perRow]
		top, rows := groups[0].Row, groups[0].Rows
		m.metrics[i] = blockMetric{m.r.View(top, top, rows, rows), m.l}
		kernel.Copy(m.metrics[i].r, p.R.View(top, top, rows, rows))
		m.blocks[i].setUp(&m.metrics[i], groups, pieceSize)
	}

	m.left.Set(m.r)
	if len(p.Momentum) > 0 {
		m.addMetric(m.pull, 1, p.Momentum)
	}
}

// resize makes each vector size zeros.
func resize(size int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = kernel.Grow(*v, size)
		clear(*v)
	}
}

// minParallelEntries is the size of gain from which row blocks are shared among
// cores. Empirical: below it, handing out the work costs more than it saves.
const minParallelEntries = 512

// eachBlock runs f on the row blocks, on all cores where that pays.
func (m *Model) eachBlock(f func(b *rowBlock)) {
	if len(m.K.Data) < minParallelEntries {
		for i := range m.blocks {
			f(&m.blocks[i])
		}
		return
	}
	parallel.Each(len(m.blocks), func(i int) { f(&m.blocks[i]) })
}

// matrix views a vector as a gain.
func (m *Model) matrix(v []float64) kernel.Mat { return kernel.Over(m.K.Rows, m.K.Cols, v) }

// apply sets dst to (H + μM)v.
func (m *Model) apply(dst, v []float64) {
	if m.Hessian == nil {
		clear(dst)
		m.addMetric(dst, 1+m.damping, v)
		return
	}
	m.products++
	m.Hessian(m.matrix(dst), m.matrix(v))
	if m.damping > 0 {
		m.addMetric(dst, m.damping, v)
	}
}

// addMetric adds scale·Mv to dst.
func (m *Model) addMetric(dst []float64, scale float64, v []float64) {
	m.sparse.Set(m.matrix(v))
	m.sparse.Times(&m.product, m.l)
	m.left.AddTimes(m.matrix(dst), 2*scale, m.product)
}

// metricSquare returns <v, Mv>. It overwrites m.image.
func (m *Model) metricSquare(v []float64) float64 {
	clear(m.image)
	m.addMetric(m.image, 1, v)
	return kernel.Dot(v, m.image)
}

// PenaltyAbove returns the penalty at x less that at the last problem's K,
// free of cancellation.
func (m *Model) PenaltyAbove(x []float64) float64 {
	sum := 0.0
	for i := range m.blocks {
		b := &m.blocks[i]
		sum += b.penaltyAbove(b.of(x), b.of(m.K.Data))
	}
	return sum
}

// blockMetric is M on a row block, or on the whole gain, as a [curvature].
type blockMetric struct{ r, l kernel.Mat }

func (b *blockMetric) addColumn(dst []float64, x float64, entry int) {
	n := b.l.Rows
	for row, r := range b.r.Row(entry / n) {
		if r != 0 {
			part := dst[row*n:][:n]
			kernel.Axpy(part, 2*r*x, b.l.Row(entry%n), part)
		}
	}
}

func (b *blockMetric) gather(dst []float64, x float64, entry int, at []int) {
	n := b.l.Rows
	r, l := b.r.Row(entry/n), b.l.Row(entry%n)
	for i, other := range at[:len(dst)] {
		if other < n { // spares a division where the block is one row
			dst[i] = 2 * x * r[0] * l[other]
		} else {
			dst[i] = 2 * x * r[other/n] * l[other%n]
		}
	}
}

func (b *blockMetric) diagonal(entry int) float64 {
	i, j := entry/b.l.Rows, entry%b.l.Rows
	return 2 * b.r.At(i, i) * b.l.At(j, j)
}

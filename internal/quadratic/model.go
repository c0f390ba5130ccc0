// Package quadratic minimises the model of a proximal Newton step,
//
//	<g, D> + ½ <D, HD> + μ/2 <D − P, M(D − P)> + Σ price·‖X_group‖,   D = X − K,
//
// knowing H only by its products. M is V ↦ 2RVL, with R cut down to the rows
// of each group: the part of H that needs no Lyapunov solve, and that holds
// most of its ill-conditioning. The damping μ pulls the step toward P, and is
// raised until the model is convex wherever the search goes.
package quadratic

import (
	"context"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/kernel"
	"github.com/sparselqr/sparselqr/internal/parallel"
)

// Group is a block of X with the price of its norm: 0 if free, +Inf if forbidden.
type Group struct {
	Row, Col, Rows, Cols int
	Price                float64
}

// Problem is a model to minimise.
type Problem struct {
	K        kernel.Mat
	Gradient []float64
	Hessian  func(dst, v kernel.Mat)
	R, L     kernel.Mat
	Groups   []Group   // a grid, row by row
	Damping  float64   // the least μ
	Momentum []float64 // P; empty is zero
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
	r, l   kernel.Mat // the factors of M
	bands  []band
	strips []strip

	damping float64
	linear  []float64 // g − μMP

	iterative iterative
	dense     dense
	useDense  bool
	products  int

	pull, change, image []float64
	product             kernel.Mat
}

// Minimise lowers the model from X = K.
func (m *Model) Minimise(ctx context.Context, p *Problem) Step {
	m.setUp(p)
	minimise := m.iterative.minimise
	if m.useDense {
		m.dense.forget(m)
		minimise = m.dense.minimise
	}
	var x, gradient []float64
	for range 60 {
		kernel.Axpy(m.linear, -m.damping, m.pull, p.Gradient)
		var needed float64
		if x, gradient, needed = minimise(ctx, m); needed == 0 || ctx.Err() != nil {
			break
		}
		m.damping = max(2*needed, 1e-9)
	}
	// Once products are this many, H's columns are the cheaper way.
	m.useDense = m.useDense || len(x) <= maxDense && m.products > max(len(x), 30)

	kernel.Axpy(m.change, -1, p.K.Data, x)
	step := Step{X: x, Damping: m.damping, Metric: m.metricSquare(m.change)}
	step.Linear = kernel.Dot(m.change, p.Gradient) + m.PenaltyAbove(x)
	kernel.Axpy(m.image, -1, m.linear, gradient)
	step.Quadratic = kernel.Dot(m.change, m.image) - m.damping*step.Metric
	return step
}

// factorBytes bounds the factors of all strips, were the whole gain open.
const factorBytes = 48 << 20

func (m *Model) setUp(p *Problem) {
	m.Problem, m.damping, m.products = p, p.Damping, 0
	resize(len(p.K.Data), &m.linear, &m.pull, &m.change, &m.image)

	// L may be singular, and M must not be.
	m.l.Set(p.L)
	floor := max(kernel.MaxAbs(m.l.Data)*1e-24, 1e-200)
	for i := range m.l.Rows {
		m.l.Row(i)[i] = math.Abs(m.l.At(i, i))*(1+1e-12) + floor
	}

	m.r.Resize(p.R.Rows, p.R.Cols)
	clear(m.r.Data)
	across := slices.IndexFunc(p.Groups, func(g Group) bool { return g.Row > 0 })
	if across < 0 {
		across = len(p.Groups)
	}
	m.strips = kernel.Grow(m.strips, len(p.Groups)/across)
	m.bands = kernel.Grow(m.bands, len(m.strips))
	pieceSize := min(max(factorBytes/4/len(p.K.Data), 128), 1500)
	for i := range m.strips {
		groups := p.Groups[i*across:][:across]
		top, rows := groups[0].Row, groups[0].Rows
		m.bands[i] = band{m.r.View(top, top, rows, rows), m.l}
		kernel.Copy(m.bands[i].r, p.R.View(top, top, rows, rows))
		m.strips[i].setUp(&m.bands[i], groups, pieceSize)
	}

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

// eachStrip runs f on the strips, on all cores where that pays.
func (m *Model) eachStrip(f func(s *strip)) {
	if len(m.K.Data) < 512 {
		for i := range m.strips {
			f(&m.strips[i])
		}
		return
	}
	parallel.Each(len(m.strips), func(i int) { f(&m.strips[i]) })
}

func (m *Model) matrix(v []float64) kernel.Mat { return kernel.Over(m.K.Rows, m.K.Cols, v) }

// apply sets dst to (H + μM)v.
func (m *Model) apply(dst, v []float64) {
	m.products++
	m.Hessian(m.matrix(dst), m.matrix(v))
	if m.damping > 0 {
		m.addMetric(dst, m.damping, v)
	}
}

func (m *Model) addMetric(dst []float64, scale float64, v []float64) {
	m.product.SetProduct(1, m.r, m.matrix(v), 0)
	kernel.Mul(m.matrix(dst), 2*scale, m.product, m.l, kernel.Add)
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
	for i := range m.strips {
		s := &m.strips[i]
		sum += s.penaltyAbove(s.of(x), s.of(m.K.Data))
	}
	return sum
}

// band is M on some rows.
type band struct{ r, l kernel.Mat }

func (b *band) addColumn(dst []float64, x float64, entry int) {
	n := b.l.Rows
	for row, r := range b.r.Row(entry / n) {
		if r != 0 {
			part := dst[row*n:][:n]
			kernel.Axpy(part, 2*r*x, b.l.Row(entry%n), part)
		}
	}
}

func (b *band) diagonal(entry int) float64 {
	i, j := entry/b.l.Rows, entry%b.l.Rows
	return 2 * b.r.At(i, i) * b.l.At(j, j)
}

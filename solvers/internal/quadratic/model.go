package quadratic

import (
	"context"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Problem is a model to minimise.
type Problem struct {
	K, Gradient kernel.Mat
	R, L        kernel.Mat       // the factors of M
	Groups      []sparsity.Group // a grid, row by row; K is zero on the forbidden ones
	Gamma       float64

	// Entries are numbered by rows, in rising order. Hessian sets those of dst to Hv's, or all if
	// they are nil. Matrix sets dst to H's rows and columns for them, and reports false if it has
	// no quicker way than a product for each.
	Hessian func(dst, v kernel.Mat, entries []int)
	Matrix  func(dst kernel.Mat, entries []int) bool

	Radius float64
	// Accuracy is the relative suboptimality that is allowed.
	Accuracy float64
}

// Step is an approximate minimiser.
type Step struct {
	X []float64 // by rows, and valid until the next call
	// Linear is the first-order change from K to X, with the penalty's.
	Linear float64
	// Quadratic is <D, HD>, and Norm is the root of <D, MD>.
	Quadratic, Norm float64
}

// Decrease returns a lower bound on the predicted decrease over a fraction of the step.
func (s Step) Decrease(fraction float64) float64 {
	return -fraction * (s.Linear + fraction*s.Quadratic/2)
}

// Model is the working memory of [Model.Minimise]. Its zero value is ready.
type Model struct {
	iterative iterative
	dense     dense
	// useDense is set once the products have cost more than Problem.Matrix would, and
	// byColumns once they have cost about a product for each column.
	useDense, byColumns bool
	products            int // since the restart
}

// A step may exceed the radius by the factor overshoot. Meeting the radius more nearly
// would cost products, and it is only an estimate itself.
const overshoot = 1.4

// maxDenseSteps is the number of dense steps whose work the products may take in all. A solve that needs
// more is in a curved valley, which exact steps follow in half as many iterations.
const maxDenseSteps = 5

// Minimise lowers the model from X = K.
func (m *Model) Minimise(ctx context.Context, p *Problem) Step {
	if m.useDense {
		m.dense.working.choose(p, denseThreshold)
		if m.dense.setUp(p, func(dst kernel.Mat, entries []int) bool {
			return p.Matrix(dst, entries) || m.byColumns && p.takeColumns(ctx, dst, entries)
		}) {
			return m.dense.minimise(ctx, p)
		}
	}
	step, products := m.iterative.minimise(ctx, p)
	m.products += products
	if size := p.unknowns(); size <= maxDenseEntries {
		m.useDense = m.useDense || products > denseCost(size) || m.products > maxDenseSteps*denseCost(size)
		m.byColumns = 2*products > min(size, maxProducts)
	}
	return step
}

// takeColumns is Matrix by a product for each entry, unless ctx ends first.
func (p *Problem) takeColumns(ctx context.Context, dst kernel.Mat, entries []int) bool {
	unit, column := kernel.New(p.K.Rows, p.K.Cols), kernel.New(p.K.Rows, p.K.Cols)
	for a, at := range entries {
		if ctx.Err() != nil {
			return false
		}
		unit.Data[at] = 1
		p.Hessian(column, unit, nil)
		unit.Data[at] = 0
		for b, other := range entries {
			dst.Row(a)[b] = column.Data[other]
		}
	}
	dst.AddTranspose(0.5)
	return true
}

// unknowns counts the entries that are not forbidden.
func (p *Problem) unknowns() (count int) {
	for i := range p.Groups {
		if g := &p.Groups[i]; !math.IsInf(g.Weight, 1) {
			count += g.Rows * g.Cols
		}
	}
	return count
}

// Restart tells m that the next problem does not follow from the last.
func (m *Model) Restart() {
	m.products, m.iterative.scale, m.dense.damping = 0, 0, 0
}

// PenaltyAbove returns the penalty at x less that at K, free of cancellation: it uses
// ‖x‖ − ‖k‖ = <x − k, x + k>/(‖x‖ + ‖k‖).
func (p *Problem) PenaltyAbove(x []float64) float64 {
	sum := 0.0
	if len(p.Groups) == len(x) {
		for i, k := range p.K.Data {
			if x[i] != k {
				sum += p.Groups[i].Weight * (math.Abs(x[i]) - math.Abs(k))
			}
		}
		return p.Gamma * sum
	}
	for i := range p.Groups {
		g := &p.Groups[i]
		var difference, after, before float64
		for row := g.Row; row < g.Row+g.Rows; row++ {
			for j, k := range p.K.Row(row)[g.Col:][:g.Cols] {
				v := x[row*p.K.Cols+g.Col+j]
				difference, after, before = difference+(v-k)*(v+k), after+v*v, before+k*k
			}
		}
		if difference != 0 {
			sum += g.Weight * difference / (math.Sqrt(after) + math.Sqrt(before))
		}
	}
	return p.Gamma * sum
}

// resize makes each vector size zeros.
func resize(size int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = kernel.Grow(*v, size)
		clear(*v)
	}
}

package adaptive

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// support is the entries of a band's nonzero and free groups, on which the model is smooth.
type support struct {
	entries []entry
	factor  factor // of the model's Hessian there
	// One number for each entry.
	values, residual, direction []float64
}

type entry struct {
	row, col int
	group    *sparsity.Group
	unit     float64 // the entry over its group's norm: for a lone entry, its sign
}

// metric returns an element of M.
func (s *Step) metric(a, b entry) float64 { return 2 * s.in.R.At(a.row, b.row) * s.l.At(a.col, b.col) }

// factorSupport lists a band's support, and factors the Hessian on it.
func (s *Step) factorSupport(b band) {
	s.entries, s.factor.rows = s.entries[:0], 0
	for k := range b.groups {
		g := &b.groups[k]
		norm, threshold := groupNorm(s.x, g), s.threshold(g)
		if norm == 0 && threshold > 0 {
			continue
		}
		for i := g.Row; i < g.Row+g.Rows; i++ {
			for j := g.Col; j < g.Col+g.Cols; j++ {
				switch {
				case norm == 0:
					s.admit(entry{i, j, g, 0}, 0)
				case g.Rows*g.Cols == 1: // a magnitude does not bend
					s.admit(entry{i, j, g, s.x.At(i, j) / norm}, 0)
				default:
					s.admit(entry{i, j, g, s.x.At(i, j) / norm}, threshold/norm)
				}
			}
		}
	}
}

// admit adds an entry to the support. Its group's norm adds bend·(I − uu') to the
// Hessian, where u holds the group's units.
func (s *Step) admit(e entry, bend float64) {
	s.entries = append(s.entries, e)
	row := s.factor.extend()
	for a, other := range s.entries {
		if row[a] = s.metric(e, other); other.group == e.group {
			row[a] -= bend * e.unit * other.unit
		}
	}
	row[len(row)-1] += bend
	s.factor.complete()
}

// setResidual sets minus the model's gradient on the support.
func (s *Step) setResidual() {
	s.residual = s.residual[:0]
	for _, e := range s.entries {
		s.residual = append(s.residual, -s.slope.At(e.row, e.col)-s.threshold(e.group)*e.unit)
	}
}

// setDirection sets Newton's step for the residual.
func (s *Step) setDirection() {
	s.direction = append(s.direction[:0], s.residual...)
	s.factor.solve(s.direction)
}

func groupNorm(x kernel.Mat, g *sparsity.Group) float64 {
	if g.Rows*g.Cols == 1 {
		return math.Abs(x.At(g.Row, g.Col))
	}
	sum := 0.0
	for i := range g.Rows {
		for _, v := range x.Row(g.Row + i)[g.Col:][:g.Cols] {
			sum += v * v
		}
	}
	return math.Sqrt(sum)
}

// factor is a Cholesky factor, packed by rows, that can gain and lose a row in
// quadratic time.
type factor struct {
	rows           int
	data           []float64
	cosines, sines []float64
}

func (f *factor) row(i int) []float64 { return f.data[i*(i+1)/2:][:i+1] }

// extend returns room for the matrix's next row, up to its diagonal.
func (f *factor) extend() []float64 {
	used := f.rows * (f.rows + 1) / 2
	f.rows++
	f.data = slices.Grow(f.data[:used], f.rows)[:used+f.rows]
	return f.row(f.rows - 1)
}

// complete factors the row that extend returned. Its pivot is at least the ridge.
func (f *factor) complete() {
	last := f.rows - 1
	row := f.row(last)
	f.forward(row[:last])
	row[last] = math.Sqrt(max(math.Abs(row[last]-dot(row[:last], row)), ridge*row[last]))
}

func (f *factor) forward(x []float64) {
	for i := range x {
		row := f.row(i)
		x[i] = (x[i] - dot(x[:i], row)) / row[i]
	}
}

// solve replaces x by the matrix's inverse times x.
func (f *factor) solve(x []float64) {
	f.forward(x)
	for i := len(x) - 1; i >= 0; i-- {
		row := f.row(i)
		x[i] /= row[i]
		if i >= shortVector {
			kernel.Axpy(x[:i], -x[i], row, x)
			continue
		}
		for j, r := range row[:i] {
			x[j] -= x[i] * r
		}
	}
}

// Below shortVector entries, a plain loop ends before the vector kernel has started.
const shortVector = 12

func dot(x, y []float64) (sum float64) {
	if len(x) >= shortVector {
		return kernel.Dot(x, y)
	}
	for j, v := range x {
		sum += v * y[j]
	}
	return sum
}

// remove drops the matrix's row and column k. Each later row moves up, and plane
// rotations clear what it then has beyond the diagonal.
func (f *factor) remove(k int) {
	f.rows--
	f.cosines, f.sines = kernel.Grow(f.cosines, f.rows), kernel.Grow(f.sines, f.rows)
	for i := k; i < f.rows; i++ {
		row := f.row(i + 1)
		for j := k; j < i; j++ {
			c, s := f.cosines[j], f.sines[j]
			row[j], row[j+1] = c*row[j]+s*row[j+1], c*row[j+1]-s*row[j]
		}
		pivot := math.Hypot(row[i], row[i+1])
		f.cosines[i], f.sines[i], row[i] = row[i]/pivot, row[i+1]/pivot, pivot
		copy(f.row(i), row)
	}
}

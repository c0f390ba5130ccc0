package adaptive

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// support is the entries of a band's nonzero and free groups, on which the model is smooth.
type support struct {
	entries []entry
	factor  kernel.Cholesky // of the model's Hessian there
	// factored is set while the entries are X's. A block's norm bends, so with blocks the
	// factor is then only near the Hessian.
	factored bool
	// One number for each entry.
	values, residual, direction []float64
	terms                       []kernel.Term
}

// reserve makes room for a usual support at once, which saves a small plant a dozen
// allocations for each row.
func (s *support) reserve(entries int) {
	const usual = 24
	if size := min(entries, usual); cap(s.entries) < size {
		s.factor.Start(size)
		s.entries, s.terms = make([]entry, 0, size), make([]kernel.Term, 0, size)
		s.values, s.residual, s.direction = make([]float64, size), make([]float64, size), make([]float64, size)
	}
}

type entry struct {
	row, col int
	group    *Group
	unit     float64 // the entry over its group's norm: for a lone entry, its sign
}

// metric returns an element of M.
func (s *Step) metric(a, b entry) float64 { return 2 * s.in.R.At(a.row, b.row) * s.l.At(a.col, b.col) }

// factorSupport lists a band's support, and factors the Hessian on it. The norm of a
// group adds θ/‖X‖·(I − uu') to M, where u holds the group's units.
func (b *band) factorSupport() {
	b.entries = b.entries[:0]
	b.factor.Start(0)
	for k := range b.groups {
		g := &b.groups[k]
		if b.byEntries {
			if x := b.x.At(g.Row, g.Col); x != 0 || b.threshold(g) == 0 {
				b.extend(entry{g.Row, g.Col, g, math.Copysign(1, x)})
			}
			continue
		}
		norm, threshold := groupNorm(b.x, g), b.threshold(g)
		if norm == 0 && threshold > 0 {
			continue
		}
		first := len(b.entries)
		for i := g.Row; i < g.Row+g.Rows; i++ {
			for j := g.Col; j < g.Col+g.Cols; j++ {
				e := entry{i, j, g, b.x.At(i, j) / max(norm, math.SmallestNonzeroFloat64)}
				row := b.extend(e)
				if norm == 0 || g.Rows*g.Cols == 1 { // a magnitude does not bend
					continue
				}
				for a := first; a < len(row); a++ {
					row[a] -= threshold / norm * e.unit * b.entries[a].unit
				}
				row[len(row)-1] += threshold / norm
			}
		}
	}
	b.factorFrom(0)
}

// extend lists one more entry, and returns its row of M in the factor's memory.
func (b *band) extend(e entry) []float64 {
	b.entries = append(b.entries, e)
	b.factor.Extend(len(b.entries))
	row, r, l := b.factor.Row(len(b.entries)-1), b.in.R.Row(e.row), b.l.Row(e.col)
	for a := range row {
		other := &b.entries[a]
		row[a] = 2 * r[other.row] * l[other.col]
	}
	return row
}

// factorFrom factors the rows that extend has added since the first.
func (b *band) factorFrom(first int) {
	if !b.factor.FactorFrom(first, pivotFloor) && b.in.Indefinite {
		b.concave = true
	}
}

// pivotFloor is the share of its diagonal entry below which a pivot is taken for
// round-off: some fifty times [kernel.Eps].
const pivotFloor = 1e-14

// setResidual sets minus the model's gradient on the support.
func (b *band) setResidual() {
	b.residual = kernel.Grow(b.residual, len(b.entries))
	for a := range b.residual {
		e := &b.entries[a] // which is not forbidden
		b.residual[a] = -b.slope.At(e.row, e.col) - b.in.Threshold*e.group.Weight*e.unit
	}
}

// setDirection sets Newton's step for the residual.
func (b *band) setDirection() {
	b.direction = append(b.direction[:0], b.residual...)
	b.factor.Solve(b.direction)
}

func groupNorm(x kernel.Mat, g *Group) float64 {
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

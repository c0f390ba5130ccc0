package adaptive

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// support is the entries of a subproblem's nonzero and free groups, on which the model is smooth.
type support struct {
	entries []entry
	factor  kernel.Cholesky // of the model's Hessian there
	// factored is set while the entries are X's. A block's norm has curvature, so with blocks the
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
	row, col     int
	group        *Group
	normGradient float64 // the derivative of its group's norm: the entry over that norm, or its sign
}

// metric returns an element of M.
func (s *Step) metric(e, f entry) float64 { return 2 * s.in.R.At(e.row, f.row) * s.l.At(e.col, f.col) }

// factorSupport lists a subproblem's support, and factors the Hessian on it. The norm of a
// group adds θ/‖X‖·(I − uu') to M, where u = X/‖X‖ on the group.
func (sub *subproblem) factorSupport() {
	sub.entries = sub.entries[:0]
	sub.factor.Empty(nonzeros(sub.part(sub.x.Data)))
	for k := range sub.groups {
		g := &sub.groups[k]
		if sub.byEntries {
			if x := sub.x.At(g.Row, g.Col); x != 0 || sub.threshold(g) == 0 {
				sub.extend(entry{g.Row, g.Col, g, math.Copysign(1, x)})
			}
			continue
		}
		norm, threshold := groupNorm(sub.x, g), sub.threshold(g)
		if norm == 0 && threshold > 0 {
			continue
		}
		first := len(sub.entries)
		for i := g.Row; i < g.Row+g.Rows; i++ {
			for j := g.Col; j < g.Col+g.Cols; j++ {
				e := entry{i, j, g, sub.x.At(i, j) / max(norm, math.SmallestNonzeroFloat64)}
				row := sub.extend(e)
				if norm == 0 || g.Rows*g.Cols == 1 { // |x| has no curvature
					continue
				}
				for a := first; a < len(row); a++ {
					row[a] -= threshold / norm * e.normGradient * sub.entries[a].normGradient
				}
				row[len(row)-1] += threshold / norm
			}
		}
	}
	sub.factorFrom(0)
}

// extend lists one more entry, and returns its row of M in the factor's memory.
func (sub *subproblem) extend(e entry) []float64 {
	sub.entries = append(sub.entries, e)
	sub.factor.Extend(len(sub.entries))
	row, r, l := sub.factor.Row(len(sub.entries)-1), sub.in.R.Row(e.row), sub.l.Row(e.col)
	for a := range row {
		other := &sub.entries[a]
		row[a] = 2 * r[other.row] * l[other.col]
	}
	return row
}

// factorFrom factors the rows that extend has added since the first.
func (sub *subproblem) factorFrom(first int) {
	if !sub.factor.FactorFrom(first, pivotFloor) && sub.in.Indefinite {
		sub.nonconvex = true
	}
}

// pivotFloor is the share of its diagonal entry below which a pivot is taken for
// round-off: some fifty times [kernel.Eps].
const pivotFloor = 1e-14

// setResidual sets minus the model's gradient on the support.
func (sub *subproblem) setResidual() {
	sub.residual = kernel.Grow(sub.residual, len(sub.entries))
	for a := range sub.residual {
		e := &sub.entries[a] // which is not forbidden
		sub.residual[a] = -sub.gradient.At(e.row, e.col) - sub.in.Threshold*e.group.Weight*e.normGradient
	}
}

// setDirection sets Newton's step for the residual.
func (sub *subproblem) setDirection() {
	sub.direction = append(sub.direction[:0], sub.residual...)
	sub.factor.Solve(sub.direction)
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

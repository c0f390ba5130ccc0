package quadratic

import (
	"math"
	"slices"
	"sync"

	"github.com/sparselqr/sparselqr/internal/kernel"
)

// face is the part of a strip on which the penalty is smooth: the groups that
// are free or not zero. It holds the factors of the curvature there, plus the
// penalty's own curvature price/‖x‖·(I − uu'), with u = x/‖x‖.
type face struct {
	open    []openGroup
	entries []int     // the strip's entries that are open, group by group
	unit    []float64 // u

	// A face too large for one factor is cut into pieces, whose coupling is
	// then left to the iteration.
	factors   []kernel.Cholesky
	pieceSize int

	factored      []int // the entries of the factors, if they can serve again
	factoredScale float64

	vector, direction []float64
}

// openGroup is a group on the face, at entries[from:to].
type openGroup struct {
	from, to    int
	price, norm float64
}

// bend is the curvature of the group's norm, across its direction.
func (g *openGroup) bend() float64 {
	if g.price == 0 || g.to-g.from == 1 {
		return 0
	}
	return g.price / g.norm
}

// factorFace finds the face of x and factors it.
func (s *strip) factorFace(x []float64, scale float64) {
	s.open, s.entries, s.unit = s.open[:0], s.entries[:0], s.unit[:0]
	curved := false
	for i := range s.groups {
		g := &s.groups[i]
		norm := s.norm(g, x)
		if norm == 0 && g.Price > 0 {
			continue
		}
		open := openGroup{len(s.entries), len(s.entries) + g.Rows*g.Cols, g.Price, norm}
		s.open, curved = append(s.open, open), curved || open.bend() > 0
		for k := range g.Rows * g.Cols {
			at := s.entry(g, k)
			s.entries, s.unit = append(s.entries, at), append(s.unit, x[at]/max(norm, math.SmallestNonzeroFloat64))
		}
	}
	s.vector, s.direction = kernel.Grow(s.vector, len(s.entries)), kernel.Grow(s.direction, len(s.entries))
	if !curved && scale == s.factoredScale && slices.Equal(s.entries, s.factored) {
		return
	}
	s.factored, s.factoredScale = append(s.factored[:0], s.entries...), scale
	s.factors = kernel.Grow(s.factors, (len(s.entries)+s.pieceSize-1)/s.pieceSize)
	for i := range s.factors {
		s.factorPiece(&s.factors[i], i*s.pieceSize, min((i+1)*s.pieceSize, len(s.entries)), scale)
	}
}

func (s *strip) factorPiece(factor *kernel.Cholesky, from, to int, scale float64) {
	entries, column := s.entries[from:to], s.image
	factor.Start(len(entries))
	for i, at := range entries {
		clear(column)
		s.addColumn(column, scale, at)
		row := factor.Row(i)
		for j := range row {
			row[j] = column[entries[j]]
		}
	}
	for _, g := range s.open {
		curvature := g.bend()
		for i := max(g.from, from); i < min(g.to, to) && curvature > 0; i++ {
			row := factor.Row(i - from)
			row[i-from] += curvature
			for j := max(g.from, from); j <= i; j++ {
				row[j-from] -= curvature * s.unit[i] * s.unit[j]
			}
		}
	}
	if !factor.Factor(1e-14) {
		s.indefinite = true
	}
}

// solve applies the inverse of the factored matrix to a vector on the face.
func (f *face) solve(v []float64) {
	for i := range f.factors {
		f.factors[i].Solve(v[i*f.pieceSize : min((i+1)*f.pieceSize, len(v))])
	}
}

// precondition sets dst, on the face, to the solve of v.
func (f *face) precondition(dst, v []float64) {
	for i, at := range f.entries {
		f.vector[i] = v[at]
	}
	f.solve(f.vector)
	for i, at := range f.entries {
		dst[at] = f.vector[i]
	}
}

// descent sets dst, on the face, to minus the gradient with the penalty's.
func (f *face) descent(dst, gradient []float64) {
	for _, g := range f.open {
		for i := g.from; i < g.to; i++ {
			dst[f.entries[i]] = -gradient[f.entries[i]] - g.price*f.unit[i]
		}
	}
}

// curve sets dst, on the face, to product plus the penalty's curvature times v.
func (f *face) curve(dst, product, v []float64) {
	for _, g := range f.open {
		curvature, along := g.bend(), 0.0
		for i := g.from; i < g.to && curvature > 0; i++ {
			along += f.unit[i] * v[f.entries[i]]
		}
		for i := g.from; i < g.to; i++ {
			at := f.entries[i]
			dst[at] = product[at] + curvature*(v[at]-along*f.unit[i])
		}
	}
}

// pinned holds the memory of paths, which is too large for each strip to keep.
var pinned = sync.Pool{New: func() any { return new([]float64) }}

// followPath moves x toward the minimiser on its face. A group that reaches
// zero on the way is closed, and the path bends toward the minimiser without it.
func (s *strip) followPath(x []float64) {
	s.descent(s.change, s.slope)
	d := s.direction
	for i, at := range s.entries {
		d[i] = s.change[at]
	}
	s.solve(d)
	closed := pinned.Get().(*[]float64)
	defer pinned.Put(closed)
	*closed = (*closed)[:0]
	for {
		t, first := s.firstCrossing(x)
		for i, at := range s.entries {
			x[at] += t * d[i]
			d[i] *= 1 - t
		}
		if first == nil {
			break
		}
		first.norm = 0
		for i := first.from; i < first.to; i++ {
			*closed = s.pin(*closed, i, -x[s.entries[i]])
		}
	}
	for _, g := range s.open {
		for i := g.from; i < g.to && g.price > 0 && g.norm == 0; i++ {
			x[s.entries[i]] = 0
		}
	}
}

// firstCrossing returns the share of the direction after which a group first
// has nothing left along its u, or 1 and nil.
func (f *face) firstCrossing(x []float64) (t float64, first *openGroup) {
	t = 1
	for k := range f.open {
		g := &f.open[k]
		if g.price == 0 || g.norm == 0 {
			continue
		}
		var left, rate float64
		for i := g.from; i < g.to; i++ {
			left, rate = left+f.unit[i]*x[f.entries[i]], rate-f.unit[i]*f.direction[i]
		}
		if rate > 0 && left < t*rate {
			t, first = max(left, 0)/rate, g
		}
	}
	return t, first
}

// pin bends the direction, at the least cost, so that entry i moves by just
// change. The inverse with the entries pinned so far is the factored one less
// the outer products of the vectors in closed, to which pin adds one.
func (f *face) pin(closed []float64, i int, change float64) []float64 {
	size, start := len(f.entries), len(closed)
	closed = append(closed, make([]float64, size)...)
	z := closed[start:]
	z[i] = 1
	f.solve(z)
	for earlier := range slices.Chunk(closed[:start], size) {
		kernel.Axpy(z, -earlier[i], earlier, z)
	}
	if !(z[i] > 0) {
		return closed[:start]
	}
	kernel.Axpy(f.direction, (change-f.direction[i])/z[i], z, f.direction)
	norm := 1 / math.Sqrt(z[i])
	for j := range z {
		z[j] *= norm
	}
	return closed
}

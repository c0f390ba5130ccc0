package prune

import (
	"slices"
	"sort"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// forecast is the "optimal brain surgeon": it predicts what dropping entries from a
// polished gain costs, when the others move to make up for it.
//
// With W the inverse of the metric, setting the
// entries g to zero takes the move D, and raises the cost by c:
//
//	D = −W[:, g] W[g, g]⁻¹ K[g]        c = ½ K[g]' W[g, g]⁻¹ K[g]
type forecast struct {
	gain     []float64    // all entries, after the drops so far
	inverses []kernel.Mat // one for each piece of the metric
	entries  [][]int      // of each piece
	places   []place      // for each entry of the support
	work     float64

	small    kernel.Cholesky
	indices  []int
	solution []float64
}

// place is where an entry stands in the inverses.
type place struct{ piece, index int32 }

func newForecast(m *metric, gain []float64) *forecast {
	f := &forecast{gain: slices.Clone(gain), places: make([]place, len(gain))}
	for i := range m.pieces {
		p := &m.pieces[i]
		var inverse kernel.Mat
		inverse.SetIdentity(p.to - p.from)
		for j, at := range m.support[p.from:p.to] {
			p.factor.Solve(inverse.Row(j))
			f.places[at] = place{int32(i), int32(j)}
			f.work += solveWork(inverse.Rows)
		}
		f.inverses, f.entries = append(f.inverses, inverse), append(f.entries, m.support[p.from:p.to])
	}
	return f
}

// eachPiece sets f.indices to the places of the entries within each piece that
// they touch, and f.solution to W[g, g]⁻¹ K[g] there, and calls visit.
func (f *forecast) eachPiece(entries []int, visit func(piece int32, entries []int)) {
	for len(entries) > 0 {
		piece := f.places[entries[0]].piece
		f.indices, f.solution = f.indices[:0], f.solution[:0]
		for _, at := range entries {
			if f.places[at].piece != piece {
				break
			}
			f.indices, f.solution = append(f.indices, int(f.places[at].index)), append(f.solution, f.gain[at])
		}
		f.small.Start(len(f.indices))
		for i, a := range f.indices {
			for j, b := range f.indices[:i+1] {
				f.small.Row(i)[j] = f.inverses[piece].At(a, b)
			}
		}
		f.small.Factor(ridge)
		f.small.Solve(f.solution)
		visit(piece, entries[:len(f.indices)])
		entries = entries[len(f.indices):]
	}
}

// rise returns c for some entries, which are in order.
func (f *forecast) rise(entries []int) (c float64) {
	f.eachPiece(entries, func(_ int32, part []int) {
		for i, at := range part {
			c += f.gain[at] * f.solution[i] / 2
		}
	})
	return c
}

// without returns the gain K + D for some entries.
func (f *forecast) without(entries []int) []float64 {
	gain := slices.Clone(f.gain)
	f.eachPiece(entries, func(piece int32, part []int) {
		for i, index := range f.indices {
			for j, w := range f.inverses[piece].Row(index) {
				gain[f.entries[piece][j]] -= w * f.solution[i]
			}
		}
		for _, at := range part {
			gain[at] = 0
		}
	})
	return gain
}

// drop takes some entries out for good: it makes their move, and updates W to
// the inverse on the entries that are left.
func (f *forecast) drop(entries []int) {
	for _, at := range entries {
		piece, index := f.places[at].piece, int(f.places[at].index)
		inverse := &f.inverses[piece]
		pivots := append(f.solution[:0], inverse.Row(index)...)
		if pivot, value := pivots[index], f.gain[at]; pivot > 0 {
			for j, w := range pivots {
				if w != 0 {
					f.gain[f.entries[piece][j]] -= w / pivot * value
					kernel.Axpy(inverse.Row(j), -w/pivot, pivots, inverse.Row(j))
				}
				inverse.Row(j)[index] = 0
			}
		}
		clear(inverse.Row(index))
		f.gain[at], f.solution = 0, pivots
		f.work += solveWork(inverse.Rows) / 2
	}
}

// eachAddition calls visit for each entry h that a pattern could gain, with the
// piece S nearest to it, v = M[S, S]⁻¹ M[S, h], and σ = M[h, h] − M[h, S]v: the
// curvature that the entries in S cannot stand in for. Adding h is predicted to
// save ∇J[h]²/2σ. It returns its work.
func (m *metric) eachAddition(l *layout, p pattern, visit func(h, piece int, v []float64, sigma float64)) (work float64) {
	var column, v []float64
	for h, g := range l.owner {
		if g < 0 || p.has(g) {
			continue
		}
		sigma, near := m.diagonal(h), m.pieceNear(l, h)
		if near >= 0 {
			piece := &m.pieces[near]
			column = kernel.Grow(column, piece.to-piece.from)
			m.column(column, h, m.support[piece.from:])
			v = append(v[:0], column...)
			piece.factor.Solve(v)
			sigma = max(sigma-kernel.Dot(column, v), ridge*sigma)
			work += solveWork(len(v))
		}
		visit(h, near, v, sigma)
	}
	return work
}

// pieceNear returns the first piece of an entry's plant that extends to the entry's row, or
// else that plant's last. It returns −1 if the plant has none.
func (m *metric) pieceNear(l *layout, at int) int {
	last := func(piece int) int { return m.support[m.pieces[piece].to-1] }
	near := sort.Search(len(m.pieces), func(i int) bool { return l.compare(last(i), at-at%m.cols) >= 0 })
	if near == len(m.pieces) || m.plant(last(near)) != m.plant(at) {
		near--
	}
	if near < 0 || m.plant(last(near)) != m.plant(at) {
		return -1
	}
	return near
}

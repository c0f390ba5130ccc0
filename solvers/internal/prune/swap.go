package prune

import (
	"cmp"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// swap is a group to drop and one to add, with the predicted saving.
type swap struct {
	out, in int
	saving  float64
	piece   int // of the metric
}

// maxSwapRounds bounds the swaps after a step. The first round does most of the good.
const maxSwapRounds = 3

// swapped returns a node after the swaps that the metric predicts to pay, many
// at a time. On a large pattern that mends, in one trial, what
// single exchanges would take hundreds for.
func (s *Search) swapped(n *node) *node {
	for range maxSwapRounds {
		t := trial{pattern: n.pattern, toBeat: n.cost}
		s.each(1, func(p *polisher, _ int) {
			s.visit(p, n)
			f := newForecast(&p.metric, p.gain())
			p.work += f.work
			var out []int
			for _, best := range s.bestSwaps(p, f, n) {
				t.pattern, out = t.pattern.toggled(best.in), append(out, best.out)
			}
			if out != nil {
				p.metric.factor(p.at, s.layout.support(t.pattern))
				f = newForecast(&p.metric, p.step())
				for _, g := range out {
					f.drop(s.layout.groups[g].entries)
				}
				t.pattern, t.starts = t.pattern.toggled(out...), [][]float64{f.gain}
				p.work += p.metric.work + f.work
			}
		})
		if t.pattern == n.pattern {
			break
		}
		next := s.attempt(t)[0]
		if next == nil || next.cost >= n.cost {
			break
		}
		n = next
	}
	return n
}

// bestSwaps returns swaps of single entries that touch no piece twice, so that
// their predicted savings add up.
func (s *Search) bestSwaps(p *polisher, f *forecast, n *node) (swaps []swap) {
	inside, additions := s.swapsInsidePieces(p, f, n)
	var drops []swap
	for piece, entries := range f.entries {
		cheapest := swap{saving: math.Inf(-1), piece: piece}
		for i, at := range entries {
			if saving := -f.gain[at] * f.gain[at] / (2 * f.inverses[piece].At(i, i)); s.layout.single(at) && saving > cheapest.saving {
				cheapest.out, cheapest.saving = s.layout.owner[at], saving
			}
		}
		drops = append(drops, cheapest)
	}
	touched := make([]bool, len(drops))
	for _, x := range inside {
		if x.saving > s.costTolerance(n) {
			swaps, touched[x.piece] = append(swaps, x), true
		}
	}
	// The best additions go with the cheapest drops elsewhere.
	bestFirst := func(x, y swap) int { return cmp.Compare(y.saving, x.saving) }
	slices.SortStableFunc(drops, bestFirst)
	slices.SortStableFunc(additions, bestFirst)
	for _, in := range additions {
		at := slices.IndexFunc(drops, func(out swap) bool {
			return !touched[out.piece] && out.piece != in.piece && in.saving+out.saving > s.costTolerance(n) && s.layout.fits(in.in, out.out)
		})
		if at >= 0 && !touched[in.piece] {
			swaps = append(swaps, swap{out: drops[at].out, in: in.in})
			touched[in.piece], touched[drops[at].piece] = true, true
		}
	}
	return swaps
}

// swapsInsidePieces returns each piece's best swap, and its best addition alone.
// Adding h at the value x moves the others by −xv, and adds vv'/σ to the inverse
// W. The saliency of dropping g then follows as in a forecast.
func (s *Search) swapsInsidePieces(p *polisher, f *forecast, n *node) (swaps, additions []swap) {
	swaps, additions = make([]swap, len(f.entries)), make([]swap, len(f.entries))
	gradient := kernel.Flat(p.at.Gradient())
	p.work += p.metric.eachAddition(s.layout, n.pattern, func(h, piece int, v []float64, sigma float64) {
		if piece < 0 || !s.layout.single(h) {
			return
		}
		in, x := s.layout.owner[h], -gradient[h]/sigma
		saved := sigma * x * x / 2
		if saved > additions[piece].saving {
			additions[piece] = swap{in: in, saving: saved, piece: piece}
		}
		for i, g := range f.entries[piece] {
			value := f.gain[g] - x*v[i]
			saving := saved - value*value/(2*(f.inverses[piece].At(i, i)+v[i]*v[i]/sigma))
			if out := s.layout.owner[g]; saving > swaps[piece].saving && s.layout.single(g) && s.layout.fits(in, out) {
				swaps[piece] = swap{out, in, saving, piece}
			}
		}
	})
	return swaps, additions
}

// single reports whether an entry is a group by itself.
func (l *layout) single(at int) bool {
	return l.owner[at] >= 0 && len(l.groups[l.owner[at]].entries) == 1
}

// fits reports whether one group can take another's place in any budget.
func (l *layout) fits(in, out int) bool { return l.groups[in].weight <= l.groups[out].weight }

package prune

import (
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// swap is a group to drop and one to add, with the predicted saving.
type swap struct {
	out, in int
	saving  float64
}

// maxSwapRounds bounds the swaps after a step. The first round does most of the good.
const maxSwapRounds = 3

// swapped returns a node after the swaps that the metric predicts to pay, one in
// each of its pieces at a time. On a large pattern that mends, in one trial, what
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
				if best.saving > s.roughness(n) {
					t.pattern, out = t.pattern.toggled(best.in), append(out, best.out)
				}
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

// bestSwaps returns the best swap of single entries within each piece. Adding h
// at the value x moves the others by −xv, and adds vv'/σ to the inverse W; the
// price of dropping g then follows as in a forecast.
func (s *Search) bestSwaps(p *polisher, f *forecast, n *node) []swap {
	best, gradient := make([]swap, len(p.metric.pieces)), kernel.Flat(p.at.Gradient())
	single := func(at int) bool { g := s.layout.owner[at]; return g >= 0 && len(s.layout.groups[g].entries) == 1 }
	p.work += p.metric.eachAddition(s.layout, n.pattern, func(h, piece int, v []float64, sigma float64) {
		if len(v) == 0 || !single(h) {
			return
		}
		in, x := s.layout.owner[h], -gradient[h]/sigma
		for i, g := range f.entries[piece] {
			value := f.gain[g] - x*v[i]
			saving := (sigma*x*x - value*value/(f.inverses[piece].At(i, i)+v[i]*v[i]/sigma)) / 2
			if out := s.layout.owner[g]; saving > best[piece].saving && single(g) && s.layout.groups[in].weight <= s.layout.groups[out].weight {
				best[piece] = swap{out, in, saving}
			}
		}
	})
	return slices.DeleteFunc(best, func(x swap) bool { return x.saving == 0 })
}

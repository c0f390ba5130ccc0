package solvers

import "gonum.org/v1/gonum/mat"

// bestGain remembers the best gain of a method whose objective may rise.
type bestGain struct {
	k    *mat.Dense
	cost float64
}

func (b *bestGain) reset(r *run) {
	if b.k == nil {
		b.k = r.newGain()
	}
	b.k.Copy(r.at.Gain())
	b.cost = r.at.Cost()
}

// offer keeps the current gain if it is the best, and reports whether it is.
func (b *bestGain) offer(r *run) bool {
	better := r.objective(r.at) < r.term.Objective(b.cost, b.k)
	if better {
		b.reset(r)
	}
	return better
}

// restore makes the best gain the current one.
func (b *bestGain) restore(r *run) {
	if !b.offer(r) {
		r.moveTo(b.k)
	}
}

package quadratic

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/sparsity"
)

// workingSet is the groups that one step may change. Near a sparse solution they are few:
// those that are not zero, and those whose gradient is not far from moving them. A
// product with H is then cheaper, since only their entries are wanted. Any other group that
// should have come in does so in the next step.
type workingSet struct {
	groups  []sparsity.Group // the problem's, with the others forbidden
	entries []int            // of the set, or nil if that is every group
	own     []sparsity.Group
	chosen  []int
}

const (
	// Up to fewShare of all entries, their dot products take less than a whole product's last
	// two multiplies. Below leastColumns, those multiplies are too short to matter.
	fewShare, leastColumns = 0.15, 100
)

// choose takes in the zero groups whose gradient has that share of the size that would move them.
func (w *workingSet) choose(p *Problem, share float64) {
	w.groups, w.entries = p.Groups, nil
	if p.K.Cols < leastColumns {
		return
	}
	w.own, w.chosen = append(w.own[:0], p.Groups...), w.chosen[:0]
	for k := range w.own {
		g, before := &w.own[k], len(w.chosen)
		size, slope := 0.0, 0.0
		for i := g.Row; i < g.Row+g.Rows; i++ {
			for at := i*p.K.Cols + g.Col; at < i*p.K.Cols+g.Col+g.Cols; at++ {
				w.chosen = append(w.chosen, at)
				size, slope = max(size, math.Abs(p.K.Data[at])), slope+p.Gradient.Data[at]*p.Gradient.Data[at]
			}
		}
		if size == 0 && !(math.Sqrt(slope) >= share*p.Gamma*g.Weight) { // NaN where it is forbidden at γ = 0
			g.Weight, w.chosen = math.Inf(1), w.chosen[:before]
		}
		if float64(len(w.chosen)) > fewShare*float64(len(p.K.Data)) {
			return
		}
	}
	slices.Sort(w.chosen)
	w.groups, w.entries = w.own, w.chosen
}

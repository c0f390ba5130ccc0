package quadratic

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/sparsity"
)

// workingSet is the groups that one step may change: those that are not zero, and those whose
// gradient is not far from moving them. H is then needed only on their entries. Any other
// group that should have come in does so in the next step.
type workingSet struct {
	groups  []sparsity.Group // the problem's, with the others forbidden
	entries []int            // of the set, in rising order
}

// choose takes in the zero groups whose gradient has that share of the size that would move them.
func (w *workingSet) choose(p *Problem, share float64) {
	w.groups, w.entries = append(w.groups[:0], p.Groups...), w.entries[:0]
	for k := range w.groups {
		g, before := &w.groups[k], len(w.entries)
		size, slope := 0.0, 0.0
		for i := g.Row; i < g.Row+g.Rows; i++ {
			for at := i*p.K.Cols + g.Col; at < i*p.K.Cols+g.Col+g.Cols; at++ {
				w.entries = append(w.entries, at)
				size, slope = max(size, math.Abs(p.K.Data[at])), math.Hypot(slope, p.Gradient.Data[at])
			}
		}
		if math.IsInf(g.Weight, 1) || size == 0 && slope < share*p.Gamma*g.Weight {
			g.Weight, w.entries = math.Inf(1), w.entries[:before]
		}
	}
	slices.Sort(w.entries)
}

// Up to fewShare of all entries, their dot products take less than a whole product's last
// two multiplies. Below leastColumns, those multiplies are too short to matter.
const fewShare, leastColumns = 0.15, 100

// chooseFew is choose, and reports whether the set makes a product with H cheaper.
func (w *workingSet) chooseFew(p *Problem, share float64) bool {
	if p.K.Cols < leastColumns {
		return false
	}
	w.choose(p, share)
	return float64(len(w.entries)) <= fewShare*float64(len(p.K.Data))
}

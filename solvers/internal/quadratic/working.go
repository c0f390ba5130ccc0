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

// choose takes in the zero groups whose gradient is at least threshold·γ·weight. At 1 they would move.
func (w *workingSet) choose(p *Problem, threshold float64) {
	w.groups, w.entries = append(w.groups[:0], p.Groups...), w.entries[:0]
	for k := range w.groups {
		g, before := &w.groups[k], len(w.entries)
		size, gradient := 0.0, 0.0
		for i := g.Row; i < g.Row+g.Rows; i++ {
			for at := i*p.K.Cols + g.Col; at < i*p.K.Cols+g.Col+g.Cols; at++ {
				w.entries = append(w.entries, at)
				size, gradient = max(size, math.Abs(p.K.Data[at])), math.Hypot(gradient, p.Gradient.Data[at])
			}
		}
		if math.IsInf(g.Weight, 1) || size == 0 && gradient < threshold*p.Gamma*g.Weight {
			g.Weight, w.entries = math.Inf(1), w.entries[:before]
		}
	}
	slices.Sort(w.entries)
}

// Up to fewFraction of all entries, their dot products take less than a whole product's last
// two multiplies. Below leastColumns, those multiplies are too short to matter.
const fewFraction, leastColumns = 0.15, 100

// chooseFew is choose, and reports whether the set makes a product with H cheaper.
func (w *workingSet) chooseFew(p *Problem, threshold float64) bool {
	if p.K.Cols < leastColumns {
		return false
	}
	w.choose(p, threshold)
	return float64(len(w.entries)) <= fewFraction*float64(len(p.K.Data))
}

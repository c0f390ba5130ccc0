package sparsity

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// ranked is a group that counts against the budget.
type ranked struct {
	index           int
	magnitude, rank float64
}

type workspace struct {
	ranking        []ranked
	moved          kernel.Mat
	counted, whole kernel.Mat // a gain without and with the exceptions
	view           mat.Dense
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// rank lists the nonzero groups that are neither free nor forbidden, by their
// magnitude for each unit of budget, with ties in MATLAB's index order: column
// by column.
func (t *Term) rank(w *workspace, k *kernel.Mat) []ranked {
	w.ranking = w.ranking[:0]
	for i := range t.groups {
		g := &t.groups[i]
		if x := g.magnitude(k); x > 0 && g.Weight > 0 && !math.IsInf(g.Weight, 1) {
			rank := x / g.Weight
			if t.measure == count {
				rank = withoutRoundOff(x / math.Sqrt(g.Weight)) // dropping the group costs x²
			}
			w.ranking = append(w.ranking, ranked{i, x, rank})
		}
	}
	slices.SortFunc(w.ranking, func(a, b ranked) int {
		if a.rank == b.rank {
			return cmp.Or(t.groups[a.index].Col-t.groups[b.index].Col, a.index-b.index)
		}
		return cmp.Compare(b.rank, a.rank)
	})
	return w.ranking
}

// withoutRoundOff rounds away the last bits of x, so that the mirrored entries of
// a symmetric plant tie.
func withoutRoundOff(x float64) float64 {
	const noisyBits = 16
	return math.Float64frombits((math.Float64bits(x) + 1<<(noisyBits-1)) &^ (1<<noisyBits - 1))
}

// keepLargest projects onto a cardinality constraint. With unequal weights the
// nearest point is a knapsack problem, and this is its greedy solution.
func (t *Term) keepLargest(dst, k *kernel.Mat) {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	if t.exceptions != nil {
		w.whole.Set(*k)
		defer t.restoreExceptions(dst, &w.whole)
	}
	k = t.counted(&w.counted, k)
	kernel.Copy(*dst, *k)
	used := 0.0
	for _, r := range t.rank(w, k) {
		if g := &t.groups[r.index]; used+g.Weight <= t.goal.Budget {
			used += g.Weight
		} else {
			g.fill(dst, 0)
		}
	}
	for i := range t.groups {
		if g := &t.groups[i]; math.IsInf(g.Weight, 1) {
			g.fill(dst, 0)
		}
	}
}

// multiplier returns the threshold that shrinks k onto a ball of norms.
func (t *Term) multiplier(k *kernel.Mat) float64 {
	if t.goal.Budget == 0 {
		return math.MaxFloat64
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	var sum, squares, lambda float64
	for i, r := range t.rank(w, k) {
		weight := t.groups[r.index].Weight
		sum, squares = sum+weight*r.magnitude, squares+weight*weight
		candidate := (sum - t.goal.Budget) / squares
		if r.rank <= candidate && i > 0 {
			break
		}
		lambda = candidate
	}
	return max(lambda, 0)
}

func (t *Term) projectNorms(dst, k *kernel.Mat) {
	t.shrink(dst, k, t.multiplier(k))
	// Shrinking a far point cancels digits, and the budget is a promise.
	for used := t.sum(dst); used > t.goal.Budget; used = t.sum(dst) {
		factor := t.goal.Budget / used * (1 - 8*kernel.Eps)
		for i := range t.groups {
			if g := &t.groups[i]; g.Weight > 0 {
				g.combine(dst, factor, dst, 0, dst)
			}
		}
	}
}

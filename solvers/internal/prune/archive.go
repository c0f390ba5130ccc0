package prune

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// node is a pattern with the best stable gain known on it.
type node struct {
	pattern    pattern
	size       float64
	cost       float64
	lowerBound float64       // that further polishing is not expected to undercut
	values     []float64     // on the pattern's support
	f          cost.Function // the stage that it minimises
	// feasible is false if the gain misses a limit. It is then no answer, and its cost
	// is only a guide for the search.
	feasible bool
	// polished is false where the trial was given up as not the best of its size.
	polished bool

	// rank counts the nodes that are no larger and cost no more.
	rank int
	// moves are the drops and the additions, each with the best predicted first.
	moves  [2]moves
	ranked bool // the moves are known
}

// archive holds the stable patterns that have been found.
type archive struct {
	nodes []*node // that may still be expanded; by size, and then by cost
	// known also has the nodes that will not be expanded.
	known map[pattern]*node
	// failures counts, for a pattern, the searches for a stable gain that found none.
	failures map[pattern]int
}

// sameSize is the relative difference up to which sums of weights are equal.
const sameSize = 1e-12

func within(size, budget float64) bool { return size <= budget*(1+sameSize) }

// add keeps a node, unless a better gain on its pattern is known.
func (a *archive) add(n *node) {
	old := a.known[n.pattern]
	if old != nil && (old.feasible && !n.feasible || old.feasible == n.feasible && old.cost <= n.cost) {
		return
	}
	if old != nil {
		a.nodes = slices.DeleteFunc(a.nodes, func(other *node) bool { return other == old })
	}
	a.known[n.pattern] = n
	at, _ := slices.BinarySearchFunc(a.nodes, n, bySizeAndCost)
	a.nodes = slices.Insert(a.nodes, at, n)
}

func bySizeAndCost(x, y *node) int {
	return cmp.Or(cmp.Compare(x.size, y.size), cmp.Compare(x.cost, y.cost))
}

// rerank sets the ranks, and removes from nodes those of rank limit or more, unless
// they are answers.
func (a *archive) rerank(limit int) {
	slices.SortStableFunc(a.nodes, bySizeAndCost) // polishing has lowered some costs
	var cheapest []float64
	leastFeasible := math.Inf(1)
	a.nodes = slices.DeleteFunc(a.nodes, func(n *node) bool {
		n.rank = sort.Search(len(cheapest), func(i int) bool { return cheapest[i] > n.cost })
		best := n.feasible && n.cost < leastFeasible
		if best {
			leastFeasible = n.cost
		}
		if n.rank >= limit {
			return !best
		}
		cheapest = slices.Insert(cheapest[:min(len(cheapest), limit-1)], n.rank, n.cost)
		return false
	})
}

// upTo returns the nodes within a budget.
func (a *archive) upTo(budget float64) []*node {
	return a.nodes[:sort.Search(len(a.nodes), func(i int) bool { return !within(a.nodes[i].size, budget) })]
}

// best returns the cheapest feasible node within a budget, or nil.
func (a *archive) best(budget float64) (best *node) {
	for _, n := range a.upTo(budget) {
		if n.feasible && (best == nil || n.cost < best.cost) {
			best = n
		}
	}
	return best
}

// leastCost returns the cost of best, or +Inf.
func (a *archive) leastCost(budget float64) float64 {
	if n := a.best(budget); n != nil {
		return n.cost
	}
	return math.Inf(1)
}

// smallest returns the smallest feasible node that costs at most limit, or nil.
func (a *archive) smallest(limit float64) *node {
	if at := slices.IndexFunc(a.nodes, func(n *node) bool { return n.feasible && n.cost <= limit }); at >= 0 {
		return a.best(a.nodes[at].size)
	}
	return nil
}

// front returns the feasible nodes that cost less than every smaller one, by size.
func (a *archive) front() (front []*node) {
	for _, n := range a.nodes {
		if !n.feasible || len(front) > 0 && n.cost >= front[len(front)-1].cost {
			continue
		}
		if len(front) > 0 && within(n.size, front[len(front)-1].size) {
			front = front[:len(front)-1]
		}
		front = append(front, n)
	}
	return front
}

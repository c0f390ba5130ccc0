package augment

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Order gives, for each column of the solvers' gain, its column in the user's gain. The
// solvers have each agent's integrals right after its other columns, and the user has all
// integrals last. It is nil where the two agree, as they do without agents.
type Order []int

// byAgent returns the order that puts each agent's columns side by side.
func byAgent(owner []int) Order {
	order := indices(len(owner))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(owner[i], owner[j]) })
	if slices.IsSorted(order) {
		return nil
	}
	return order
}

// ToSolver converts a user's gain, or a mask or weights for its entries or, in a
// vector, its columns.
// Nil, and a matrix of another width such as weights for blocks, are returned as they are.
func (o Order) ToSolver(k *mat.Dense) *mat.Dense {
	if k == nil || len(o) == 0 {
		return k
	}
	rows, cols := k.Dims()
	if cols == 1 && rows == len(o) {
		return mat.DenseCopyOf(o.ToSolver(mat.DenseCopyOf(k.T())).T())
	}
	if cols != len(o) {
		return k
	}
	out := mat.NewDense(rows, cols, nil)
	for column, user := range o {
		out.SetCol(column, mat.Col(nil, user, k))
	}
	return out
}

// ToUser converts a gain or a pattern that a solver returned. It undoes [Order.ToSolver].
func (o Order) ToUser(k *mat.Dense) *mat.Dense {
	inverse := make(Order, len(o))
	for column, user := range o {
		inverse[user] = column
	}
	return inverse.ToSolver(k)
}

package lqr

import "gonum.org/v1/gonum/mat"

// Problem is a plant ẋ = Ax + Bu under the feedback u = −Kx, with the cost
//
//	J(K) = E ∫ x'Qx + u'Ru dt,   E x(0)x(0)' = Sx.
//
// It is plain data, which nothing in this module modifies. [NewSystem]
// validates it.
type Problem struct {
	A  *mat.Dense // n×n
	B  *mat.Dense // n×m
	Q  *mat.Dense // n×n, positive semidefinite; nil is the identity
	R  *mat.Dense // m×m, positive definite; nil is the identity
	Sx *mat.Dense // n×n, positive semidefinite; nil is the identity

	// InputBlocks and StateBlocks give each agent's number of inputs and of
	// states, which split the rows and the columns of K. Both are nil for a
	// plant without agents.
	InputBlocks, StateBlocks []int
}

// States returns the number of states, or zero for a problem that has no B.
func (p *Problem) States() int {
	if p == nil || p.B == nil {
		return 0
	}
	return p.B.RawMatrix().Rows
}

// Dims returns the size of a gain: m inputs by n states. It returns zeros for
// a problem that has no B.
func (p *Problem) Dims() (m, n int) {
	if p == nil || p.B == nil {
		return 0, 0
	}
	n, m = p.B.Dims()
	return m, n
}

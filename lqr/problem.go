package lqr

import "gonum.org/v1/gonum/mat"

// Problem is a plant under the feedback u = −KCx, with a cost:
//
//	continuous time   E ẋ = Ax + Bu     J(K) = mean of ∫ x'Qx + u'Ru + 2x'Nu dt
//	discrete time     E x⁺ = Ax + Bu    J(K) = mean of Σ x'Qx + u'Ru + 2x'Nu
//
// The mean is over initial states with the covariance Sx. Only A and B are needed.
//
// It is plain data, which nothing in this module modifies. [NewSystem]
// validates it.
type Problem struct {
	A  *mat.Dense // n×n
	B  *mat.Dense // n×m
	Q  *mat.Dense // n×n, positive semidefinite; nil is the identity
	R  *mat.Dense // m×m, positive definite, or semidefinite in discrete time; nil is the identity
	Sx *mat.Dense // n×n, positive semidefinite; nil is the identity

	// InputBlocks and StateBlocks give each agent's number of inputs and of
	// states, which split the rows and the columns of K. With C, StateBlocks
	// counts each agent's outputs. Both are nil for a plant without agents.
	InputBlocks, StateBlocks []int

	Dt float64    // the sample time; zero is continuous time
	N  *mat.Dense // n×m, with [Q N; N' R] positive semidefinite; nil is zero
	E  *mat.Dense // n×n, nonsingular; nil is the identity
	C  *mat.Dense // p×n, for output feedback; nil feeds back the states
}

// States returns the number of states, or zero for a problem that has no B.
func (p *Problem) States() int {
	if p == nil || p.B == nil {
		return 0
	}
	return p.B.RawMatrix().Rows
}

// Dims returns the size of a gain: m inputs by n states, or by n outputs if C
// is set. It returns zeros for a problem that has no B.
func (p *Problem) Dims() (m, n int) {
	if p == nil || p.B == nil {
		return 0, 0
	}
	n, m = p.B.Dims()
	if p.C != nil {
		n, _ = p.C.Dims()
	}
	return m, n
}

package testplant

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// Variant says which of a problem's optional parts are set.
type Variant struct{ Discrete, Cross, Outputs, Descriptor bool }

// Variants returns every combination.
func Variants() (all []Variant) {
	for bits := range 16 {
		all = append(all, Variant{bits&1 != 0, bits&2 != 0, bits&4 != 0, bits&8 != 0})
	}
	return all
}

// String names the variant, for a subtest.
func (v Variant) String() string {
	return fmt.Sprintf("Dt=%t,N=%t,C=%t,E=%t", v.Discrete, v.Cross, v.Outputs, v.Descriptor)
}

// Random is the package's [Random] with the variant's parts. C has n + 1 rows, so
// its sensors are redundant, and the system's Start is stable.
func (v Variant) Random(rng *rand.Rand, n, m int) *lqr.Problem {
	p := Random(rng, n, m)
	if v.Discrete {
		p.Dt = 0.4
		p.A = Along(Identity(n), p.Dt, p.A)
		p.B.Scale(p.Dt, p.B)
	}
	if v.Cross {
		p.N = Matrix(rng, n, m)
		p.N.Scale(0.25/p.N.Norm(2), p.N) // no eigenvalue of Q or R is below 0.3
	}
	if v.Outputs {
		p.C = Matrix(rng, n+1, n)
		p.C.Scale(1/p.C.Norm(2), p.C)
	}
	if v.Descriptor {
		p.E = Along(Definite(rng, n), 0.1/float64(n), Matrix(rng, n, n))
		p.A, p.B = Product(p.E, p.A), Product(p.E, p.B)
	}
	return p
}

// Identity returns the n×n identity.
func Identity(n int) *mat.Dense {
	d := mat.NewDense(n, n, nil)
	for i := range n {
		d.Set(i, i, 1)
	}
	return d
}

// Product returns the product of the factors.
func Product(factors ...mat.Matrix) *mat.Dense {
	var d mat.Dense
	d.Product(factors...)
	return &d
}

// ClosedLoop returns E⁻¹(A − BKC), by gonum alone.
func ClosedLoop(p *lqr.Problem, k *mat.Dense) *mat.Dense {
	if p.C != nil {
		k = Product(k, p.C)
	}
	acl := Along(p.A, -1, Product(p.B, k))
	if p.E != nil {
		_ = acl.Solve(p.E, acl) // the error only warns of E's condition
	}
	return acl
}

package solvers

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// andersonMoore solves 2RDL + ρD = G, where R and L are the factors of a loop's
// metric. In the eigenvectors of R each row of D has an equation of its own, and
// rows with equal eigenvalues share a factorisation.
type andersonMoore struct {
	r                []float64 // whose eigenvalues and vectors these are
	values           []float64
	vectors, rotated kernel.Mat
	factor           kernel.Cholesky
}

func (a *andersonMoore) setUp(r *mat.Dense) {
	if slices.Equal(a.r, kernel.Flat(r)) {
		return
	}
	a.r = append(a.r[:0], kernel.Flat(r)...)
	var eigen mat.EigenSym
	var vectors mat.Dense
	m, _ := r.Dims()
	eigen.Factorize(mat.NewSymDense(m, kernel.Flat(r)), true)
	eigen.VectorsTo(&vectors)
	a.values = eigen.Values(nil)
	a.vectors.Set(kernel.Of(&vectors))
}

func (a *andersonMoore) solve(d, g []float64, loop cost.Point, rho float64) {
	r, l := loop.Metric()
	a.setUp(r)
	m, n := len(a.values), len(g)/len(a.values)
	a.rotated.SetProduct(1, a.vectors, kernel.Over(m, n, g), kernel.TransA)
	for i, value := range a.values {
		if i == 0 || value != a.values[i-1] {
			a.factor.Start(n)
			for j := range n {
				row := a.factor.Row(j)
				clear(row)
				row[j] = rho
				kernel.Axpy(row, 2*value, l.RawRowView(j), row)
			}
			a.factor.Factor(kernel.Eps)
		}
		a.factor.Solve(a.rotated.Row(i))
	}
	kernel.Mul(kernel.Over(m, n, d), 1, a.vectors, a.rotated, 0)
}

package augment

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// indices returns 0, 1, …, n − 1.
func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

func identity(n int) *mat.Dense {
	var eye kernel.Mat
	eye.SetIdentity(n)
	return eye.Dense()
}

func orIdentity(m *mat.Dense, n int) *mat.Dense {
	if m == nil {
		return identity(n)
	}
	return m
}

// scatter adds each entry (i, j) of src to entry (rows[i], cols[j]) of dst.
func scatter(dst *mat.Dense, src mat.Matrix, rows, cols []int) {
	r, c := src.Dims()
	for i := range r {
		row := dst.RawRowView(rows[i])
		for j := range c {
			row[cols[j]] += src.At(i, j)
		}
	}
}

// block returns a copy of the rows [i, k) and columns [j, l).
func block(m *mat.Dense, i, k, j, l int) *mat.Dense { return mat.DenseCopyOf(m.Slice(i, k, j, l)) }

func scaled(factor float64, m mat.Matrix) *mat.Dense {
	var out mat.Dense
	out.Scale(factor, m)
	return &out
}

func product(a, b mat.Matrix) *mat.Dense {
	var out kernel.Mat
	out.SetProduct(1, kernel.Of(mat.DenseCopyOf(a)), kernel.Of(mat.DenseCopyOf(b)), 0)
	return out.Dense()
}

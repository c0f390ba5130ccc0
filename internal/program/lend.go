package program

import "gonum.org/v1/gonum/mat"

// Reclaim takes back a matrix that a user's function was to fill, which was own before the call.
// Some of gonum's methods, such as CloneFrom, give their receiver new memory, and the entries are
// then copied to the old. It reports false if the matrix has another size now.
func Reclaim(lent *mat.Dense, own mat.Dense) bool {
	from, to := lent.RawMatrix(), own.RawMatrix()
	if *lent = own; from.Rows != to.Rows || from.Cols != to.Cols {
		return false
	}
	for i := range to.Rows {
		copy(to.Data[i*to.Stride:][:to.Cols], from.Data[i*from.Stride:])
	}
	return true
}

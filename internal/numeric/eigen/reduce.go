package eigen

import "github.com/sparselqr/sparselqr/internal/numeric/kernel"

// Hessenberg replaces a by the Hessenberg matrix Q'aQ, and returns the orthogonal Q.
func Hessenberg(a kernel.Mat) (q kernel.Mat) {
	var r hessenberg
	r.reduce(a, true)
	r.setProduct(&q)
	return q
}

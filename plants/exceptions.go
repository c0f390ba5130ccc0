package plants

import (
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// This file has the exceptions to the table of roles: what else users call B, N, E and so on.

// inputException leaves the B of a continuous A out of a sampled plant.
func inputException(l *lookup, v *variable) action {
	if v.place == shared && l.hasSampledName() {
		return skip
	}
	return undecided
}

// weightException tells the weight of Ac from a controllability matrix Qc.
func weightException(_ *lookup, v *variable) action {
	const roundOff = 1e-8 // left by sampling a weight
	if v.place == companion && v.matrix != nil && !mat.EqualApprox(v.matrix, v.matrix.T(), roundOff) {
		return warn
	}
	return undecided
}

// disturbanceException leaves B1 to be the control input of an A1.
func disturbanceException(l *lookup, v *variable) action {
	if renamed(v.name, "B", "A") == l.taken["A"].name {
		return skip
	}
	return undecided
}

// outputException tells the C of Ad from a drag coefficient Cd.
func outputException(l *lookup, v *variable) action {
	if v.place == companion && v.hasSize(1, 1) && l.problem.States() > 1 {
		return skip
	}
	return undecided
}

// crossWeightException tells a cross weight from a count N, a Riccati solution S and
// a mass matrix M. The last two are square.
func crossWeightException(l *lookup, v *variable) action {
	m, n := l.problem.B.RawMatrix().Cols, l.problem.States()
	x, _ := v.number()
	switch name := leaf(v.name); {
	case name == "s", name == "m", name == "M" && (m == n || len(v.Shape) < 2),
		name == "S" && m == n && l.has(parent(v.name)+"K") && (l.has(parent(v.name)+"E") || l.has(parent(v.name)+"e")):
		return skip
	case v.hasSize(1, 1) && x == math.Trunc(x) && (n*m > 1 || name == "n" && x == 1 || v.place == companion && x > 1):
		return skip
	case name == "S" && m != n && v.fault == nil:
		return refuse
	case name == "S" && m != n && v.hasSize(m, n):
		return warn
	}
	return undecided
}

// descriptorException tells a descriptor matrix from the poles of [K, S, E] = lqr(…), the
// eigenvalues of [V, E] = eig(A), and the disturbance input of ẋ = Ax + Bu + Ed.
func descriptorException(l *lookup, v *variable) action {
	p := l.problem
	n := p.States()
	gains, solutions := l.beside(v, gainName), l.beside(v, riccatiName)
	isFull := v.hasSize(n, n)
	switch {
	case v.isUnknown() && slices.ContainsFunc(slices.Concat(gains, solutions), v.failsLike),
		errors.Is(v.err, vars.ErrComplex) && (!isFull || n == 1), v.place == otherStruct && !isFull:
		return skip
	case v.place == shared && l.hasSampledName(): // sampling has absorbed it
		return warn
	case v.fault != nil:
		return undecided
	case len(v.Data) == n && len(gains)+len(solutions) > 0:
		if floats.Max(v.Data) < 0 || slices.ContainsFunc(gains, func(k *variable) bool { return l.arePoles(v.matrix, k) }) {
			return skip
		}
		if floats.Norm(v.Data, math.Inf(1)) < 1 { // as are the poles of a sampled loop
			return refuse
		}
	}
	switch {
	case !isFull && (v.isLowerCase || plain(leaf(v.name)) != "e" || v.hasSize(n, 1) && slices.Contains(v.Data, 0)),
		n > 1 && areEigenvalues(v.matrix, p.A):
		return warn
	case v.place == shared, v.place == companion && l.hasSampledName(): // Ed is usually a disturbance input
		return refuse
	}
	return undecided
}

// The usual names of the first two results of lqr.
var gainName, riccatiName = pattern("k.*|[fg]"), pattern("[spx](d|c|lqr|[0-9])?")

// arePoles reports whether e is a diagonal matrix of the eigenvalues of A − BK.
func (l *lookup) arePoles(e *mat.Dense, k *variable) bool {
	n, m := l.problem.B.Dims()
	if k.err != nil || len(k.Data) != m*n {
		return false
	}
	var loop mat.Dense
	loop.Mul(l.problem.B, mat.NewDense(m, n, k.Data))
	loop.Sub(l.problem.A, &loop)
	return areEigenvalues(e, &loop)
}

// areEigenvalues reports whether e is diagonal, with Σeᵢ = tr A and Σeᵢ² = tr A².
func areEigenvalues(e, a *mat.Dense) bool {
	const tolerance = 1e-3 // they may have been copied from a display of four digits
	size := mat.Norm(e, 2)
	return mat.Equal(e, e.DiagView()) && math.Abs(e.Trace()-a.Trace()) < tolerance*size &&
		math.Abs(size*size-traceOfSquare(a)) < tolerance*size*size
}

func traceOfSquare(a *mat.Dense) (sum float64) {
	for i := range a.RawMatrix().Rows {
		sum += mat.Dot(a.RowView(i), a.ColView(i))
	}
	return sum
}

// feedthroughException tells a feedthrough from a parameter d, and from a D that
// neither fits the chosen C nor is named like it.
func feedthroughException(l *lookup, v *variable) action {
	switch c := l.taken["C"].name; {
	case leaf(v.name) == "d" && leaf(c) != "c", plain(leaf(v.name)) == "j" && leaf(c) != "H": // F, G, H, J is a convention
		return skip
	case v.certain && v.err == nil && v.fault != nil && leaf(v.name) == "D" && leaf(c) != "C" && v.place != otherStruct:
		return warn
	}
	return undecided
}

// delayException passes over a delay margin, which is a result.
func delayException(_ *lookup, v *variable) action {
	if strings.Contains(plain(v.name), "margin") {
		return skip
	}
	return undecided
}

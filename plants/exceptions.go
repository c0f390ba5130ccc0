package plants

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/lazy"
)

// exception recognises what else users call B, N, E and so on. It comes before the table of roles.
func (l *lookup) exception(v *variable) action {
	const asymmetry = 1e-8 // left in a weight by sampling
	switch role, name := v.role.name, leaf(v.name); {
	case v.place == chosen:
		return read
	case role == "B" && v.place == shared && l.hasSampledName(), // that of the continuous A
		role == "B1" && renamed(v.name, "B", "A") == l.taken["A"].name,                               // the control input of an A1
		role == "C" && v.place == companion && v.hasSize(1, 1) && l.sizes["n"] > 1,                   // a drag coefficient Cd
		role == "D" && name == "d" && leaf(l.taken["C"].name) != "c",                                 // a parameter
		role == "D" && plain(name) == "j" && leaf(l.taken["C"].name) != "H",                          // an inertia, except in F, G, H, J
		role == "delay" && strings.Contains(plain(v.name), "margin"),                                 // a result
		role == "discrete" && v.err != nil && (!v.certain || !v.isUnknown()),                         // no flag
		role == "discrete" && v.isZero() && l.hasSampledName() && l.isOther("A", parent(v.name)+"A"): // that A is the continuous one
		return skip
	case role == "Q" && v.place == companion && v.matrix != nil && !mat.EqualApprox(v.matrix, v.matrix.T(), asymmetry), // a controllability matrix Qc
		role == "D" && name == "D" && v.err == nil && v.fault != nil && leaf(l.taken["C"].name) != "C" && v.place != otherStruct: // that of another C
		return warn
	case role == "N":
		return l.crossWeightException(v)
	case role == "E":
		return l.descriptorException(v)
	case role == "dt":
		return l.periodException(v)
	}
	return undecided
}

// crossWeightException tells a cross weight from a count N, a Riccati solution S and
// a mass matrix M. The last two are square.
func (l *lookup) crossWeightException(v *variable) action {
	n, m := l.problem.B.Dims()
	x, _ := v.number()
	switch name := leaf(v.name); {
	case name == "s", name == "m", name == "M" && (m == n || len(v.Shape) < 2),
		name == "S" && m == n && l.has(parent(v.name)+"K") && (l.has(parent(v.name)+"E") || l.has(parent(v.name)+"e")):
		return skip
	case v.hasSize(1, 1) && x == math.Trunc(x) && (n*m > 1 || v.isUnknown() || name == "n" && x == 1 || v.place == companion && x > 1):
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
func (l *lookup) descriptorException(v *variable) action {
	n := l.problem.States()
	gains := l.beside(v, gainName)
	results := slices.Concat(gains, l.beside(v, riccatiName))
	isFull := v.hasSize(n, n)
	mayBePoles := v.fault == nil && len(v.Data) == n && len(results) > 0
	switch {
	case v.isUnknown() && slices.ContainsFunc(results, v.failsLike),
		errors.Is(v.err, vars.ErrComplex) && (!isFull || n == 1), v.place == otherStruct && !isFull:
		return skip
	case v.place == shared && l.hasSampledName(): // sampling has absorbed it
		return warn
	case v.fault != nil:
	case mayBePoles && (floats.Max(v.Data) < 0 || slices.ContainsFunc(gains, func(k *variable) bool { return l.arePoles(v.matrix, k) })):
		return skip
	case mayBePoles && floats.Norm(v.Data, math.Inf(1)) < 1: // as are the poles of a sampled loop
		return refuse
	case !isFull && (v.isLowerCase || plain(leaf(v.name)) != "e" || v.hasSize(n, 1) && slices.Contains(v.Data, 0)),
		n > 1 && areEigenvalues(v.matrix, l.problem.A):
		return warn
	case v.place == shared, v.place == companion && l.hasSampledName(): // Ed is usually a disturbance input
		return refuse
	}
	return undecided
}

var (
	gainName, riccatiName = pattern("k.*|[fg]"), pattern("[spx](d|c|lqr|[0-9])?") // the first two results of lqr
	timesName             = pattern("t|times?|t(span|vec|sim|eval)")
	simulationName        = lazy.Regexp(`(?i)(^|\.)(sim|solver|ode|integrat|plot)`)
	startsWithNumber      = lazy.Regexp(`^\s*[0.]*[1-9]`) // a period with a unit, such as "10 ms"
)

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

// periodException tells a sample time from a time t, an inertia H, a list of times, and the step of
// a simulation. That is in a struct such as sim, or is a dt beside an A that looks continuous, where
// the file says that it is or holds a list of times.
func (l *lookup) periodException(v *variable) action {
	period, isNumber := v.number()
	name, known := leaf(v.name), cmp.Or(l.taken["dt"], l.taken["discrete"])
	isList := func(times *variable) bool { return len(times.Data) > 2 || times.isUnknown() }
	isStep := simulationName().MatchString(strings.TrimPrefix(parent(v.name), l.scope)) ||
		name == "dt" && !v.isZero() && !l.hasSampledName() &&
			(known != nil && known.isZero() || slices.ContainsFunc(l.beside(v, timesName), isList)) && looksContinuous(l.problem.A, period)
	switch {
	case (isStep || !v.certain) && period <= 0, !v.certain && (name == "t" || name == "H" || v.place == otherStruct),
		!isNumber && !v.isUnknown() && !startsWithNumber().MatchString(v.Text) && (v.place == otherStruct || name != "dt" && name != "Ts"):
		return skip
	case isStep:
		return warn
	}
	return undecided
}

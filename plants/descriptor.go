package plants

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/lqr"
)

var mayBeDescriptorName = spelledAs([]string{"e", "emat", "ematrix", "descriptor", "massmatrix"})

// descriptor takes the E of E ẋ = Ax + Bu.
func (l *lookup) descriptor(p *lqr.Problem) error {
	e, s, err := l.findDescriptor(p.A)
	if e == nil {
		return err
	}
	if err := l.adopt(s, "E"); err != nil {
		return err
	}
	switch n := p.States(); {
	case isSingular(e):
		return s.refuse("is singular, so the plant E ẋ = Ax + Bu has algebraic equations; eliminate the algebraic states, as dss2ss or ss(sys, 'explicit') does, and save that A and B")
	case s.chosen:
	case !s.near:
		return s.ask("E", "is "+vars.Size(s.Shape)+", and may be a descriptor matrix, the E of E ẋ = Ax + Bu")
	case len(s.Data) < n*n: // it could be Young's modulus, or voltages
		l.warn("%s was taken as the diagonal of the E in E ẋ = Ax + Bu; if it is that, pass Options.Vars E=%[1]s, and if not, Options.Ignore %s", s.name, quoted(leaf(s.name)))
	}
	p.E = e
	if l.disturbance == nil {
		return nil
	}
	// A disturbance enters beside Bu, and so reaches the state through E⁻¹.
	var b1 mat.Dense
	_ = b1.Solve(e, l.disturbance) // it only warns of a condition that depends on units
	return setCovariance(p, &b1, "E⁻¹B1")
}

// findDescriptor returns an E other than the identity, and its variable, or nil.
// Like Q, it may be given whole, by its diagonal or as a scalar. It warns of a
// variable that only may be one.
func (l *lookup) findDescriptor(a *mat.Dense) (*mat.Dense, *suspect, error) {
	suspects, err := l.suspects(mayBeDescriptorName, "E")
	if err != nil {
		return nil, nil, err
	}
	n, _ := a.Dims()
	for _, s := range suspects {
		whole := s.hasSize(n, n) && (s.near || n > 1)
		short := s.near && s.err == nil && s.is("e") && (s.hasSize(1, 1) || s.hasSize(1, n) || s.hasSize(n, 1))
		if !whole && !short && !s.chosen && (!s.near || !s.isUnreadable() || !s.is("e")) {
			continue
		}
		if err := s.check(); err != nil {
			return nil, nil, err
		}
		e := expand(s.Value, n)
		switch {
		case e == nil:
			return nil, nil, s.refuse("is %s but, as E, must be %d×%[2]d, its diagonal, or a scalar", vars.Size(s.Shape), n)
		case mat.Equal(e, scaledIdentity(n, 1)):
		case s.chosen, whole && !s.is("massmatrix"):
			return e, &s, nil
		case !whole && floats.Max(s.Data) < 0 && len(s.Data) == n && l.has("K", "S", "P"): // the poles of [K, S, E] = lqr(…)
		case whole, l.hasOtherMeaning(s, a):
			l.doubt(s, "E", "the E of E ẋ = Ax + Bu")
		default:
			return e, &s, nil
		}
	}
	return nil, nil, nil
}

// hasOtherMeaning reports whether a number or a vector named E is as likely to
// be something else: an e beside a capital A, the column of a disturbance in
// ẋ = Ax + Bu + Ed, or the eigenvalues of A, whose sum is its trace.
func (l *lookup) hasOtherMeaning(s suspect, a *mat.Dense) bool {
	const roundOff = 1e-9
	n, _ := a.Dims()
	return leaf(s.name) == "e" && leaf(l.a.From) != "a" ||
		s.hasSize(n, 1) && (slices.Contains(s.Data, 0) || math.Abs(floats.Sum(s.Data)-a.Trace()) < roundOff*floats.Norm(s.Data, 1))
}

// isSingular reports whether e has no inverse in floating point, whatever the
// units of its rows.
func isSingular(e *mat.Dense) bool {
	scaled := mat.DenseCopyOf(e)
	n, _ := e.Dims()
	for i := range n {
		row := scaled.RawRowView(i)
		size := floats.Norm(row, math.Inf(1))
		if size == 0 {
			return true
		}
		floats.Scale(1/size, row)
	}
	var lu mat.LU
	lu.Factorize(scaled)
	const largestCondition = 1e15 // beyond it, E\A has no correct digit
	return !(lu.Cond() < largestCondition)
}

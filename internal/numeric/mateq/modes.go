package mateq

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Mode is an eigenvalue of A that is uncontrollable or unobservable, or nearly so.
type Mode struct {
	Value complex128
	// States lists, from 0, the states with the largest entries in its eigenvector.
	States []int
	// Coupling is its modal controllability or observability, from 0 to 1.
	Coupling float64
}

// These shape the explanation of a failure. They are empirical: wider tolerances
// miss fewer modes that round-off has moved, and report more that are not the cause.
const (
	// axisWidth·‖A‖ right of the axis still counts as on it. Round-off splits a
	// mode of multiplicity k by about the k-th root of ε, which is this for k = 3.
	axisWidth = 1e-5
	// poleNoise·n·ε·‖A‖ left of the axis does too.
	poleNoise = 100
	// A real or imaginary part below shownAsZero·‖A‖ is reported as zero.
	shownAsZero = 1e-7
	// dominantShare of an eigenvector's largest entry gets a state listed.
	dominantShare = 0.1
)

// LeastControllable returns the least controllable mode on or right of the axis.
//
// Removing a cross weight can cancel entries down to round-off, and units balanced
// on those can make any row of B look tiny. So the mode must also be uncontrollable in the
// units that balance A alone.
func (r *Riccati) LeastControllable(eq *Equation) (Mode, bool) {
	if eq.SingularR {
		return r.leastControllableInUnitsOfA(eq)
	}
	r.balance(eq)
	mode, found := r.leastControllableBalanced(eq)
	if found && eq.Nt.Rows > 0 {
		if other, found := r.leastControllableInUnitsOfA(eq); !found || other.Coupling > mode.Coupling {
			return other, found
		}
	}
	return mode, found
}

func (r *Riccati) leastControllableInUnitsOfA(eq *Equation) (Mode, bool) {
	r.scaling = r.scaling[:0]
	eq.Domain.SetDrift(&r.a, eq.A)
	r.scaling.balance(r.a)
	return r.leastControllableBalanced(eq)
}

// leastControllableBalanced works on the balanced r.a and its scaling.
func (r *Riccati) leastControllableBalanced(eq *Equation) (Mode, bool) {
	r.t.SetTranspose(r.a)
	r.v.Set(eq.B)
	r.scaling.scale(r.v, -1, 0)
	r.u.SetTranspose(r.v)
	return hiddenMode(eq.Domain, r.t, r.u, math.Inf(1))
}

// LeastObservable returns the mode on the axis that is least observable in the cost. With a
// singular R it relies on the last solve, and lists no states.
func (r *Riccati) LeastObservable(eq *Equation) (Mode, bool) {
	if eq.SingularR {
		return r.poleNearCircle()
	}
	r.balance(eq)
	return hiddenMode(eq.Domain, r.a, r.q, axisWidth)
}

// hiddenMode finds the eigenvector v of a with the least ‖cv‖, among the
// eigenvalues whose excess lies between zero and rightmost·‖a‖. It overwrites c. This is
// the eigenvector test of Popov, Belevitch and Hautus.
//
// A hidden mode is also one of a + Fc, for any F, while a generic F moves all
// others. That separates it from observable modes with the same eigenvalue.
func hiddenMode(domain Domain, a, c kernel.Mat, rightmost float64) (Mode, bool) {
	n := a.Rows
	for i := range c.Rows {
		if norm := kernel.Norm(c.Row(i)); norm > 0 {
			for j := range n {
				c.Row(i)[j] /= norm
			}
		}
	}
	size := kernel.Norm(a.Data)
	if size == 0 {
		size = 1
	}
	rng := rand.New(rand.NewPCG(1, 1))
	f, moved := kernel.New(n, c.Rows), kernel.Mat{}
	for i := range f.Data {
		f.Data[i] = rng.NormFloat64()
	}
	moved.Set(a)
	kernel.Mul(moved, size/kernel.Norm(f.Data), f, c, kernel.Add)

	var eigen mat.Eigen
	if !kernel.Finite(moved.Data) || !eigen.Factorize(moved.Dense(), mat.EigenRight) {
		return Mode{}, false
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	best, noise := Mode{Coupling: math.Inf(1)}, poleNoise*float64(n)*kernel.Eps*domain.roundedSize(size)
	re, im := make([]float64, n), make([]float64, n)
	for k, value := range eigen.Values(nil) {
		if excess := domain.Excess(value); excess < -noise || excess > rightmost*size || imag(value) < 0 {
			continue
		}
		for i := range n {
			re[i], im[i] = real(vectors.At(i, k)), imag(vectors.At(i, k))
		}
		coupling := 0.0
		for i := range c.Rows {
			coupling = max(coupling, math.Hypot(kernel.Dot(re, c.Row(i)), kernel.Dot(im, c.Row(i))))
		}
		if coupling < best.Coupling {
			best = Mode{zeroSmallParts(domain.Pole(value), shownAsZero*size), dominantStates(re, im), coupling}
		}
	}
	return best, best.States != nil
}

// zeroSmallParts rounds parts below noise to zero.
func zeroSmallParts(v complex128, noise float64) complex128 {
	if math.Abs(real(v)) <= noise {
		v = complex(0, imag(v))
	}
	if math.Abs(imag(v)) <= noise {
		v = complex(real(v), 0)
	}
	return v
}

// dominantStates returns the states with the largest entries of the eigenvector re + i·im.
func dominantStates(re, im []float64) []int {
	var states []int
	most := max(kernel.MaxAbs(re), kernel.MaxAbs(im))
	for i := range re {
		if cmplx.Abs(complex(re[i], im[i])) >= dominantShare*most {
			states = append(states, i)
		}
	}
	return states
}

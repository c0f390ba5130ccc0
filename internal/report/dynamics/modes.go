package dynamics

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// Mode is a real pole, or the upper one of a pair.
type Mode struct {
	Pole, Rate complex128
	// States are those that take most part in it, the first most. A large plant has none.
	States []int
}

// Frequency returns the cycles in a unit of time.
func (m Mode) Frequency() float64 { return math.Abs(imag(m.Rate)) / (2 * math.Pi) }

// Rates, relative to the fastest, below which a mode is undamped or constant but for round-off.
// A double pole at zero, as a power grid has, moves by the root of the round-off.
const noDecay, zeroRate = 1e-13, 1e-8

// Spectrum returns the poles and the rates, with zero for a part that is only round-off.
// A stable loop keeps them all, since their signs are known.
func (l *Loop) Spectrum() (poles, rates []complex128) {
	poles, rates = slices.Clone(l.Poles()), slices.Clone(l.Rates())
	speed := l.Speed()
	for i, rate := range rates {
		switch {
		case l.Stable || !(math.Abs(real(rate)) < noDecay*speed || cmplx.Abs(rate) < zeroRate*speed):
			continue
		case cmplx.Abs(rate) < zeroRate*speed:
			rates[i] = 0
		default:
			rates[i] = complex(0, imag(rate))
		}
		if poles[i] = rates[i]; l.dt > 0 {
			poles[i] = cmplx.Rect(1, imag(rates[i])*l.dt)
		}
	}
	return poles, rates
}

// Modes returns the slowest modes and the least damped ones, count of each at most.
func (l *Loop) Modes(count int) (slowest, leastDamped []Mode) {
	var modes []Mode
	poles, rates := l.Spectrum()
	for i, pole := range poles {
		if imag(pole) >= 0 {
			modes = append(modes, Mode{Pole: pole, Rate: rates[i]})
		}
	}
	participants := l.participants()
	first := func(by func(Mode) float64) []Mode {
		slices.SortStableFunc(modes, func(a, b Mode) int {
			return cmp.Or(cmp.Compare(by(a), by(b)), cmp.Compare(a.Frequency(), b.Frequency()))
		})
		chosen := slices.Clone(modes[:min(count, len(modes))])
		for i := range chosen {
			chosen[i].States = participants(chosen[i].Pole)
		}
		return chosen
	}
	slowest = first(func(m Mode) float64 { return -real(m.Rate) })
	return slowest, first(func(m Mode) float64 { return lqr.Damping(m.Rate) })
}

const (
	// Above this many states, eigenvectors would take longer than the rest of a report.
	mostForVectors = 200
	// A state is named if its part is at least this share of the largest.
	leastPart        = 0.5
	mostParticipants = 3
)

// participants returns a function that gives the states with the largest participation factors
// in the mode at a pole. A factor is the size of the product of a state's entries in the left and the
// right eigenvector, and so does not depend on its unit.
func (l *Loop) participants() func(pole complex128) []int {
	n, _ := l.matrix.Dims()
	var eigen mat.Eigen
	if n > mostForVectors || !eigen.Factorize(l.matrix, mat.EigenBoth) {
		return func(complex128) []int { return nil }
	}
	var left, right mat.CDense
	eigen.LeftVectorsTo(&left)
	eigen.VectorsTo(&right)
	values := eigen.Values(nil)
	return func(pole complex128) []int {
		nearest := slices.Index(values, slices.MinFunc(values, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a-pole), cmplx.Abs(b-pole)) }))
		parts := make([]float64, n)
		for i := range parts {
			parts[i] = cmplx.Abs(left.At(i, max(nearest, 0)) * right.At(i, max(nearest, 0)))
		}
		most := slices.Max(parts)
		return slices.DeleteFunc(largest(parts, mostParticipants), func(i int) bool { return !(parts[i] > leastPart*most) })
	}
}

// largest returns the indices of the count largest values, from the largest down.
func largest(values []float64, count int) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(values[j], values[i]) })
	return order[:min(count, len(order))]
}

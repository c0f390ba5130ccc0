package dynamics

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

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
const noDecay, zeroRate = 1e-13, 1e-7

// Spectrum returns the poles and the rates, with zero for a part that is only round-off.
// A stable loop keeps all parts, since their signs are known. Of a delayed loop, it returns the poles
// of interest: the slowest, and those that count for the damping.
func (l *Loop) Spectrum() (poles, rates []complex128) {
	poles, rates = l.ofInterest()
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

func (l *Loop) ofInterest() (poles, rates []complex128) {
	all, slowest := l.Poles(), l.Abscissa()
	for i, rate := range l.Rates() {
		if l.counts(rate) || !(real(rate) < slowest) {
			poles, rates = append(poles, all[i]), append(rates, rate)
		}
	}
	return poles, rates
}

func (l *Loop) counts(rate complex128) bool { return l.member.Delay == 0 || l.member.Counts(rate) }

// LeastDamping leaves out the poles that do not count under a delay, as the solvers do.
func (l *Loop) LeastDamping() float64 {
	least := 1.0
	for _, rate := range l.Rates() {
		if l.counts(rate) {
			least = min(least, lqr.Damping(rate))
		}
	}
	return least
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
	l.setParticipants(modes)
	first := func(by func(Mode) float64) []Mode {
		slices.SortStableFunc(modes, func(a, b Mode) int {
			return cmp.Or(cmp.Compare(by(a), by(b)), cmp.Compare(a.Frequency(), b.Frequency()))
		})
		return slices.Clone(modes[:min(count, len(modes))])
	}
	slowest = first(func(m Mode) float64 { return -real(m.Rate) })
	return slowest, first(func(m Mode) float64 { return lqr.Damping(m.Rate) })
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

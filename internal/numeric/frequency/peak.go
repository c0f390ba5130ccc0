package frequency

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// tolerance is the relative distance of a level test above the highest gain found.
const tolerance = 4e-7

// maxLevels only bounds the time. Each level test after the first has found a higher peak.
const maxLevels = 100

// sample is the gain at a frequency.
type sample struct{ w, gain float64 }

// search looks for the highest gain of T − I/2.
type search struct {
	response
	atZero, atInfinity float64
}

func (l *Loop) newSearch() *search {
	s := &search{response: response{Loop: l}}
	s.atZero, s.atInfinity = s.gain(0), s.gain(math.Inf(1))
	return s
}

// Peak returns ‖T − I/2‖∞, too low by at most 4e-7 of it, or +Inf if round-off defeats it.
// It is the method of Bruinsma and Steinbuch, with a local maximisation before each level
// test, so that the first test is usually the last.
func (l *Loop) Peak() float64 {
	s := l.newSearch()
	peak, start := max(s.atZero, s.atInfinity), s.highest(l.guesses())
	for range maxLevels {
		if peak = max(peak, s.maximise(start)); math.IsInf(peak, 1) {
			break
		}
		if start = s.above(peak); start.gain <= peak*(1+tolerance/2) {
			return max(peak, start.gain)
		}
	}
	return math.Inf(1)
}

// PeakWithin reports whether ‖T − I/2‖∞ is at most the bound, to within 8e-7 of it.
// It is true of the result of [Loop.Peak].
func (l *Loop) PeakWithin(bound float64) bool {
	s := l.newSearch()
	bound *= 1 + tolerance
	return max(s.atZero, s.atInfinity) <= bound && s.above(bound).gain <= bound
}

// guesses returns the frequencies of the least damped poles, and a few across all poles.
func (l *Loop) guesses() []float64 {
	const resonances = 2 // more seldom save a level test
	low, high := l.poleRange()
	ws := []float64{low, math.Sqrt(low * high), high}
	poles := slices.DeleteFunc(slices.Clone(l.poles), func(p complex128) bool { return imag(p) <= 0 })
	slices.SortFunc(poles, func(p, q complex128) int { return cmp.Compare(cmplx.Phase(p), cmplx.Phase(q)) })
	for _, pole := range poles[:min(resonances, len(poles))] {
		ws = append(ws, cmplx.Abs(pole))
	}
	return ws
}

func (s *search) highest(ws []float64) (best sample) {
	for _, w := range ws {
		if gain := s.gain(w); gain > best.gain {
			best = sample{w, gain}
		}
	}
	return best
}

// maximise returns a local maximum of the gain near start, by parabolas in log w through the
// three highest samples. If it stops short, that only costs another level test.
func (s *search) maximise(start sample) float64 {
	const (
		maxSteps  = 16
		firstStep = 0.25 // of the distance to the nearest pole, over which the gain is smooth
		growth    = 2    // the longest step, in widths of the three samples
	)
	if start.w == 0 || math.IsInf(start.gain, 1) {
		return start.gain
	}
	step := firstStep
	for _, pole := range s.poles {
		step = min(step, firstStep*cmplx.Abs(pole-complex(0, start.w))/start.w)
	}
	type point struct{ x, gain float64 }
	at := func(x float64) point { return point{x, s.gain(start.w * math.Exp(x))} }
	points := []point{{0, start.gain}, at(-step), at(step)}
	for steps := 0; ; steps++ {
		slices.SortStableFunc(points, func(p, q point) int { return cmp.Compare(q.gain, p.gain) })
		a, b, c := points[0], points[1], points[2]
		slope := (b.gain - a.gain) / (b.x - a.x)
		curvature := ((c.gain-a.gain)/(c.x-a.x) - slope) / (c.x - b.x)
		slope += curvature * (a.x - b.x)
		reach := min(growth*(max(a.x, b.x, c.x)-min(a.x, b.x, c.x)), 1)
		if step = math.Copysign(reach, slope); curvature < 0 {
			step = max(-reach, min(-slope/(2*curvature), reach))
		}
		for _, p := range points[3:] { // do not pass a lower sample
			if gap := p.x - a.x; gap*step > 0 && math.Abs(gap) <= math.Abs(step) {
				step = gap / 2
			}
		}
		if worthwhile := slope*step > a.gain*tolerance/100; !worthwhile || steps == maxSteps {
			return a.gain
		}
		points = append(points, at(a.x+step))
	}
}

// above is the level test. If the gain anywhere exceeds the floor by the tolerance, it
// returns a sample above the floor. The floor must be at least the gain at 0 and at +Inf.
//
// A realisation's eigenvalues are accurate beside the largest, and its Hamiltonian is huge if
// its D is near the level. So the one with the smaller D goes first, and the other follows
// if some eigenvalues were too small to trust.
func (s *search) above(floor float64) (best sample) {
	first := s.atZero < s.atInfinity*(1-tolerance)
	for _, reciprocal := range []bool{first, !first} {
		ws, resolved, ok := s.crossings(floor*(1+tolerance), reciprocal)
		if !ok {
			return sample{gain: math.Inf(1)}
		}
		// Many like agents give hundreds of crossings, and a few across them find the peak.
		const batch = 8
		ws = between(ws)
		for offset, stride := 0, (len(ws)+batch-1)/batch; offset < stride; offset++ {
			var some []float64
			for i := offset; i < len(ws); i += stride {
				some = append(some, ws[i])
			}
			if found := s.highest(some); found.gain > best.gain {
				best = found
			}
			if best.gain > floor*(1+tolerance/2) {
				return best
			}
		}
		if resolved {
			break
		}
	}
	return best
}

// between sorts ws, and returns a frequency in each interval that they bound, the two outer
// ones included.
func between(ws []float64) []float64 {
	if len(ws) == 0 {
		return nil
	}
	slices.Sort(ws)
	inside := []float64{ws[0] / 2}
	for i, w := range ws[1:] {
		inside = append(inside, math.Sqrt(ws[i]*w))
	}
	return append(inside, 2*ws[len(ws)-1])
}

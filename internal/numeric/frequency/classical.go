package frequency

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// Margins are those of one input, with the others closed. Where there is no limit,
// GainDown is 0 and the others are +Inf.
type Margins struct {
	GainDown, GainUp float64
	Phase            float64 // in radians
	Delay            float64 // in the plant's time, or in discrete time in samples
}

var errRoundOff = errors.New("the loop is too ill-conditioned to find its gain and phase margins; rescale the plant's states")

// Factors beyond these count as no limit. A pole of the open loop on the boundary gives the
// factor 0, and a zero there +Inf, but for round-off.
const leastFactor, mostFactor = 1e-10, 1e12

// InputMargins returns the margins of each input. With t its diagonal entry of T, the loop
// broken there is t/(1 − t). That is real where t is, and has magnitude 1 where Re t = 1/2.
func (l *Loop) InputMargins(ctx context.Context) ([]Margins, error) {
	resolvents, err := l.resolvents()
	if err != nil {
		return nil, err
	}
	margins, errs := make([]Margins, l.b.Cols), make([]error, l.b.Cols)
	parallel.Each(len(margins), func(i int) {
		if errs[i] = ctx.Err(); errs[i] == nil {
			margins[i], errs[i] = l.inputMargins(i, resolvents)
		}
	})
	for _, err := range errs {
		if err != nil {
			return nil, err
		}
	}
	return margins, nil
}

func (l *Loop) inputMargins(i int, resolvents []resolvent) (Margins, error) {
	m := Margins{0, math.Inf(1), math.Inf(1), math.Inf(1)}
	var whereReal, whereUnit []float64
	var spectrum mateq.Spectrum
	for _, r := range resolvents {
		odd, oddOK := r.zeros(&spectrum, i, r.odd)
		even, evenOK := r.zeros(&spectrum, i, r.even)
		if !oddOK || !evenOK {
			return m, errRoundOff
		}
		whereReal, whereUnit = append(whereReal, odd...), append(whereUnit, even...)
	}
	single, n := *l, l.a.Rows
	single.b, single.c = l.b.View(0, i, n, 1), l.c.View(i, 0, 1, n)
	r := &response{Loop: &single}

	ends := []root{{0, r.scalar(0)}, {math.Inf(1), r.scalar(math.Inf(1))}}
	for _, at := range append(ends, r.roots(whereReal, func(t complex128) float64 { return imag(t) })...) {
		switch factor := 1 - 1/real(at.t); {
		case factor > 1 && factor < mostFactor:
			m.GainUp = min(m.GainUp, factor)
		case factor < 1 && factor > leastFactor:
			m.GainDown = max(m.GainDown, factor)
		}
	}
	for _, at := range r.roots(whereUnit, func(t complex128) float64 { return real(t) - 0.5 }) {
		lag, omega := cmplx.Phase(at.t/(at.t-1)), at.w
		if m.Phase = min(m.Phase, math.Abs(lag)); lag < 0 {
			lag += 2 * math.Pi
		}
		if l.discrete {
			omega = 2 * math.Atan(at.w)
		}
		m.Delay = min(m.Delay, lag/omega)
	}
	return m, nil
}

// resolvent holds N = (A² − σ²I)⁻¹ of a realisation. On the axis, with μ = −w²,
//
//	Im T = w·C(μI − A²)⁻¹B      Re T − I/2 = D + CA(μI − A²)⁻¹B
//
// so each kind of crossing is a zero of a system of order n in μ. In the variable
// 1/(μ − σ²) that system has a feedthrough, and its zeros are the eigenvalues of a matrix.
// They are accurate for w within a few decades of σ.
type resolvent struct {
	sigma     float64
	n, nb     kernel.Mat // N and NB
	odd, even part
}

// part is the imaginary or the real part, with output matrix C: it holds CN and CNB − D.
type part struct{ cn, through kernel.Mat }

// resolvents returns enough of them to cover the poles.
func (l *Loop) resolvents() ([]resolvent, error) {
	const decadesEach = 3 // squared, that leaves a dozen digits at the ends
	r, ok := l.realise(false)
	if !ok {
		return nil, errRoundOff
	}
	low, high := l.poleRange()
	all := make([]resolvent, 1+int(math.Log10(high/low)/decadesEach))
	for k := range all {
		sigma := l.awayFromPoles(low * math.Pow(high/low, (float64(k)+0.5)/float64(len(all))))
		left, leftOK := shiftedInverse(r.a, -sigma)
		right, rightOK := shiftedInverse(r.a, sigma)
		if !leftOK || !rightOK {
			return nil, errRoundOff
		}
		n := product(1, left, right, 0)
		kernel.Axpy(left.Data, 1, right.Data, left.Data) // 2AN
		odd, even := part{cn: product(1, r.c, n, 0)}, part{cn: product(0.5, r.c, left, 0)}
		odd.through, even.through = product(1, odd.cn, r.b, 0), product(1, even.cn, r.b, 0)
		kernel.Axpy(even.through.Data, -1, r.d.Data, even.through.Data)
		all[k] = resolvent{sigma, n, product(1, n, r.b, 0), odd, even}
	}
	return all, nil
}

// awayFromPoles returns a σ near the given one for which A + σI is far from singular. The
// ratios are not round, so that a plant of round numbers has no zero at σ either.
func (l *Loop) awayFromPoles(near float64) (sigma float64) {
	const tries, ratio = 8, math.Pi / math.E
	widest := -1.0
	for range tries {
		near *= ratio
		gap := math.Inf(1)
		for _, pole := range l.poles {
			gap = min(gap, cmplx.Abs(pole/complex(near, 0)+1))
		}
		if gap > widest {
			sigma, widest = near, gap
		}
	}
	return sigma
}

// zeros returns the frequencies at which a part may vanish for input i, from the eigenvalues
// of N − Nb·cN/(cNb − d).
func (r resolvent) zeros(spectrum *mateq.Spectrum, i int, p part) (ws []float64, ok bool) {
	const nearlyReal = 1e-3 // round-off can turn two close zeros into a complex pair
	through := p.through.At(i, i)
	if through == 0 { // the part is zero everywhere: no feedback returns to this input
		return nil, true
	}
	z := kernel.New(r.n.Rows, r.n.Rows)
	for j := range z.Rows {
		kernel.Axpy(z.Row(j), -r.nb.At(j, i)/through, p.cn.Row(i), r.n.Row(j))
	}
	for _, v := range spectrum.Values(z) {
		if cmplx.IsNaN(v) {
			return nil, false
		}
		if mu := complex(r.sigma*r.sigma, 0) + 1/v; imag(v) >= 0 && math.Abs(imag(mu)) < -nearlyReal*real(mu) && !cmplx.IsInf(mu) {
			ws = append(ws, math.Sqrt(-real(mu)))
		}
	}
	return ws, true
}

// root is a frequency, and the response of a loop with one input there.
type root struct {
	w float64
	t complex128
}

func (r *response) scalar(w float64) complex128 {
	t := r.at(w)
	return complex(t.Data[0], t.Data[1])
}

// roots returns the points at which f of the response changes sign, given estimates of them.
// It samples on both sides of each estimate and between them, and bisects where needed.
func (r *response) roots(estimates []float64, f func(complex128) float64) (found []root) {
	const width = 1e-11 // relative; most estimates are this good, and need no bisection
	ws := between(estimates)
	for _, w := range estimates {
		ws = append(ws, w*(1-width), w*(1+width))
	}
	slices.Sort(ws)
	var last root
	for k, w := range ws {
		low, high := last, root{w, r.scalar(w)}
		if last = high; k == 0 || (f(low.t) < 0) == (f(high.t) < 0) {
			continue
		}
		for high.w > low.w*(1+4*width) {
			w := math.Sqrt(low.w * high.w)
			if middle := (root{w, r.scalar(w)}); (f(middle.t) < 0) == (f(low.t) < 0) {
				low = middle
			} else {
				high = middle
			}
		}
		share := f(low.t) / (f(low.t) - f(high.t))
		found = append(found, root{low.w + share*(high.w-low.w), low.t + complex(share, 0)*(high.t-low.t)})
	}
	return found
}

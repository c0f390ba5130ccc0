package frequency

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// resonances returns a loop with one input whose peaks are of like height, at frequencies that
// span those decades. It also returns the highest gain near them, from the partial fractions.
func resonances(rng *rand.Rand, domain mateq.Domain, damping, decades float64) (*Loop, float64) {
	const modes = 5
	a, b, c := kernel.New(2*modes, 2*modes), kernel.New(2*modes, 1), kernel.New(1, 2*modes)
	var poles, residues []complex128
	for i := 0; i < 2*modes; i += 2 {
		w := math.Pow(10, -decades*rng.Float64())
		pole, residue := complex(-damping*w, w), cmplx.Rect(damping*w*(1+rng.Float64()), 2*math.Pi*rng.Float64())
		if domain == mateq.Discrete {
			pole = 2 * pole / (1 - pole)
		}
		copy(a.Row(i)[i:], []float64{real(pole), -imag(pole)})
		copy(a.Row(i + 1)[i:], []float64{imag(pole), real(pole)})
		b.Data[i], c.Data[i], c.Data[i+1] = 1, 2*real(residue), -2*imag(residue)
		poles, residues = append(poles, pole, cmplx.Conj(pole)), append(residues, residue, cmplx.Conj(residue))
	}
	l, peak := New(domain, a, b, c, poles), 0.0
	gain := func(w float64) float64 {
		p, g := complex(0, w), complex(-0.5, 0)
		if domain == mateq.Discrete {
			p = 2 * p / (1 - p)
		}
		for i, pole := range poles {
			g += residues[i] / (p - pole)
		}
		return cmplx.Abs(g)
	}
	for _, pole := range l.poles {
		for w, step := imag(pole), -real(pole); step > -1e-5*real(pole); step *= 0.7 {
			for _, next := range []float64{w - step, w + step} {
				if gain(next) > gain(w) {
					w = next
				}
			}
			peak = max(peak, gain(w))
		}
	}
	return l, peak
}

func TestNoPeakIsMissedOnStiffLoops(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		damping, decades := math.Pow(10, -1-6*rng.Float64()), 16*rng.Float64()
		l, peak := resonances(rng, mateq.Domain(seed%2), damping, decades)
		if got, within := l.Peak(), l.PeakWithin(peak*(1-2e-6)); got < peak*(1-1e-6) || got > peak*1.01 || within {
			t.Errorf("seed %d, damping %.1g over %.0f decades: the peak is %g, want %g; within less: %t", seed, damping, decades, got, peak, within)
		}
	}
}

func TestAnEigenvalueWithoutAMirrorImageMayBeImaginary(t *testing.T) {
	values := []complex128{1e-4 + 1i, -1e-4 + 1i, 1e-4 + 2i, 1e-9 + 3i, -1e-9 + 3i, 4 + 4i}
	for i, want := range []bool{false, false, true, true, true, false} {
		if mayBeImaginary(values[i], values) != want {
			t.Errorf("%g: want %t", values[i], want)
		}
	}
}

package lqr_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

// design is a plant with a stable gain.
type design struct {
	p *lqr.Problem
	k *mat.Dense
}

func (d design) locate(t *testing.T) *lqr.Loop {
	t.Helper()
	s, l := new(lqr.System), new(lqr.Loop)
	if err := s.Reset(t.Context(), d.p); !errors.Is(err, lqr.ErrNoSolution) {
		testenv.Must(t, err)
	}
	testenv.Must(t, l.Locate(s, d.k))
	return l
}

func inputMargins(t *testing.T, l *lqr.Loop) []lqr.InputMargin {
	t.Helper()
	margins, err := l.InputMargins(t.Context())
	testenv.Must(t, err)
	return margins
}

// resonant returns oscillators with that damping ratio, whose frequencies span those decades.
// The small Q leaves them lightly damped.
func resonant(rng *rand.Rand, modes, m int, damping, decades float64) *lqr.Problem {
	n := 2 * modes
	p := &lqr.Problem{A: mat.NewDense(n, n, nil), B: tp.Matrix(rng, n, m), Q: tp.Identity(n), R: tp.Identity(m)}
	for i := 0; i < n; i += 2 {
		w := math.Pow(10, decades*(rng.Float64()-0.5))
		for j := i; j < i+2; j++ {
			p.A.Set(j, j, -damping*w)
			p.Q.Set(j, j, 100*damping*damping*w*w)
		}
		p.A.Set(i, i+1, w)
		p.A.Set(i+1, i, -w)
	}
	return p
}

// detuned changes the entries of the plant's starting gain at random, as far as is stable.
func detuned(t *testing.T, rng *rand.Rand, p *lqr.Problem) design {
	t.Helper()
	s := tp.System(t, p)
	start := s.Start()
	for size := 1.0; ; size /= 2 {
		var k mat.Dense
		k.Apply(func(_, _ int, x float64) float64 { return x * (1 + size*rng.NormFloat64()) }, start)
		if new(lqr.Loop).Close(s, &k) == nil {
			return design{p, &k}
		}
	}
}

// seededDesign goes through all variants of a problem, and lightly damped plants in both time
// domains. Every seventh is large enough for the Hessenberg form.
func seededDesign(t *testing.T, seed int) design {
	t.Helper()
	rng, variants := tp.Source(seed), tp.Variants()
	n, m := 2+rng.IntN(5), 1+rng.IntN(3)
	if seed%7 == 6 {
		n, m = 16, 4
	}
	if seed%2 == 0 {
		return detuned(t, rng, variants[seed/2%len(variants)].Random(rng, n, m))
	}
	p := resonant(rng, n/2+1, m, math.Pow(10, -2-2*rng.Float64()), 2)
	if seed%4 == 3 {
		var err error
		p, err = lqr.Sample(p, 0.25)
		testenv.Must(t, err)
	}
	return detuned(t, rng, p)
}

// parts returns the closed loop, and the B and F of its complementary sensitivity, weighted by R.
func (d design) parts(t *testing.T) (a, b, f *mat.Dense) {
	t.Helper()
	b, f = mat.DenseCopyOf(d.p.B), d.k
	if d.p.E != nil {
		testenv.Must(t, b.Solve(d.p.E, d.p.B))
	}
	if d.p.C != nil {
		f = tp.Product(d.k, d.p.C)
	}
	var roots, inverses []float64
	for i := range d.p.R.RawMatrix().Rows {
		roots, inverses = append(roots, math.Sqrt(d.p.R.At(i, i))), append(inverses, 1/math.Sqrt(d.p.R.At(i, i)))
	}
	return tp.ClosedLoop(d.p, d.k), tp.Product(b, tp.Diagonal(inverses...)), tp.Product(tp.Diagonal(roots...), f)
}

// realForm returns [re −im; im re].
func realForm(re mat.Matrix, im *mat.Dense) *mat.Dense {
	var minus, top, bottom, whole mat.Dense
	minus.Scale(-1, im)
	top.Augment(re, &minus)
	bottom.Augment(im, re)
	whole.Stack(&top, &bottom)
	return &whole
}

// sweptPeak returns the highest gain of S − I/2 by gonum alone. It samples a grid and around
// each pole, and refines every local maximum that comes near the highest.
func sweptPeak(t *testing.T, d design, rates []complex128) float64 {
	a, b, f := d.parts(t)
	n, m := b.Dims()
	b, f = realForm(b, mat.NewDense(n, m, nil)), realForm(f, mat.NewDense(m, n, nil))
	gain := func(w float64) float64 {
		at := complex(0, w)
		if d.p.Dt > 0 {
			at = cmplx.Rect(1, w*d.p.Dt)
		}
		var minus, x mat.Dense
		minus.Scale(-1, a)
		_ = x.Solve(realForm(tp.Along(&minus, real(at), tp.Identity(n)), tp.Along(mat.NewDense(n, n, nil), imag(at), tp.Identity(n))), b) // it only warns of stiffness
		var svd mat.SVD
		svd.Factorize(tp.Along(tp.Product(f, &x), -0.5, tp.Identity(2*m)), mat.SVDNone)
		return svd.Values(nil)[0]
	}
	top := math.Pi / d.p.Dt
	if d.p.Dt == 0 {
		top = 1e3 * mat.Norm(a, 1)
	}
	// Each step is a share of the distance to the nearest pole.
	ws, gains, peak := []float64{0}, []float64{gain(0)}, max(0.5, gain(top))
	for w := 0.0; w < top; {
		nearest := top
		for _, rate := range rates {
			nearest = min(nearest, cmplx.Abs(rate-complex(0, w)))
		}
		w += nearest / 3
		ws, gains = append(ws, w), append(gains, gain(w))
	}
	for _, g := range gains {
		peak = max(peak, g)
	}
	for i := range ws {
		before, after := max(i-1, 0), min(i+1, len(ws)-1)
		if gains[i] < max(gains[before], gains[after], 0.9*peak) {
			continue
		}
		for w, g, step := ws[i], gains[i], (ws[after]-ws[before])/2; step > 1e-4*(ws[after]-ws[before]); step /= 2 {
			for _, next := range []float64{w - step, w + step} {
				if h := gain(next); h > g {
					w, g = next, h
				}
			}
			peak = max(peak, g)
		}
	}
	return peak
}

func checkDiskMargin(t *testing.T, d design) {
	t.Helper()
	l := d.locate(t)
	alpha := l.DiskMargin()
	tp.Near(t, "the disk margin", alpha, 1/sweptPeak(t, d, l.Rates()), 1e-6)
	if !l.HasDiskMargin(alpha) || !l.HasDiskMargin(alpha/2) || l.HasDiskMargin(alpha*(1+2e-6)) || l.HasDiskMargin(1.5*alpha) {
		t.Errorf("HasDiskMargin disagrees with the margin %g", alpha)
	}
}

// stableWith reports whether the loop is stable with a complex factor on one input.
func (d design) stableWith(t *testing.T, input int, factor complex128) bool {
	a, b, f := d.parts(t)
	n, _ := a.Dims()
	var through mat.Dense
	through.Outer(1, b.ColView(input), f.RowView(input))
	var eigen mat.Eigen
	eigen.Factorize(realForm(tp.Along(a, 1-real(factor), &through), tp.Along(mat.NewDense(n, n, nil), -imag(factor), &through)), mat.EigenNone)
	for _, pole := range eigen.Values(nil) {
		if d.p.Dt == 0 && real(pole) >= 0 || d.p.Dt > 0 && cmplx.Abs(pole) >= 1 {
			return false
		}
	}
	return true
}

func checkInputMargins(t *testing.T, d design) {
	t.Helper()
	for i, m := range inputMargins(t, d.locate(t)) {
		// Each path goes from the factor 1 to its limit, or a long way if it has none.
		down, up, phase := math.Log(max(m.GainDown, 1e-4)), math.Log(min(m.GainUp, 1e4)), min(m.PhaseDegrees, 180)*math.Pi/180
		for end, limited := range map[complex128]bool{complex(down, 0): m.GainDown > 1e-4, complex(up, 0): m.GainUp < 1e4, complex(0, phase): m.PhaseDegrees < 180} {
			for _, share := range []complex128{0.3, 0.7, 1 - 1e-5} {
				if !d.stableWith(t, i, cmplx.Exp(share*end)) {
					t.Errorf("input %d is unstable at the factor %g, within %+v", i, cmplx.Exp(share*end), m)
				}
			}
			if beyond := cmplx.Exp((1 + 1e-5) * end); limited && d.stableWith(t, i, beyond) {
				t.Errorf("input %d is stable at the factor %g, beyond %+v", i, beyond, m)
			}
		}
	}
}

func sameMargins(t *testing.T, got, want *lqr.Loop, tol float64) {
	t.Helper()
	tp.Near(t, "the disk margin", got.DiskMargin(), want.DiskMargin(), max(tol, 1e-6))
	margins := inputMargins(t, want)
	for i, m := range inputMargins(t, got) {
		sameMargin(t, m, margins[i], tol)
	}
}

func sameMargin(t *testing.T, got, want lqr.InputMargin, tol float64) {
	t.Helper()
	near := func(x, y float64) bool { return x == y || math.Abs(x-y) <= tol*min(x, y) }
	if !near(got.GainDown, want.GainDown) || !near(got.GainUp, want.GainUp) ||
		!near(got.PhaseDegrees, want.PhaseDegrees) || !near(got.DelaySeconds, want.DelaySeconds) {
		t.Errorf("the margins are %+v, want %+v", got, want)
	}
}

func lqrLoop(t *testing.T, s *lqr.System) *lqr.Loop { return tp.Closed(t, s, s.Gain()) }

func TestDiskMarginReferenceValues(t *testing.T) {
	p := load(t, "multiagent")
	tp.Near(t, "multiagent", lqrLoop(t, tp.System(t, p)).DiskMargin(), 0.75696, 1e-5)
	tp.Near(t, "sampled", lqrLoop(t, sampled(t, p, 0.05)).DiskMargin(), 0.60214, 1e-5)
	p = load(t, testenv.Shared(t, "families/air_taxi_hover.json")[0])
	tp.Near(t, "the air taxi", lqrLoop(t, tp.System(t, p)).DiskMargin(), 1.166, 1e-4)
}

func TestMarginsOfSeededDesigns(t *testing.T) {
	for seed := range 32 {
		if seed%7 == 6 && seed > 14 { // two large ones are enough
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			d := seededDesign(t, seed)
			checkDiskMargin(t, d)
			checkInputMargins(t, d)
		})
	}
}

func TestDiskMarginOfStiffPlants(t *testing.T) {
	for seed := range 4 {
		p := resonant(tp.Source(seed), 4, 2, 0.01, 12)
		// Each mode is damped further, in proportion to its own frequency.
		k := mat.DenseCopyOf(p.B.T())
		k.Apply(func(_, j int, x float64) float64 { return -3 * p.A.At(j, j) * x }, k)
		checkDiskMargin(t, design{p, k})
	}
}

func TestMarginsIgnoreUnits(t *testing.T) {
	for seed := range 8 {
		rng := tp.Source(seed)
		p := tp.Variant{Discrete: seed%2 == 1}.Random(rng, 4+seed/4*14, 4)
		d := detuned(t, rng, p)
		var state, perState, input, perInput []float64
		for range p.States() {
			x := math.Pow(10, 12*rng.Float64()-6)
			state, perState = append(state, x), append(perState, 1/x)
		}
		for range 4 {
			x := math.Pow(10, 8*rng.Float64()-4)
			input, perInput = append(input, x), append(perInput, 1/x)
		}
		x, perX, u, perU := tp.Diagonal(state...), tp.Diagonal(perState...), tp.Diagonal(input...), tp.Diagonal(perInput...)
		other := &lqr.Problem{A: tp.Product(x, p.A, perX), B: tp.Product(x, p.B, perU), Q: tp.Product(perX, p.Q, perX), R: tp.Product(perU, p.R, perU), Dt: p.Dt}
		sameMargins(t, design{other, tp.Product(u, d.k, perX)}.locate(t), d.locate(t), 1e-8)
	}
}

func TestMarginsInClosedForm(t *testing.T) {
	inf, degrees := math.Inf(1), 180/math.Pi
	scalar := func(a, k, dt float64) design {
		return design{&lqr.Problem{A: tp.Rows([]float64{a}), B: tp.Identity(1), Dt: dt}, tp.Rows([]float64{k})}
	}
	crossover, step := math.Sqrt((1+math.Sqrt(5))/2), 0x1p-36
	const queued = 20
	queue := design{&lqr.Problem{A: mat.NewDense(queued, queued, nil), B: mat.NewDense(queued, 1, nil), Dt: 1}, mat.NewDense(1, queued, nil)}
	for i := 1; i < queued; i++ {
		queue.p.A.Set(i-1, i, 1)
	}
	queue.p.B.Set(queued-1, 0, 1)
	queue.k.Set(0, queued-1, 0.5)
	for name, c := range map[string]struct {
		design
		alpha float64
		want  [4]float64
	}{
		"an integrator":    {scalar(0, 2, 0), 2, [4]float64{0, inf, 90, math.Pi / 4}},
		"an unstable lag":  {scalar(1, 2, 0), 2.0 / 3, [4]float64{0.5, inf, 60, math.Pi / 3 / math.Sqrt(3)}},
		"no feedback":      {scalar(-1, 0, 0), 2, [4]float64{0, inf, inf, inf}},
		"deadbeat":         {scalar(1, 1, 0.1), 2.0 / 3, [4]float64{0, 2, 60, 0.1}},
		"a pole near −1":   {scalar(0, 1-0x1p-27, 1), 1 / (0x1p27 - 0.5), [4]float64{0, 1 / (1 - 0x1p-27), inf, inf}},
		"fast sampling":    {scalar(1+step, 2*step, step), 2.0 / 3, [4]float64{0.5, 1 / step, 60, math.Pi / 3 / math.Sqrt(3)}},
		"a queue of delay": {queue, 2.0 / 3, [4]float64{0, 2, inf, inf}},
		"two integrators": {
			design{&lqr.Problem{A: tp.Rows([]float64{0, 1}, []float64{0, 0}), B: tp.Rows([]float64{0}, []float64{1})}, tp.Rows([]float64{1, 1})},
			2 / math.Sqrt(5), [4]float64{0, inf, math.Atan(crossover) * degrees, math.Atan(crossover) / crossover},
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := c.locate(t)
			tp.Near(t, "the disk margin", l.DiskMargin(), c.alpha, 1e-6)
			sameMargin(t, inputMargins(t, l)[0], lqr.InputMargin{GainDown: c.want[0], GainUp: c.want[1], PhaseDegrees: c.want[2], DelaySeconds: c.want[3]}, 1e-8)
		})
	}
}

func TestUnstableLoopsHaveNoMargins(t *testing.T) {
	p := &lqr.Problem{A: tp.Diagonal(0, -1), B: tp.Identity(2)}
	for _, l := range []*lqr.Loop{new(lqr.Loop), design{p, tp.Diagonal(-1, 1)}.locate(t), design{p, tp.Diagonal(1e-20, 1)}.locate(t)} {
		if _, err := l.InputMargins(t.Context()); !errors.Is(err, lqr.ErrUnstable) || l.DiskMargin() != 0 || l.HasDiskMargin(1e-9) {
			t.Errorf("poles %v: the disk margin is %g, and the error %v", l.Poles(), l.DiskMargin(), err)
		}
	}
}

func TestInputMarginsStopWithTheContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := seededDesign(t, 0).locate(t).InputMargins(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

// octaveMargins prints a closed loop's disk margin, and the margins of its first input. The
// function margin ignores both ends of the frequency axis, so the factors there are added.
const octaveMargins = `pkg load control; out = fopen('margins.txt', 'w');
function show(out, a, b, f, dt)
  alpha = 1/norm(ss(a, b, -f, eye(columns(b))/2, dt), inf, 1e-10);
  b = b(:,1); f = f(1,:);
  [factors, phase, ~, crossover] = margin(ss(a + b*f, b, f, 0, dt));
  ends = 0; if dt > 0, ends = [1 -1]; end
  for p = ends, factors(end+1) = 1 - 1/(f*((p*eye(rows(a)) - a)\b)); end
  fprintf(out, '%.17g %.17g %.17g %.17g\n', alpha, min([Inf factors(factors > 1)]), phase, crossover);
end
`

func TestMarginsAgreeWithOctave(t *testing.T) {
	var designs []design
	script := octaveMargins
	for seed := range 24 {
		d := seededDesign(t, seed)
		a, b, f := d.parts(t)
		text := func(m *mat.Dense) string { return fmt.Sprintf("%.17g", mat.Formatted(m, mat.FormatMATLAB())) }
		designs, script = append(designs, d), script+fmt.Sprintf("show(out, %s, %s, %s, %g);\n", text(a), text(b), text(f), d.p.Dt)
	}
	dir := testenv.WriteFiles(t, "compare.m", script+"fclose(out);\n")
	testenv.Octave(t, dir, "source compare.m")
	text, err := os.ReadFile(filepath.Join(dir, "margins.txt"))
	testenv.Must(t, err)
	var lower [3]int
	results := strings.NewReader(string(text))
	for seed, d := range designs {
		var alpha, up, lag, crossover float64
		_, err := fmt.Fscan(results, &alpha, &up, &lag, &crossover)
		testenv.Must(t, err)
		l := d.locate(t)
		tp.Near(t, fmt.Sprint("the disk margin of design ", seed), l.DiskMargin(), alpha, 1e-6)
		if d.p.States() > 8 { // margin works on polynomials, which then lose digits
			continue
		}
		// It also misses crossings, and knows neither leads nor delays, so ours may be lower.
		m := inputMargins(t, l)[0]
		for i, pair := range [][2]float64{{m.GainUp, up}, {min(m.PhaseDegrees, 180), lag}, {m.DelaySeconds, lag * math.Pi / 180 / crossover}} {
			if pair[0] > pair[1]*(1+1e-6) {
				t.Errorf("design %d has the margins %+v, and Octave finds %g", seed, m, pair[1])
			} else if pair[0] < pair[1]*(1-1e-6) {
				lower[i]++
			}
		}
	}
	if lower[0] > 2 || lower[1] > 6 || lower[2] > 6 {
		t.Errorf("the gain, phase and delay margins are below Octave's on %v designs", lower)
	}
}

package lqr_test

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

func load(t testing.TB, name string) *lqr.Problem {
	t.Helper()
	p, err := plants.Load(name)
	testenv.Must(t, err)
	return p
}

func sampled(t testing.TB, p *lqr.Problem, h float64) *lqr.System {
	t.Helper()
	d, err := lqr.Sample(p, h)
	testenv.Must(t, err)
	return tp.System(t, d)
}

func TestSampledReferenceValues(t *testing.T) {
	p := load(t, "multiagent")
	gain := tp.System(t, p).Gain()
	tp.Near(t, "LQR at 0.05", sampled(t, p, 0.05).Cost(), 124.2492961, 1e-9)
	tp.Near(t, "LQR at 0.001", sampled(t, p, 0.001).Cost(), 123.1422250, 1e-9)
	tp.Near(t, "the continuous gain at 0.05", tp.Closed(t, sampled(t, p, 0.05), gain).Cost(), 129.2264422, 1e-9)
	var loop lqr.Loop
	err := loop.Close(sampled(t, p, 0.15), gain)
	if radius, _ := loop.SpectralRadius(); err == nil || !(radius > 1 && loop.Abscissa() > 0) {
		t.Errorf("at 0.15 the continuous gain has the radius %g, and %v", radius, err)
	}
	p.N = tp.Along(p.B, -0.9, p.B)
	tp.Near(t, "LQR with N = 0.1B", tp.System(t, p).Cost(), 108.4260720, 1e-9)
}

func TestSharedSampledNewEngland(t *testing.T) {
	p := load(t, testenv.Shared(t, "plants/new_england.json")[0])
	tp.Near(t, "LQR at 0.02", sampled(t, p, 0.02).Cost(), 353.137201, 2e-9)
}

func TestFastSamplingTendsToContinuousTime(t *testing.T) {
	for _, p := range []*lqr.Problem{load(t, "multiagent"), tp.Variant{Cross: true, Descriptor: true}.Random(tp.Source(1), 8, 3)} {
		limit := tp.System(t, p)
		for h := 1e-2; h > 0.9e-6; h /= 10 {
			s := sampled(t, p, h)
			tp.Same(t, "the gain", s.Gain(), limit.Gain(), 20*h)
			tp.Near(t, "the cost", s.Cost(), limit.Cost(), 20*h*h+1e-9)
			tp.Near(t, "the margin", tp.Closed(t, s, s.Gain()).Margin(), tp.Closed(t, limit, limit.Gain()).Margin(), 20*h)
		}
	}
}

func TestSampledCostIsThatOfTheHeldLoop(t *testing.T) {
	const h, steps, periods = 0.25, 40, 200
	rng := tp.Source(2)
	p, x := tp.Variant{Cross: true}.Random(rng, 4, 2), tp.Matrix(rng, 4, 1)
	p.Sx = tp.Product(x, x.T())
	s, integral := sampled(t, p, h), 0.0
	for range periods {
		u := tp.Product(s.Gain(), tp.Along(x, -2, x))
		slope := func(x *mat.Dense) *mat.Dense { return tp.Along(tp.Product(p.A, x), 1, tp.Product(p.B, u)) }
		cost := func(x *mat.Dense) float64 {
			return tp.Inner(x, tp.Product(p.Q, x)) + tp.Inner(u, tp.Product(p.R, u)) + 2*tp.Inner(x, tp.Product(p.N, u))
		}
		for range steps { // of the classical Runge-Kutta method
			stage, next := x, x
			for i, weight := range []float64{1, 2, 2, 1} {
				k := slope(stage)
				integral += weight * h / steps / 6 * cost(stage)
				next, stage = tp.Along(next, weight*h/steps/6, k), tp.Along(x, []float64{0.5, 0.5, 1, 0}[i]*h/steps, k)
			}
			x = next
		}
	}
	tp.Near(t, "the cost", s.Cost(), integral, 1e-8)
}

func TestSamplingAStiffPlant(t *testing.T) {
	d, err := lqr.Sample(&lqr.Problem{A: tp.Diagonal(-1e12, -1), B: tp.Rows([]float64{1e12}, []float64{1})}, 1)
	testenv.Must(t, err)
	tp.Same(t, "A", d.A, tp.Diagonal(0, math.Exp(-1)), 1e-14)
	tp.Same(t, "B", d.B, tp.Rows([]float64{1}, []float64{1 - math.Exp(-1)}), 1e-14)
	tp.Near(t, "the fast weight", d.Q.At(0, 0), 0.5e-12, 1e-13)
	tp.Near(t, "the slow weight", d.Q.At(1, 1), (1-math.Exp(-2))/2, 1e-13)
	tp.System(t, d)
}

func TestSamplingDoesNotDampAnOscillator(t *testing.T) {
	p := &lqr.Problem{A: tp.Rows([]float64{0, 1, 0}, []float64{-1, 0, 0}, []float64{0, 0, -1}), B: tp.Rows([]float64{0}, []float64{0}, []float64{1})}
	for h := 1.0; h > 1e-6; h *= 0.7 {
		d, err := lqr.Sample(p, h)
		testenv.Must(t, err)
		var s lqr.System
		testenv.WantError(t, s.Reset(t.Context(), d), "B cannot reach the mode")
		if new(lqr.Loop).Close(&s, mat.NewDense(1, 3, nil)) == nil {
			t.Errorf("at %g the open loop passed as stable", h)
		}
	}
}

func TestSampleRefusals(t *testing.T) {
	one := tp.Identity(1)
	for want, c := range map[string]struct{ dt, h float64 }{
		"period is 0": {}, "period is NaN": {h: math.NaN()}, "already in discrete time": {1, 1}, "sample it faster": {h: 1e4},
	} {
		_, err := lqr.Sample(&lqr.Problem{A: one, B: one, Dt: c.dt}, c.h)
		testenv.WantError(t, err, want)
	}
}

// BenchmarkDiscreteCostAndGradient reports the time of a sampled plant over that of
// its continuous one.
func BenchmarkDiscreteCostAndGradient(b *testing.B) {
	for _, name := range []string{"multiagent", "springs:50"} {
		b.Run(name, func(b *testing.B) {
			p := load(b, name)
			systems := [2]*lqr.System{tp.System(b, p), sampled(b, p, 0.05)}
			gains := [2]*mat.Dense{tp.Along(systems[0].Gain(), 0.1, systems[0].Gain()), tp.Along(systems[1].Gain(), 0.1, systems[1].Gain())}
			var loops [2]lqr.Loop
			least := [2]time.Duration{time.Hour, time.Hour}
			for b.Loop() {
				for i, s := range systems {
					began := time.Now()
					testenv.Must(b, loops[i].Close(s, gains[i]))
					loops[i].Gradient()
					least[i] = min(least[i], time.Since(began))
				}
			}
			b.ReportMetric(float64(least[1])/float64(least[0]), "×continuous")
		})
	}
}

func TestALongPeriodIsBlamed(t *testing.T) {
	p := &lqr.Problem{A: tp.Rows([]float64{0, 1, 0}, []float64{2, -1, 1}, []float64{0, 1, -3}), B: tp.Rows([]float64{0, 0}, []float64{1, 0}, []float64{0, 1})}
	for _, period := range []float64{20, 30} {
		sampled, err := lqr.Sample(p, period)
		testenv.Must(t, err)
		_, err = lqr.NewSystem(t.Context(), sampled)
		testenv.WantError(t, err, "sample faster")
	}
}

package solvers_test

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// perturbed returns count plants around one, whose A and B differ by the relative spread.
func perturbed(rng *rand.Rand, p *lqr.Problem, count int, spread float64) (problems []*lqr.Problem) {
	vary := func(m *mat.Dense) *mat.Dense {
		var varied mat.Dense
		varied.Apply(func(_, _ int, x float64) float64 { return x * (1 + spread*rng.NormFloat64()) }, m)
		return &varied
	}
	for range count {
		own := *p
		own.A, own.B = vary(p.A), vary(p.B)
		problems = append(problems, &own)
	}
	return problems
}

// ratesOf returns the closed loop's poles as rates, by gonum alone.
func ratesOf(p *lqr.Problem, k *mat.Dense) []complex128 {
	var eigen mat.Eigen
	eigen.Factorize(tp.ClosedLoop(p, k), mat.EigenNone)
	rates := eigen.Values(nil)
	for i := range rates {
		if p.Dt > 0 {
			rates[i] = cmplx.Log(rates[i]) / complex(p.Dt, 0)
		}
	}
	return rates
}

// reached returns the least damping and decay over a family, by gonum alone.
func reached(f solvers.Family, r *solvers.Result) (damping, decay float64) {
	damping, decay = 1, math.Inf(1)
	for i, plant := range f.Plants {
		for _, s := range ratesOf(plant.Problem, r.Plants[i].K) {
			damping, decay = min(damping, -real(s)/cmplx.Abs(s)), min(decay, -real(s))
		}
	}
	return damping, decay
}

func limitedLoss(r *solvers.Result) float64 {
	if r.WorstCase {
		return r.WorstLoss()
	}
	return r.Loss()
}

// smallFamily returns two to four plants with a 2×4 gain and a budget. The seed also chooses
// the kind of design, the time domain, and limits that the best dense gain misses or barely meets.
func smallFamily(t testing.TB, seed int) (solvers.Family, solvers.Settings) {
	rng := tp.Source(seed)
	problems := perturbed(rng, tp.Random(rng, 4, 2), 2+rng.IntN(3), 0.15)
	for i := range problems {
		if seed%5 == 4 {
			var err error
			problems[i], err = lqr.Sample(problems[i], 0.3)
			testenv.Must(t, err)
		}
	}
	f, settings := familyOf(problems...), budget(sparsity.L0Ball, float64(3+rng.IntN(2)))
	f.Schedule, f.WorstCase = seed%4 >= 2, seed%2 == 1
	if free, err := f.Solve(t.Context(), nil, solvers.Settings{Goal: dense}); err == nil {
		switch damping, decay := reached(f, free); seed % 3 {
		case 1:
			settings.Limits.MinDamping = min(damping+0.3*(1-damping), 0.95)
		case 2:
			settings.Limits.MinDecay = 1.1 * decay
		}
	}
	return f, settings
}

// bestByEnumeration solves on every pattern of the budget's size by Newton's method, which
// shares no code with the search.
func bestByEnumeration(t testing.TB, f solvers.Family, settings solvers.Settings) float64 {
	const m, n = 2, 4
	least := math.Inf(1)
	type pattern struct {
		goal  sparsity.Goal
		bound float64 // the mean loss without limits
	}
	var patterns []pattern
	mean := solvers.Family{Plants: f.Plants, Schedule: f.Schedule}
	for subset := range uint(1 << (m * n)) {
		if float64(bits.OnesCount(subset)) != settings.Goal.Budget {
			continue
		}
		var entries []int
		for at := range m * n {
			if subset>>at&1 == 1 {
				entries = append(entries, at)
			}
		}
		if r, err := mean.Solve(t.Context(), nil, solvers.Settings{Goal: allowing(m, n, entries...), MaxIter: 50}); err == nil {
			patterns = append(patterns, pattern{allowing(m, n, entries...), r.Loss()})
		}
	}
	slices.SortFunc(patterns, func(x, y pattern) int { return int(math.Copysign(1, x.bound-y.bound)) })
	for _, p := range patterns {
		if p.bound < least {
			if r, err := f.Solve(t.Context(), nil, solvers.Settings{Goal: p.goal, Limits: settings.Limits, MaxIter: 50}); err == nil {
				least = min(least, limitedLoss(r))
			}
		}
	}
	return least
}

// searchFamily returns the search's design, which must be stable and meet its limits, or nil.
func searchFamily(t testing.TB, seed int, f solvers.Family, settings solvers.Settings) *solvers.Result {
	r, err := f.Solve(t.Context(), solvers.Prune{}, settings)
	if errors.Is(err, solvers.ErrInfeasible) {
		return nil
	}
	testenv.Must(t, err)
	if damping, decay := reached(f, r); damping < settings.Limits.MinDamping || !(decay > settings.Limits.MinDecay) || float64(r.Nonzeros) > settings.Goal.Budget {
		t.Errorf("seed %d: %d nonzeros, the damping %g and the decay %g, for %+v", seed, r.Nonzeros, damping, decay, settings.Limits)
	}
	return r
}

// familiesAgainstEnumeration counts the families that have a design, and those among them
// for which the search has the least loss, to 0.5%, and has converged.
func familiesAgainstEnumeration(t testing.TB, first, count int) (feasible, optimal, converged int) {
	for seed := first; seed < first+count; seed++ {
		f, settings := smallFamily(t, seed)
		r, least := searchFamily(t, seed, f, settings), bestByEnumeration(t, f, settings)
		if r == nil && math.IsInf(least, 1) {
			continue
		}
		if feasible++; r != nil && limitedLoss(r) <= 1.005*least {
			optimal++
		} else {
			t.Logf("seed %d: enumeration has the loss %g", seed, least)
		}
		if r != nil && r.Status == solvers.Converged {
			converged++
		}
	}
	return feasible, optimal, converged
}

func TestTheSearchFindsAFamilysBestPattern(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("a rate needs many families")
	}
	if feasible, optimal, converged := familiesAgainstEnumeration(t, 0, 6); feasible < 4 || optimal < feasible-1 || converged < feasible {
		t.Errorf("of %d families, %d were optimal and %d converged", feasible, optimal, converged)
	}
}

// BenchmarkFamiliesAgainstEnumeration is that test on 300 other families.
func BenchmarkFamiliesAgainstEnumeration(b *testing.B) {
	for b.Loop() {
		feasible, optimal, converged := familiesAgainstEnumeration(b, 1000, 300)
		b.ReportMetric(float64(feasible), "feasible")
		b.ReportMetric(100*float64(optimal)/float64(feasible), "%optimal")
		b.ReportMetric(100*float64(converged)/float64(feasible), "%converged")
	}
}

func TestAFamilysDesignDependsOnNeitherOrderNorCoresNorUnits(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for seed := range 4 {
		f, settings := smallFamily(t, seed)
		runtime.GOMAXPROCS(1)
		want := searchFamily(t, seed, f, settings)
		runtime.GOMAXPROCS(3)
		again, reversed, scaled := f, f, f
		reversed.Plants, scaled.Plants = slices.Clone(f.Plants), slices.Clone(f.Plants)
		slices.Reverse(reversed.Plants)
		for i := range scaled.Plants {
			scaled.Plants[i].Problem = tp.InOtherUnits(tp.Source(seed), f.Plants[i].Problem, 2)
		}
		for name, c := range map[string]struct {
			family    solvers.Family
			tolerance float64
		}{"cores": {again, 0}, "order": {reversed, 1e-7}, "units": {scaled, 1e-7}} {
			got := searchFamily(t, seed, c.family, settings)
			if (got == nil) != (want == nil) {
				t.Errorf("seed %d: with other %s, only one has a design", seed, name)
			} else if got != nil {
				tp.Near(t, fmt.Sprint("seed ", seed, ": the objective with other ", name), got.Objective, want.Objective, c.tolerance)
			}
		}
	}
}

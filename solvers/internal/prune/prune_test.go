package prune

import (
	"math"
	"math/bits"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
	"github.com/sparselqr/sparselqr/sparsity"
)

// bowl is the cost 1 + <D, RDL>, with D the distance from a gain. Its metric is its Hessian,
// so every prediction is exact, and its least value on a pattern is a linear solve.
type bowl struct {
	r, l   *mat.Dense
	traits cost.Traits
}

func newBowl(seed, m, n int) *bowl {
	rng := tp.Source(seed)
	return &bowl{tp.Definite(rng, m), tp.Definite(rng, n), cost.Traits{
		Rows: m, Cols: n, Gains: 1, Least: 1, Start: tp.Along(mat.NewDense(m, n, nil), 0.1, tp.Matrix(rng, m, n)), StartIsLeast: true, States: n, Loops: 1, Work: 5,
	}}
}

func (b *bowl) Traits() *cost.Traits           { return &b.traits }
func (b *bowl) NewPoint(cost.Point) cost.Point { return &bowlPoint{b: b} }
func (b *bowl) Shifted(float64) cost.Function  { return b }
func (*bowl) HidesModes() bool                 { return false }
func (*bowl) LQRRates() (_, _ float64)         { return 1, 1 }

// leastOn solves the normal equations for some entries.
func (b *bowl) leastOn(entries []int) float64 {
	var hessian mat.Dense
	hessian.Kronecker(b.r, b.l)
	start := mat.NewVecDense(hessian.RawMatrix().Rows, kernel.Flat(b.traits.Start))
	pull, part, right := tp.Product(&hessian, start), mat.NewDense(len(entries), len(entries), nil), mat.NewVecDense(len(entries), nil)
	for i, row := range entries {
		right.SetVec(i, pull.At(row, 0))
		for j, col := range entries {
			part.Set(i, j, hessian.At(row, col))
		}
	}
	var x mat.VecDense
	_ = x.SolveVec(part, right)
	return 1 + tp.Inner(start, pull) - mat.Dot(&x, right)
}

type bowlPoint struct {
	cost.Point // for the methods that only a plant needs
	b          *bowl
	k, slope   *mat.Dense
	value      float64
}

func (p *bowlPoint) MoveTo(_ cost.Function, k *mat.Dense) bool {
	d := tp.Along(k, -1, p.b.traits.Start)
	half := tp.Product(p.b.r, d, p.b.l)
	p.k, p.slope, p.value = mat.DenseCopyOf(k), tp.Along(half, 1, half), 1+tp.Inner(d, half)
	return true
}

func (p *bowlPoint) Gain() *mat.Dense                  { return p.k }
func (p *bowlPoint) Cost() float64                     { return p.value }
func (p *bowlPoint) CostAbove(base cost.Point) float64 { return p.value - base.Cost() }
func (p *bowlPoint) Gradient() *mat.Dense              { return p.slope }
func (p *bowlPoint) Metric() (_, _ *mat.Dense)         { return p.b.r, p.b.l }
func (*bowlPoint) Abscissa() float64                   { return -1 }
func (*bowlPoint) Speed() float64                      { return 1 }

func newSearch(t *testing.T, f cost.Function, settings Settings) *Search {
	term, err := sparsity.NewTerm(sparsity.Goal{Ball: sparsity.L0Ball}, f.Traits().Rows, f.Traits().Cols, sparsity.Blocks{})
	testenv.Must(t, err)
	return New(t.Context(), f, term, settings)
}

func finish(s *Search) *Search {
	for s.Descend(); s.Improve(); {
	}
	return s
}

// subsets returns those of size k among the numbers below n.
func subsets(n, k int) (all [][]int) {
	for set := range uint(1 << n) {
		if bits.OnesCount(set) != k {
			continue
		}
		var members []int
		for i := range n {
			if set>>i&1 == 1 {
				members = append(members, i)
			}
		}
		all = append(all, members)
	}
	return all
}

func TestTheForecastIsExactOnAQuadraticCost(t *testing.T) {
	b := newBowl(1, 2, 4)
	s := newSearch(t, b, Settings{Request: Budgets{5}, Effort: 1})
	f := s.forecastAt(s.nodes[0])
	tp.Near(t, "the rise for two entries", f.rise([]int{1, 6}), b.leastOn([]int{0, 2, 3, 4, 5, 7})-1, 1e-9)
	f.drop([]int{1, 6})
	at := b.NewPoint(nil)
	at.MoveTo(b, mat.NewDense(2, 4, f.without([]int{3})))
	tp.Near(t, "the cost after a third", at.Cost(), b.leastOn([]int{0, 2, 4, 5, 7}), 1e-9)
}

// The descent alone misses the best pattern on some of these, so the bounds must find it.
func TestBoundsFindTheBestPatternWithoutTryingAll(t *testing.T) {
	const m, n, budget = 2, 5, 4
	missedByDescent := 0
	for seed := range 20 {
		b, least := newBowl(seed, m, n), math.Inf(1)
		for _, entries := range subsets(m*n, budget) {
			least = min(least, b.leastOn(entries))
		}
		s := newSearch(t, b, Settings{Request: Budgets{budget}, Effort: 1, Enumeration: true})
		if s.Descend(); s.leastCost(budget) > least*(1+1e-6) {
			missedByDescent++
		}
		s.request.complete(s)
		tp.Near(t, "the least cost", s.Cheapest(budget).Cost, least, 1e-9)
		if all := len(subsets(m*n, budget)); !s.Enumerated(budget) || len(s.known) > all/2 {
			t.Errorf("seed %d: enumerated %t, after %d of %d patterns", seed, s.Enumerated(budget), len(s.known), all)
		}
	}
	if missedByDescent == 0 {
		t.Error("the descent alone is as good, so nothing is tested")
	}
}

func TestFullPatternsHaveNoRoomLeft(t *testing.T) {
	l := &layout{groups: []group{{weight: 2}, {weight: 1}, {weight: 1}, {weight: 3}}}
	patterns, few := l.fullPatterns(3, 10)
	want := []pattern{l.none().toggled(0, 1), l.none().toggled(0, 2), l.none().toggled(1, 2), l.none().toggled(3)}
	if slices.Sort(patterns); !few || !slices.Equal(patterns, want) {
		t.Errorf("got %q, want %q", patterns, want)
	}
	if _, few := l.fullPatterns(3, 3); few {
		t.Error("four patterns are within a limit of three")
	}
}

func TestAnswersAreAccepted(t *testing.T) {
	b := newBowl(2, 2, 4)
	free := finish(newSearch(t, b, Settings{Request: Budgets{3}, Effort: 1, Enumeration: true})).Cheapest(3)
	used := slices.IndexFunc(kernel.Flat(free.Gain()), func(x float64) bool { return x != 0 })
	avoids := func(at cost.Point) bool { return kernel.Flat(at.Gain())[used] == 0 }
	got := finish(newSearch(t, b, Settings{Request: Budgets{3}, Effort: 1, Enumeration: true, Accept: avoids})).Cheapest(3)
	if kernel.Flat(got.Gain())[used] != 0 || got.Cost <= free.Cost {
		t.Errorf("the answer costs %g, and has the entry %g", got.Cost, kernel.Flat(got.Gain())[used])
	}
}

// shrinking is a cost that falls whenever it is evaluated, so that every trial seems to improve on the last.
type shrinking struct{ *bowl }

type shrinkingPoint struct {
	*bowlPoint
	factor float64
}

func (s shrinking) NewPoint(cost.Point) cost.Point { return &shrinkingPoint{&bowlPoint{b: s.bowl}, 1} }

func (p *shrinkingPoint) MoveTo(f cost.Function, k *mat.Dense) bool {
	p.bowlPoint.MoveTo(f, k)
	p.factor *= 0.99
	p.value = 1 + p.factor*(p.value-1)
	return true
}

func TestASearchThatAlwaysImprovesEndsWithItsAllowance(t *testing.T) {
	const effort = 0.01
	b := newBowl(3, 3, 6)
	b.traits.Work = cost.Second / unitLoops
	for _, request := range []Request{Budgets{6}, CostLimit(1.001), Frontier{}} {
		s := finish(newSearch(t, shrinking{b}, Settings{Request: request, Effort: effort, Enumeration: true}))
		if units := s.work / s.unit(); units > 15+45*effort {
			t.Errorf("%T took %g units of work", request, units)
		}
	}
}

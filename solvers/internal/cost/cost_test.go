package cost

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

// twoPlants returns plants with oscillating modes, which differ in A, Q and R.
func twoPlants(t *testing.T, rng *rand.Rand, v tp.Variant, delay float64) (plants []*Plant, functions []Function) {
	first := v.Random(rng, 5, 2)
	for _, i := range []int{0, 2} {
		first.A.Set(i, i+1, first.A.At(i, i+1)+1)
		first.A.Set(i+1, i, first.A.At(i+1, i)-1)
	}
	second := *first
	second.A, second.Q, second.R = tp.Along(first.A, 0.02, tp.Matrix(rng, 5, 5)), tp.Definite(rng, 5), tp.Definite(rng, 2)
	for _, p := range []*lqr.Problem{first, &second} {
		system := tp.System(t, p)
		plant := NewPlant(system, system, nil, delay)
		plants, functions = append(plants, plant), append(functions, plant.Function)
	}
	return plants, functions
}

func pointAt(t *testing.T, f Function, k *mat.Dense) Point {
	t.Helper()
	at := f.NewPoint(nil)
	if !at.MoveTo(f, k) {
		t.Fatal("the gain is unstable")
	}
	return at
}

// checkDerivatives compares all of a function's derivatives with differences along a random direction.
func checkDerivatives(t *testing.T, rng *rand.Rand, f Function, k *mat.Dense) {
	t.Helper()
	m, n := k.Dims()
	at, v, w := pointAt(t, f, k), tp.Matrix(rng, m, n), tp.Matrix(rng, m, n)
	along := func(h float64) Point { return pointAt(t, f, tp.Along(k, h, v)) }
	tp.Near(t, "the gradient", tp.Inner(at.Gradient(), v), tp.Slope(func(h float64) float64 { return along(h).Cost() }), 1e-5)
	tp.Near(t, "the change in cost", along(1e-4).CostAbove(at), along(1e-4).Cost()-at.Cost(), 1e-6)

	product := mat.NewDense(m, n, nil)
	testenv.Must(t, at.HessianOn(product, v, nil))
	tp.Near(t, "the Hessian product", tp.Inner(product, w), tp.Slope(func(h float64) float64 { return tp.Inner(along(h).Gradient(), w) }), 1e-5)

	entries := make([]int, m*n)
	for i := range entries {
		entries[i] = i
	}
	matrix := mat.NewDense(m*n, m*n, nil)
	if MoveForHessian(at, f, k); !HessianMatrix(at, matrix, entries) {
		t.Fatal("there is no Hessian matrix")
	}
	tp.Same(t, "the Hessian matrix", tp.Product(matrix, mat.NewDense(m*n, 1, kernel.Flat(v))), mat.NewDense(m*n, 1, kernel.Flat(product)), 1e-6)
}

var variants = []tp.Variant{{}, {Discrete: true}, {Outputs: true}, {Discrete: true, Outputs: true}}

func TestTheDerivativesOfAFamily(t *testing.T) {
	for seed, v := range variants {
		t.Run(v.String(), func(t *testing.T) {
			rng := tp.Source(seed)
			_, functions := twoPlants(t, rng, v, 0)
			starts := []*mat.Dense{functions[1].Traits().Start, functions[0].Traits().Start}
			for _, f := range []Function{Common(functions, Mean), Common(functions, Worst), Schedule(functions, starts, Worst)} {
				k := f.Traits().Start
				checkDerivatives(t, rng, f, k)
				checkDerivatives(t, rng, Next(f, pointAt(t, f, k)), k)
			}
		})
	}
}

func TestTheCommonCostIsTheMeanLossOnTheScaleOfTheCosts(t *testing.T) {
	_, functions := twoPlants(t, tp.Source(1), tp.Variant{}, 0)
	a, b, k := functions[0], functions[1], functions[0].Traits().Start
	want := (a.Traits().Least + b.Traits().Least) / 2 * (1 + pointAt(t, b, k).Cost()/b.Traits().Least) / 2
	tp.Near(t, "the cost", pointAt(t, Common(functions, Mean), k).Cost(), want, 1e-12)
}

// Each barrier is finite just inside the limit that a gain reaches, and infinite just outside.
func TestBarriersStandAtTheirLimitsAndHaveTheRightDerivatives(t *testing.T) {
	const shortDelay = 1e-3 // so that every pole counts
	for seed, v := range variants {
		for _, delay := range []float64{0, shortDelay} {
			rng := tp.Source(seed)
			plants, functions := twoPlants(t, rng, v, delay)
			plant, k := plants[0], functions[0].Traits().Start
			loop := plant.Locate(k)
			var leastDamped complex128
			for _, rate := range loop.Rates() {
				if lqr.Damping(rate) == loop.LeastDamping() {
					leastDamped = rate
				}
			}
			exempt := []complex128{complex(-2/shortDelay, math.Inf(1))} // on no circle, so the barrier is on the poles
			for _, worst := range []violation{{rate: leastDamped}, {rate: leastDamped, rates: exempt}, {decay: true}} {
				with := func(factor float64) Function {
					b := plant.barrier(Limits{Damping: factor * loop.LeastDamping(), Decay: -factor * loop.Abscissa()}, worst)
					return &sum{
						parts: parts{plant.Function, b.Function}, selections: []*selection{nil, b.selection},
						shares: []float64{1, 1}, scales: []float64{1, 1 / b.least}, traits: *plant.Function.Traits(),
					}
				}
				checkDerivatives(t, rng, with(0.97), k)
				if pointAt(t, with(0.99), k); with(1.001).NewPoint(nil).MoveTo(with(1.001), k) {
					t.Errorf("%v, delay %g: a barrier lets %+v pass", v, delay, worst)
				}
			}
		}
	}
}

func TestASplitGainReachesThePlantByBothWays(t *testing.T) {
	rng := tp.Source(3)
	p := tp.Random(rng, 5, 2)
	twice, split := *p, tp.Rows([]float64{0, 0, 1, 1, 1}, []float64{1, 1, 0, 0, 0})
	twice.B, twice.R = new(mat.Dense), tp.Definite(rng, 4)
	twice.B.Augment(p.B, tp.Along(p.B, 0.1, tp.Matrix(rng, 5, 2)))
	reference, system := tp.System(t, p), tp.System(t, &twice)
	f, k := NewPlant(system, reference, split, 0).Function, reference.Gain()
	var remote, stack mat.Dense
	remote.MulElem(k, split)
	stack.Stack(tp.Along(k, -1, &remote), &remote)
	tp.Near(t, "the cost", pointAt(t, f, k).Cost(), tp.Closed(t, system, &stack).Cost(), 1e-12)
	checkDerivatives(t, rng, f, k)
}

func TestOnlyPolesThatOutlastTheDelayCount(t *testing.T) {
	plant := &Plant{delay: 0.1}
	if slow, fast := plant.Damping(-9+100i), plant.Damping(-11+100i); math.Abs(slow-0.0896) > 1e-4 || fast != 1 {
		t.Errorf("the damping ratios are %g and %g", slow, fast)
	}
}

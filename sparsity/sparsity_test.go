package sparsity_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/sparsity"
)

var unequal = sparsity.Blocks{Rows: []int{1, 2}, Cols: []int{2, 1}}

// randomTerm lays a goal over a 3×3 gain, with block weights drawn from choices.
func randomTerm(t *testing.T, rng *rand.Rand, goal sparsity.Goal, choices ...float64) *sparsity.Term {
	t.Helper()
	goal.Weights = mat.NewDense(2, 2, nil)
	goal.Weights.Apply(func(int, int, float64) float64 { return choices[rng.IntN(len(choices))] }, goal.Weights)
	term, err := sparsity.NewTerm(goal, 3, 3, unequal)
	testenv.Must(t, err)
	return term
}

func block(k *mat.Dense, g sparsity.Group) *mat.Dense {
	return k.Slice(g.Row, g.Row+g.Rows, g.Col, g.Col+g.Cols).(*mat.Dense)
}

func halfSquare(x, y *mat.Dense) float64 { d := tp.Along(x, -1, y); return tp.Inner(d, d) / 2 }

func prox(term *sparsity.Term, k *mat.Dense, a float64) *mat.Dense {
	x := mat.NewDense(3, 3, nil)
	term.Prox(x, k, a)
	return x
}

// TestProxAgainstAGrid searches each group's ray, on which the minimiser lies.
func TestProxAgainstAGrid(t *testing.T) {
	same, count := func(x float64) float64 { return x }, func(x float64) float64 { return math.Ceil(min(x, 1)) }
	log := func(x float64) float64 { return math.Log(1 + x/1e-3) }
	for name, measure := range map[sparsity.PenaltyName]func(float64) float64{
		sparsity.L1: same, sparsity.Block: same, sparsity.WeightedL1: same, sparsity.WeightedBlock: same,
		sparsity.Card: count, sparsity.BlockCard: count, sparsity.Log: log, sparsity.BlockLog: log,
	} {
		for seed := range 60 {
			rng := tp.Source(seed)
			term := randomTerm(t, rng, sparsity.Goal{Penalty: name}, 0, 1, 2.5, math.Inf(1))
			if term.Goal().Reweights != 0 {
				term = term.Reweighted(tp.Matrix(rng, 3, 3))
			}
			k, a := tp.Matrix(rng, 3, 3), math.Pow(10, -3*rng.Float64())
			least := 0.0
			for _, g := range term.Groups() {
				size := block(k, g).Norm(2)
				best := size * size / 2
				for i := 1; i <= 2000; i++ {
					y := size * float64(i) / 2000
					best = min(best, (y-size)*(y-size)/2+a*g.Weight*measure(y))
				}
				least += best
			}
			x := prox(term, k, a)
			if got := halfSquare(x, k) + a*term.Value(x); !(got <= least+1e-12 && got > least-1e-4) {
				t.Fatalf("%s, seed %d: the step scores %g and the grid %g", name, seed, got, least)
			}
		}
	}
}

func TestCountingBallsAgainstAllSubsets(t *testing.T) {
	for _, ball := range []sparsity.BallName{sparsity.L0Ball, sparsity.BlockL0Ball} {
		for seed := range 40 {
			rng := tp.Source(seed)
			budget := float64(rng.IntN(5))
			term, k := randomTerm(t, rng, sparsity.Goal{Ball: ball, Budget: budget}, 0, 1, 1, 1, math.Inf(1)), tp.Matrix(rng, 3, 3)
			least := math.Inf(1)
			for subset := range 1 << len(term.Groups()) {
				used, lost := 0.0, 0.0
				for i, g := range term.Groups() {
					if subset>>i&1 == 1 {
						used += g.Weight
					} else {
						lost += tp.Inner(block(k, g), block(k, g)) / 2
					}
				}
				if used <= budget {
					least = min(least, lost)
				}
			}
			if x := prox(term, k, 0); term.Value(x) > budget || math.Abs(halfSquare(x, k)-least) > 1e-12 {
				t.Fatalf("%s, seed %d: uses %g of %g and scores %g against %g", ball, seed, term.Value(x), budget, halfSquare(x, k), least)
			}
		}
	}
}

func TestNormBallsAgainstBisection(t *testing.T) {
	for _, ball := range []sparsity.BallName{sparsity.L1Ball, sparsity.BlockBall} {
		for seed := range 100 {
			rng := tp.Source(seed)
			budget := float64(rng.IntN(12))
			term, k := randomTerm(t, rng, sparsity.Goal{Ball: ball, Budget: budget}, 0, 1, 2.5, math.Inf(1)), tp.Matrix(rng, 3, 3)
			want, low, high := mat.NewDense(3, 3, nil), 0.0, 100.0
			for range 80 {
				lambda := (low + high) / 2
				for _, g := range term.Groups() {
					block(want, g).Scale(max(1-lambda*g.Weight/block(k, g).Norm(2), 0), block(k, g))
				}
				if term.Value(want) > budget {
					low = lambda
				} else {
					high = lambda
				}
			}
			x := prox(term, k, 0)
			if term.Value(x) > budget || !mat.EqualApprox(x, want, 1e-12) {
				t.Fatalf("%s, seed %d: uses %g of %g, and is off by %g", ball, seed, term.Value(x), budget, tp.Error(x, want))
			}
		}
	}
}

func TestTiesGoColumnByColumn(t *testing.T) {
	term, err := sparsity.NewTerm(sparsity.Goal{Ball: sparsity.L0Ball, Budget: 2}, 2, 2, sparsity.Blocks{})
	testenv.Must(t, err)
	k := tp.Rows([]float64{1, 1 + 1e-15}, []float64{-1, 1})
	if term.Prox(k, k, 0); !slices.Equal(k.RawMatrix().Data, []float64{1, 0, -1, 0}) {
		t.Error(k.RawMatrix().Data)
	}
}

// TestResidual uses that prox(k) is stationary for the gradient prox(k) − k.
func TestResidual(t *testing.T) {
	unit := func(int, int) float64 { return 1 }
	for _, goal := range []sparsity.Goal{
		{Penalty: sparsity.L1, Gamma: 0.3}, {Penalty: sparsity.Block, Gamma: 0.3}, {Penalty: sparsity.Card, Gamma: 0.3},
		{Penalty: sparsity.BlockLog, Gamma: 0.03}, {Ball: sparsity.L0Ball, Budget: 3}, {Ball: sparsity.BlockBall, Budget: 2},
	} {
		for seed := range 20 {
			rng := tp.Source(seed)
			term, k := randomTerm(t, rng, goal, 0, 1, 1, math.Inf(1)), tp.Matrix(rng, 3, 3)
			x := prox(term, k, goal.Gamma)
			if v := term.Residual(x, tp.Along(x, -1, k), unit); !(v < 1e-7) {
				t.Errorf("%v, seed %d: %g at a stationary point", term, seed, v)
			}
			if v := term.Residual(x, tp.Matrix(rng, 3, 3), unit); x.Norm(2) > 0 && !(v > 1e-3) {
				t.Errorf("%v, seed %d: %g at a random gradient", term, seed, v)
			}
		}
	}
	term, err := sparsity.NewTerm(sparsity.Goal{Gamma: 2}, 1, 2, sparsity.Blocks{})
	testenv.Must(t, err)
	tp.Near(t, "on the support", term.Residual(tp.Rows([]float64{-1, 0}), tp.Rows([]float64{2.5, 1}), nil), 0.25, 0)
	tp.Near(t, "off the support", term.Residual(tp.Rows([]float64{-1, 0}), tp.Rows([]float64{2, -4}), nil), 1, 0)
}

func TestFreeDiagonalAndLinks(t *testing.T) {
	term, err := sparsity.NewTerm(sparsity.Goal{FreeDiagonal: true}, 3, 3, unequal)
	testenv.Must(t, err)
	k := tp.Rows([]float64{1, 1, 0}, []float64{3, 0, 1}, []float64{0, -4, 1})
	if links, blocks := term.Links(k); term.Value(k) != 7 || links != 1 || blocks != 3 || sparsity.Nonzeros(k) != 6 {
		t.Errorf("G=%g, %d links, %d blocks", term.Value(k), links, blocks)
	}
}

func TestInvalidGoals(t *testing.T) {
	for want, goal := range map[string]sparsity.Goal{
		"unknown penalty": {Penalty: "l2"},
		"unknown ball":    {Ball: "l2"},
		"drop the other":  {Penalty: sparsity.L1, Ball: sparsity.L0Ball},
		"needs a ball":    {Budget: 3},
		"not negative":    {Gamma: -1},
		"NaN; give":       {Ball: sparsity.L0Ball, Budget: math.NaN()},
		"needs blocks":    {Penalty: sparsity.Block},
		"add up to 3":     {Blocks: sparsity.Blocks{Rows: []int{2, 2}, Cols: []int{3}}},
		"weights are 1×1": {Weights: tp.Diagonal(1)},
		"negative or NaN": {Weights: tp.Diagonal(1, -1, 1)},
		"differ inside":   {Penalty: sparsity.Block, Blocks: unequal, Weights: tp.Diagonal(1, 1, 1)},
		"as many input":   {FreeDiagonal: true, Blocks: sparsity.Blocks{Rows: []int{3}, Cols: []int{1, 2}}},
	} {
		_, err := sparsity.NewTerm(goal, 3, 3, sparsity.Blocks{})
		testenv.WantError(t, err, want)
	}
	_, err := sparsity.Uniform(10, 15, 3, 3)
	testenv.WantError(t, err, "do not tile", "divide 10 and 15")
}

func TestGoalSurvivesJSON(t *testing.T) {
	goal := sparsity.Goal{Penalty: sparsity.Block, Gamma: 0.1, Blocks: unequal, FreeDiagonal: true, Weights: tp.Diagonal(math.Inf(1), 1./3)}
	text, err := json.Marshal(goal)
	testenv.Must(t, err)
	var back sparsity.Goal
	testenv.Must(t, json.Unmarshal(text, &back))
	if back.Penalty != goal.Penalty || back.Gamma != 0.1 || !back.FreeDiagonal || !slices.Equal(back.Blocks.Cols, unequal.Cols) || !mat.Equal(back.Weights, goal.Weights) {
		t.Errorf("%s came back as %+v", text, back)
	}
}

package adaptive_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/sparsity"
)

// model is a random step of m×n, whose L has eigenvalues over that many decades.
type model struct {
	m, n            int
	decades         float64
	blocks, coupled bool
}

func (c model) make(t *testing.T, seed int) (*sparsity.Term, adaptive.Inputs) {
	rng := tp.Source(seed)
	root := tp.Matrix(rng, c.n, c.n)
	root.Apply(func(i, _ int, x float64) float64 { return x * math.Pow(10, -c.decades/2*float64(i)/float64(c.n)) }, root)
	l, r := tp.Product(root.T(), root), tp.Definite(rng, c.m)
	if c.decades == 0 {
		l = tp.Definite(rng, c.n)
	}
	r.Apply(func(i, j int, x float64) float64 {
		switch {
		case i == j:
			return x + 1
		case c.coupled:
			return x
		}
		return 0
	}, r)
	goal := sparsity.Goal{Penalty: sparsity.L1, Gamma: 1, Weights: mat.NewDense(c.m/2, c.n/3, nil)}
	if c.blocks {
		goal.Penalty = sparsity.Block
	}
	goal.Weights.Apply(func(int, int, float64) float64 { return 0.5 + rng.Float64() }, goal.Weights)
	goal.Weights.Set(0, 0, 0)
	goal.Weights.Set(1, 1, math.Inf(1))
	blocks, _ := sparsity.Uniform(c.m, c.n, 2, 3)
	term, err := sparsity.NewTerm(goal, c.m, c.n, blocks)
	testenv.Must(t, err)
	gain := func() kernel.Mat { return kernel.Of(tp.Matrix(rng, c.m, c.n)) }
	return term, adaptive.Inputs{
		K: gain(), V: gain(), Gradient: kernel.Of(tp.Product(tp.Matrix(rng, c.m, c.n), l)), R: kernel.Of(r), L: kernel.Of(l),
		Length: 0.7, Threshold: math.Pow(10, -c.decades/2),
	}
}

func solve(term *sparsity.Term, in adaptive.Inputs) *mat.Dense {
	x := in.K.Dense()
	new(adaptive.Step).Solve(kernel.Of(x), adaptive.Groups(term.Groups()), in)
	return x
}

func models(decades ...float64) (all []model) {
	for _, d := range decades {
		for i := range 4 {
			all = append(all, model{4, 18, d, i&1 != 0, i&2 != 0})
		}
	}
	return append(all, model{16, 45, 0, false, true}, model{16, 45, 0, true, true}) // too large to solve as one
}

func TestStepIsStationary(t *testing.T) {
	for _, c := range models(0, 4, 8) {
		for seed := range 5 {
			term, in := c.make(t, seed)
			x := solve(term, in)
			slope := tp.Along(tp.Product(in.R.Dense(), tp.Along(x, -1, in.V.Dense()), in.L.Dense()), in.Length/2, in.Gradient.Dense())
			slope.Scale(2/in.Threshold, slope)
			if miss := term.Residual(x, slope, func(int, int) float64 { return 1 }); !(miss < 1e-3) || !term.Admits(x) {
				t.Errorf("%+v, seed %d: the residual is %g", c, seed, miss)
			}
		}
	}
}

func TestStepIgnoresUnits(t *testing.T) {
	for _, coupled := range []bool{false, true} {
		c := model{4, 18, 4, false, coupled}
		term, in := c.make(t, 1)
		rng := tp.Source(2)
		units := func(n int) (d, inverse *mat.Dense) {
			d, inverse = tp.Identity(n), tp.Identity(n)
			for i := range n {
				d.Set(i, i, math.Pow(10, 8*rng.Float64()-4))
				inverse.Set(i, i, 1/d.At(i, i))
			}
			return d, inverse
		}
		u, uInverse := units(c.m)
		v, vInverse := units(c.n)
		weights := mat.NewDense(c.m, c.n, nil)
		weights.Apply(func(i, j int, _ float64) float64 { return term.Weight(i, j) * u.At(i, i) * v.At(j, j) }, weights)
		scaledTerm, err := sparsity.NewTerm(sparsity.Goal{Weights: weights}, c.m, c.n, sparsity.Blocks{})
		testenv.Must(t, err)
		between := func(a *mat.Dense, x kernel.Mat, b *mat.Dense) kernel.Mat {
			return kernel.Of(tp.Product(a, x.Dense(), b))
		}
		scaled := in
		scaled.K, scaled.V, scaled.Gradient = between(uInverse, in.K, vInverse), between(uInverse, in.V, vInverse), between(u, in.Gradient, v)
		scaled.R, scaled.L = between(u, in.R, u), between(v, in.L, v)
		tp.Same(t, "the step in other units", tp.Product(u, solve(scaledTerm, scaled), v), solve(term, in), 1e-8)
	}
}

func TestBackwardMatchesFiniteDifferences(t *testing.T) {
	for _, c := range models(0, 2) {
		term, in := c.make(t, 3)
		rng := tp.Source(4)
		dx, d := tp.Matrix(rng, c.m, c.n), new(adaptive.Inputs)
		new(adaptive.Step).Backward(d, kernel.Of(solve(term, in)), kernel.Of(dx), adaptive.Groups(term.Groups()), in)
		check := func(name string, got float64, change func(*adaptive.Inputs, float64)) {
			const h = 1e-5
			above, below := in, in
			change(&above, h)
			change(&below, -h)
			tp.Near(t, fmt.Sprintf("%+v: the slope for %s", c, name), got, tp.Inner(dx, tp.Along(solve(term, above), -1, solve(term, below)))/(2*h), 1e-3)
		}
		check("t", d.Length, func(in *adaptive.Inputs, h float64) { in.Length += h })
		check("θ", d.Threshold, func(in *adaptive.Inputs, h float64) { in.Threshold += h })
		for i, name := range []string{"V", "∇J", "R", "L"} {
			field := func(in *adaptive.Inputs) *kernel.Mat { return []*kernel.Mat{&in.V, &in.Gradient, &in.R, &in.L}[i] }
			at := field(&in)
			v := tp.Matrix(rng, at.Rows, at.Cols)
			if at.Rows == at.Cols {
				v = tp.Definite(rng, at.Rows)
			}
			check(name, tp.Inner(field(d).Dense(), v), func(in *adaptive.Inputs, h float64) { *field(in) = kernel.Of(tp.Along(at.Dense(), h, v)) })
		}
	}
}

// The first two models' supports are too large for each subproblem to keep its factor: from the
// start, or only once they have grown from nothing.
func TestContinueIsSolveFromTheLastX(t *testing.T) {
	adaptive.LimitKeptFactors(t, 200<<10)
	large := model{m: 36, n: 60, decades: 6}
	for i, c := range append([]model{large, large}, models(0, 4)...) {
		term, in := c.make(t, 1)
		if c == large {
			in.Threshold = 1e-6
		}
		if i == 0 {
			clear(in.K.Data)
		}
		var step adaptive.Step
		x := kernel.New(c.m, c.n)
		step.Solve(x, adaptive.Groups(term.Groups()), in)
		in.K, in.Length, in.Threshold = kernel.Of(x.Dense()), 0.1, 0.2*in.Threshold
		in.V = in.K
		step.Continue(x, in)
		tp.Same(t, fmt.Sprintf("%+v", c), x.Dense(), solve(term, in), 1e-5)
	}
}

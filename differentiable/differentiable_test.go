package differentiable_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"

	diff "github.com/sparselqr/sparselqr/differentiable"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// setting is a graph in which every matrix of a problem is a variable.
type setting struct {
	g         *G.ExprGraph
	rng       *rand.Rand
	plant     diff.Plant
	system    *lqr.System
	variables G.Nodes
}

func newSetting(t *testing.T, rng *rand.Rand, p *lqr.Problem, sample float64) *setting {
	t.Helper()
	s := &setting{g: G.NewGraph(), rng: rng}
	s.plant = diff.Plant{
		Fixed: &lqr.Problem{Dt: p.Dt, InputBlocks: p.InputBlocks, StateBlocks: p.StateBlocks}, Sample: sample,
		A: s.variable(p.A), B: s.variable(p.B), Q: s.variable(p.Q), R: s.variable(p.R),
		Sx: s.variable(p.Sx), N: s.variable(p.N), E: s.variable(p.E), C: s.variable(p.C),
	}
	if sample != 0 {
		var err error
		if p, err = lqr.Sample(p, sample); err != nil {
			t.Fatal(err)
		}
	}
	s.system = tp.System(t, p)
	return s
}

func (s *setting) variable(m *mat.Dense) *G.Node {
	if m == nil {
		return nil
	}
	s.variables = append(s.variables, diff.Matrix(s.g, m))
	return s.variables[len(s.variables)-1]
}

// check compares the gradient of a random linear function of a node with finite
// differences, along a random direction in each variable. It returns the node's value.
func (s *setting) check(t *testing.T, node *G.Node) *mat.Dense {
	t.Helper()
	var loss *G.Node
	if node.IsScalar() {
		loss = G.Must(G.Mul(node, diff.Scalar(s.g, -0.7)))
	} else {
		loss = G.Must(G.Sum(G.Must(G.HadamardProd(node, diff.Matrix(s.g, tp.Matrix(s.rng, node.Shape()[0], node.Shape()[1]))))))
	}
	f, err := diff.NewFunction(loss, s.variables...)
	if err != nil {
		t.Fatal(err)
	}
	x := mat.NewDense(1, len(f.Start()), f.Start())
	gradient, first := mat.NewDense(1, len(f.Start()), nil), 0
	f.Gradient(gradient.RawRowView(0), f.Start())
	for i, variable := range s.variables {
		v := mat.NewDense(1, len(f.Start()), nil)
		for range max(variable.Shape().TotalSize(), 1) {
			v.Set(0, first, s.rng.NormFloat64())
			first++
		}
		want := tp.Slope(func(h float64) float64 { return f.Value(tp.Along(x, h, v).RawRowView(0)) })
		if got := tp.Inner(gradient, v); !(math.Abs(got-want) <= 1e-5*(math.Abs(want)+0.1)) {
			t.Errorf("the slope in variable %d is %.9g, want %.9g (%v)", i, got, want, f.Err())
		}
	}
	value, err := f.At(f.Start(), node)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// eachKind runs a test on a plant of each variant, on sampled ones, and on one with a single input.
func eachKind(t *testing.T, test func(t *testing.T, fresh func() *setting)) {
	t.Helper()
	run := func(seed int, v tp.Variant, inputs []int, sample float64) {
		t.Run(fmt.Sprint(v, inputs, sample), func(t *testing.T) {
			test(t, func() *setting {
				rng := tp.Source(seed)
				p := v.Random(rng, 4, inputs[0]+inputs[1])
				if p.InputBlocks, p.StateBlocks = inputs, []int{2, 2}; v.Outputs {
					p.C = mat.DenseCopyOf(p.C.Slice(0, 4, 0, 4)) // without the redundant sensor
				}
				return newSetting(t, rng, p, sample)
			})
		})
	}
	for seed, v := range tp.Variants() {
		if v.Cross == v.Descriptor { // package lqr tests every combination
			run(seed, v, []int{2, 1}, 0)
		}
	}
	run(20, tp.Variant{Cross: true, Outputs: true, Descriptor: true}, []int{1, 1}, 0.2)
	run(21, tp.Variant{}, []int{0, 1}, 0)
}

func TestCostGradientAndLQR(t *testing.T) {
	eachKind(t, func(t *testing.T, fresh func() *setting) {
		s := fresh()
		m, n := s.system.Dims()
		k := tp.Along(s.system.Start(), 0.01, tp.Matrix(s.rng, m, n))
		loop := tp.Closed(t, s.system, k)
		tp.Near(t, "J", s.check(t, G.Must(s.plant.Cost(s.variable(k)))).At(0, 0), loop.Cost(), 1e-12)
		s = fresh()
		tp.Same(t, "∇J", s.check(t, G.Must(s.plant.Gradient(s.variable(k)))), loop.Gradient(), 1e-9)
		s = fresh()
		tp.Same(t, "LQR", s.check(t, G.Must(s.plant.LQR())), s.system.Gain(), 1e-12)
	})
}

func TestSparse(t *testing.T) {
	for _, name := range []sparsity.PenaltyName{sparsity.L1, sparsity.Block} {
		zeros := 0
		eachKind(t, func(t *testing.T, fresh func() *setting) {
			s := fresh()
			m, n := s.system.Dims()
			goal := sparsity.Goal{Penalty: name, Gamma: 0.05 * s.system.Cost(), FreeDiagonal: m == 3, Weights: mat.NewDense(m, n, nil)}
			if name == sparsity.Block {
				goal.Weights = mat.NewDense(2, 2, nil)
			}
			goal.Weights.Apply(func(int, int, float64) float64 { return 0.2 + 3*s.rng.Float64() }, goal.Weights)
			penalty := diff.Penalty{Fixed: sparsity.Goal{Penalty: name, FreeDiagonal: goal.FreeDiagonal}, Weights: s.variable(goal.Weights), Gamma: diff.Scalar(s.g, goal.Gamma)}
			s.variables = append(s.variables, penalty.Gamma)
			k := s.check(t, G.Must(s.plant.Sparse(t.Context(), penalty)))
			want, err := solvers.SolveSystem(t.Context(), s.system, nil, solvers.Settings{Goal: goal})
			if err != nil {
				t.Fatal(err)
			}
			tp.Same(t, "the gain", k, want.K, 1e-4)
			zeros += m*n - sparsity.Nonzeros(k)
		})
		if zeros < 5 {
			t.Errorf("the gains under %s have only %d zeros in all, which tests too little", name, zeros)
		}
	}
}

// The gain of a decoupled plant has exact zeros, which a coupling moves unless they are forbidden.
func TestAFreeEntryAtZeroMoves(t *testing.T) {
	s := newSetting(t, tp.Source(1), &lqr.Problem{A: tp.Diagonal(1, -2), B: tp.Identity(2)}, 0)
	goal := sparsity.Goal{Gamma: 0.1, Weights: tp.Rows([]float64{1, 0}, []float64{math.Inf(1), 1})}
	if k := s.check(t, G.Must(s.plant.Sparse(t.Context(), diff.Penalty{Fixed: goal}))); k.At(0, 1) != 0 {
		t.Errorf("the free entry is %g, so the test shows nothing", k.At(0, 1))
	}
}

func TestAZeroGammaIsNotTheDefault(t *testing.T) {
	g, p := G.NewGraph(), tp.Random(tp.Source(1), 3, 2)
	gamma := diff.Scalar(g, 0)
	k := G.Must(diff.Plant{Fixed: p}.Sparse(t.Context(), diff.Penalty{Gamma: gamma}))
	f, err := diff.NewFunction(G.Must(G.Sum(k)), gamma)
	if err != nil {
		t.Fatal(err)
	}
	tp.Near(t, "the sum of the gain", f.Value(f.Start()), mat.Sum(tp.System(t, p).Gain()), 1e-9)
}

func TestRunsFailRatherThanMislead(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	sparse := func(ctx context.Context, goal sparsity.Goal) func(*setting) (*G.Node, error) {
		return func(s *setting) (*G.Node, error) { return s.plant.Sparse(ctx, diff.Penalty{Fixed: goal}) }
	}
	unstable := &lqr.Problem{A: tp.Diagonal(1, 2), B: tp.Identity(2)}
	// The cost does not see the second mode, so the penalty drives it to the boundary.
	hidden := &lqr.Problem{A: unstable.A, B: unstable.B, Sx: tp.Diagonal(1, 0)}
	redundant := &lqr.Problem{A: tp.Diagonal(1), B: tp.Diagonal(1), C: tp.Rows([]float64{1}, []float64{1})}
	for _, c := range []struct {
		p    *lqr.Problem
		op   func(*setting) (*G.Node, error)
		is   error
		says string
	}{
		{unstable, func(s *setting) (*G.Node, error) { return s.plant.Gradient(diff.Matrix(s.g, tp.Identity(2))) }, lqr.ErrUnstable, "Gradient: "},
		{unstable, sparse(t.Context(), sparsity.Goal{Weights: tp.Rows([]float64{0, 0}, []float64{math.Inf(1), math.Inf(1)})}), solvers.ErrInfeasible, "Sparse: "},
		{unstable, sparse(cancelled, sparsity.Goal{}), context.Canceled, ""},
		{hidden, sparse(t.Context(), sparsity.Goal{}), diff.ErrNotConverged, "residual"},
		{redundant, sparse(t.Context(), sparsity.Goal{}), nil, "isolated"},
	} {
		s := newSetting(t, nil, c.p, 0)
		_, err := diff.NewFunction(G.Must(G.Sum(G.Must(c.op(s)))), s.variables...)
		if err == nil || c.is != nil && !errors.Is(err, c.is) || !strings.Contains(err.Error(), c.says) || strings.Contains(err.Error(), "instruction") {
			t.Errorf("got %v, want %v with %q", err, c.is, c.says)
		}
	}
}

func TestAFunctionRecoversFromAFailedRun(t *testing.T) {
	g := G.NewGraph()
	b := diff.Matrix(g, tp.Diagonal(1))
	plant := diff.Plant{Fixed: &lqr.Problem{A: tp.Diagonal(0)}, B: b}
	cost := G.Must(plant.Cost(G.Must(plant.LQR()))) // 1/|b|
	f, err := diff.NewFunction(cost, b)
	if err != nil {
		t.Fatal(err)
	}
	gradient := []float64{0}
	if f.Gradient(gradient, []float64{0}); !math.IsInf(f.Value([]float64{0}), 1) || !math.IsNaN(gradient[0]) || !errors.Is(f.Err(), lqr.ErrNoSolution) {
		t.Errorf("without an input, the gradient is %g and the error %v", gradient, f.Err())
	}
	if _, err := f.At([]float64{1, 2}, b); err == nil {
		t.Error("a point of the wrong length passed")
	}
	f.Gradient(gradient, []float64{2})
	tp.Near(t, "the cost", f.Value([]float64{2}), 0.5, 1e-12)
	tp.Near(t, "its slope", gradient[0], -0.25, 1e-12)
	if _, err := diff.NewFunction(G.Must(G.Square(cost)), b); err == nil {
		t.Error("a graph was differentiated twice")
	}
}

func TestBadGraphsAreRefused(t *testing.T) {
	g, p := G.NewGraph(), tp.Random(tp.Source(1), 3, 2)
	a, k := diff.Matrix(g, p.A), diff.Matrix(g, p.B.T())
	plant := diff.Plant{Fixed: p, A: a}
	sparse := func(penalty diff.Penalty) error { return errorOf(plant.Sparse(t.Context(), penalty)) }
	for want, err := range map[string]error{
		"needs both A and B":  errorOf(diff.Plant{A: a}.LQR()),
		"R has the shape":     errorOf(diff.Plant{Fixed: p, R: a}.LQR()),
		"give a matrix":       errorOf(diff.Plant{Fixed: p, Q: diff.Scalar(g, 1)}.LQR()),
		"one or more":         errorOf(diff.Plant{Fixed: p}.LQR()),
		"of one graph":        errorOf(plant.Cost(diff.Matrix(G.NewGraph(), p.B.T()))),
		"a node of (2, 3)":    errorOf(plant.Gradient(nil)),
		"give a scalar":       sparse(diff.Penalty{Gamma: a}),
		"needs (2, 3)":        sparse(diff.Penalty{Weights: a}),
		"not differentiated":  sparse(diff.Penalty{Fixed: sparsity.Entries.Goal(3)}),
		"a scalar loss":       errorOf(diff.NewFunction(a, a)),
		"that is not nil":     errorOf(diff.NewFunction(G.Must(G.Sum(a)), diff.Matrix(g, p.E))),
		"variable 2":          errorOf(diff.NewFunction(G.Must(G.Sum(a)), a, G.Must(G.Exp(a)))),
		"it depends on each:": errorOf(diff.NewFunction(G.Must(G.Sum(a)), k)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnOperationOfOnesOwn(t *testing.T) {
	x := diff.Matrix(G.NewGraph(), tp.Rows([]float64{2, 3}))
	product := ops.Operation{
		Name:    "product",
		Forward: func(out []float64, in [][]float64) error { out[0] = in[0][0] * in[0][1]; return nil },
	}
	testenv.WantError(t, errorOf(product.Apply(x)), "incomplete")
	product.Backward = func(dIn [][]float64, dOut, out []float64, in [][]float64) error {
		dIn[0][0], dIn[0][1] = dOut[0]*out[0]/in[0][0], dOut[0]*out[0]/in[0][1]
		return nil
	}
	f, err := diff.NewFunction(G.Must(G.Square(G.Must(product.Apply(x)))), x)
	testenv.Must(t, err)
	gradient := make([]float64, 2)
	f.Gradient(gradient, f.Start())
	tp.Same(t, "the gradient", tp.Rows(gradient), tp.Rows([]float64{36, 24}), 1e-15)
}

func errorOf[T any](_ T, err error) error { return err }

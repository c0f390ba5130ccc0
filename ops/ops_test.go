package ops_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/sparsity"
)

// input is a graph's input: a scalar if it has no shape.
type input struct {
	shape []int
	data  []float64
}

func (in input) node(g *G.ExprGraph, name string) *G.Node {
	if in.shape == nil {
		return G.NewScalar(g, tensor.Float64, G.WithName(name), G.WithValue(in.data[0]))
	}
	value := tensor.New(tensor.WithShape(in.shape...), tensor.WithBacking(slices.Clone(in.data)))
	return G.NewTensor(g, tensor.Float64, len(in.shape), G.WithShape(in.shape...), G.WithName(name), G.WithValue(value))
}

func numbers(v G.Value) []float64 {
	if x, ok := v.(*G.F64); ok {
		return []float64{float64(*x)}
	}
	return v.(*tensor.Dense).Float64s()
}

// evaluate returns a fixed random combination of build's output, and its gradients.
func evaluate(t *testing.T, build func(G.Nodes) *G.Node, inputs []input, differentiate int) (float64, [][]float64) {
	t.Helper()
	g, nodes := G.NewGraph(), G.Nodes{}
	for i, in := range inputs {
		nodes = append(nodes, in.node(g, fmt.Sprint("in", i)))
	}
	loss := build(nodes)
	if shape := loss.Shape(); len(shape) > 0 {
		mix := input{shape, tp.Matrix(tp.Source(9), 1, shape.TotalSize()).RawRowView(0)}
		loss = G.Must(G.Sum(G.Must(G.HadamardProd(loss, mix.node(g, "mix")))))
	}
	values := make([]G.Value, differentiate+1)
	if differentiate > 0 {
		gradients, err := G.Grad(loss, nodes[:differentiate]...)
		testenv.Must(t, err)
		for i, gradient := range gradients {
			G.Read(gradient, &values[i+1])
		}
	}
	G.Read(loss, &values[0])
	testenv.Must(t, G.NewTapeMachine(g).RunAll())
	var gradients [][]float64
	for _, v := range values[1:] {
		gradients = append(gradients, numbers(v))
	}
	return numbers(values[0])[0], gradients
}

// checkGradients compares the first few inputs' gradients with finite differences.
func checkGradients(t *testing.T, build func(G.Nodes) *G.Node, inputs []input, count int) {
	t.Helper()
	_, gradients := evaluate(t, build, inputs, count)
	for i, gradient := range gradients {
		x := mat.NewDense(1, len(inputs[i].data), inputs[i].data)
		v := tp.Matrix(tp.Source(20+i), 1, len(gradient))
		want := tp.Slope(func(h float64) float64 {
			moved := slices.Clone(inputs)
			moved[i].data = tp.Along(x, h, v).RawRowView(0)
			value, _ := evaluate(t, build, moved, 0)
			return value
		})
		if want == 0 {
			t.Errorf("input %d has no effect, so nothing is tested", i)
		}
		tp.Near(t, fmt.Sprint("the slope for input ", i), tp.Inner(mat.NewDense(1, len(gradient), gradient), v), want, 1e-6)
	}
}

const samples, m, n = 3, 3, 5

// fixture returns plants, and stable gains for them.
func fixture(t *testing.T, seed int) (systems []*lqr.System, gains input) {
	gains.shape = []int{samples, m, n}
	for i := range samples {
		s := tp.System(t, tp.Random(tp.Source(i), n, m))
		systems = append(systems, s)
		gains.data = append(gains.data, tp.Along(s.Gain(), 0.03, tp.Matrix(tp.Source(10*seed+i), m, n)).RawMatrix().Data...)
	}
	return systems, gains
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	systems, k := fixture(t, 1)
	_, other := fixture(t, 2)
	_, partlyUnstable := fixture(t, 3)
	for j := range m * n {
		partlyUnstable.data[m*n+j] *= -20
	}
	_, labels := fixture(t, 4)
	for j := 0; j < len(labels.data); j += 3 {
		labels.data[j] = 0
	}
	clear(labels.data[:m*n])
	scalar := func(x float64) input { return input{data: []float64{x}} }
	term := func(goal sparsity.Goal) *sparsity.Term {
		goal.Weights = tp.Rows([]float64{0, 2, 1}, []float64{1, 0.5, math.Inf(1)})
		term, err := sparsity.NewTerm(goal, m, n, sparsity.Blocks{Rows: []int{1, 2}, Cols: []int{2, 2, 1}})
		testenv.Must(t, err)
		return term
	}

	type check struct {
		inputs []input
		fixed  int // trailing inputs without a gradient
		build  func(b *ops.Batch, x G.Nodes) *G.Node
	}
	checks := map[string]check{
		"Gradient":   {[]input{k}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Gradient(x[0]) }},
		"Covariance": {[]input{k}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Covariance(x[0]) }},
		"Descend":    {[]input{k, other, scalar(0.3)}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Descend(x[0], x[1], x[2]) }},
		"Mix":        {[]input{k, other, scalar(1.3)}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Mix(x[0], x[1], x[2]) }},
		"Gate":       {[]input{partlyUnstable, k}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Gradient(b.Gate(x[0], x[1])) }},
		"NMSE":       {[]input{k, labels}, 1, func(b *ops.Batch, x G.Nodes) *G.Node { return b.NMSE(x[0], x[1], 0) }},
		"NMSE stray": {[]input{k, labels}, 1, func(b *ops.Batch, x G.Nodes) *G.Node { return b.NMSE(x[0], x[1], 0.7) }},
	}
	for _, name := range []sparsity.PenaltyName{sparsity.L1, sparsity.Block} {
		penalty := term(sparsity.Goal{Penalty: name, Gamma: 0.4})
		checks["Shrink "+string(name)] = check{[]input{k, scalar(0.3)}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Shrink(penalty, x[0], x[1]) }}
		checks["MetricStep "+string(name)] = check{[]input{k, other, scalar(0.6), scalar(0.2)}, 0,
			func(b *ops.Batch, x G.Nodes) *G.Node { return b.MetricStep(penalty, x[0], x[1], x[2], x[3]) }}
		free, err := sparsity.NewTerm(sparsity.Goal{Penalty: name, Gamma: 0.4, FreeDiagonal: true}, m, n, sparsity.Blocks{Rows: []int{1, 2}, Cols: []int{2, 3}})
		testenv.Must(t, err)
		checks["Objective "+string(name)] = check{[]input{k}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Objective(free, x[0]) }}
	}
	for _, name := range []sparsity.BallName{sparsity.L0Ball, sparsity.BlockL0Ball, sparsity.L1Ball, sparsity.BlockBall} {
		ball := term(sparsity.Goal{Ball: name, Budget: 2})
		checks["Project "+string(name)] = check{[]input{k}, 0, func(b *ops.Batch, x G.Nodes) *G.Node { return b.Project(ball, x[0]) }}
	}
	for name, c := range checks {
		t.Run(name, func(t *testing.T) {
			checkGradients(t, func(x G.Nodes) *G.Node {
				b := ops.NewBatch(samples, m, n)
				testenv.Must(t, b.Use(systems))
				out := c.build(b, x)
				testenv.Must(t, b.Err())
				return out
			}, c.inputs, len(c.inputs)-c.fixed)
		})
	}
}

func TestLyapunovGradients(t *testing.T) {
	for _, size := range []int{1, 2, 4} {
		for _, shift := range []float64{-4, 4} {
			a, w := tp.Matrix(tp.Source(1), size, size), tp.Matrix(tp.Source(2), size, size)
			for i := range size {
				a.Set(i, i, a.At(i, i)+shift)
			}
			inputs := []input{{[]int{size, size}, a.RawMatrix().Data}, {[]int{size, size}, w.RawMatrix().Data}}
			checkGradients(t, func(x G.Nodes) *G.Node { return G.Must(ops.Lyapunov(x[0], x[1])) }, inputs, 2)
			if size > 1 {
				checkGradients(t, func(x G.Nodes) *G.Node { return G.Must(ops.Lyapunov(G.Must(G.Transpose(x[0])), x[1])) }, inputs, 2)
			}
		}
	}
}

func TestFaultsAreErrors(t *testing.T) {
	systems, k := fixture(t, 1)
	for j := range k.data {
		k.data[j] *= -20
	}
	g, b := G.NewGraph(), ops.NewBatch(samples, m, n)
	b.Gradient(k.node(g, "k"))
	testenv.WantError(t, G.NewTapeMachine(g).RunAll(), "call Use")
	testenv.Must(t, b.Use(systems))
	if err := G.NewTapeMachine(g).RunAll(); err == nil || !errors.Is(b.Err(), lqr.ErrUnstable) {
		t.Errorf("an unstable gain gave %v, and the batch %v", err, b.Err())
	}
	testenv.WantError(t, b.Use([]*lqr.System{tp.System(t, tp.Random(tp.Source(1), 2, 1))}), "2 states")

	b = ops.NewBatch(samples, m, n)
	if b.Gradient(b.Gradient(input{data: []float64{1}}.node(g, "scalar"))) != nil {
		t.Error("a scalar passed for gains")
	}
	testenv.WantError(t, b.Err(), "shape")
	_, err := ops.Lyapunov(k.node(g, "k"), nil)
	testenv.WantError(t, err, "square")
}

func TestSteinGradients(t *testing.T) {
	rng := tp.Source(5)
	a, w := tp.Matrix(rng, n, n), tp.Matrix(rng, n, n)
	a.Scale(0.25, a)
	checkGradients(t, func(in G.Nodes) *G.Node { return G.Must(ops.Stein(in[0], in[1])) },
		[]input{{[]int{n, n}, a.RawMatrix().Data}, {[]int{n, n}, w.RawMatrix().Data}}, 2)
}

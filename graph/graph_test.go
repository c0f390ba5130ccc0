package graph_test

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// batch returns perturbed multiagent plants, and their solutions.
func batch(t *testing.T, count int) (problems []*lqr.Problem, systems []*lqr.System, labels []*mat.Dense) {
	for i := range count {
		p, err := plants.Load("multiagent")
		testenv.Must(t, err)
		p.A = tp.Along(p.A, 0.05, tp.Matrix(tp.Source(i), 15, 15))
		solved, err := solvers.Solve(t.Context(), p, nil, solvers.Settings{})
		testenv.Must(t, err)
		problems, systems, labels = append(problems, p), append(systems, tp.System(t, p)), append(labels, solved.K)
	}
	return problems, systems, labels
}

var networks = []struct {
	architecture checkpoints.Architecture
	goal         sparsity.Goal
}{
	{checkpoints.ISTA, sparsity.Goal{}},
	{checkpoints.FISTA, sparsity.Goal{}},
	{checkpoints.FISTA, sparsity.Goal{Penalty: sparsity.Block, Gamma: 3, FreeDiagonal: true}},
	{checkpoints.ISPA, sparsity.Goal{Ball: sparsity.L0Ball, Budget: 60}},
	{checkpoints.ISPA, sparsity.Goal{Ball: sparsity.BlockBall, Budget: 20}},
	{checkpoints.Metric, sparsity.Goal{}},
	{checkpoints.Metric, sparsity.Goal{Penalty: sparsity.Block, Gamma: 3}},
}

// withRejection returns five uneven layers, whose third the gate rejects.
func withRejection(t *testing.T, p *lqr.Problem, architecture checkpoints.Architecture, goal sparsity.Goal) *checkpoints.Model {
	model, err := checkpoints.Untrained(p, architecture, goal, 5)
	testenv.Must(t, err)
	for i := range model.Layers {
		w := &model.Layers[i]
		w.W1, w.W2, w.W3 = w.W1*(1-0.05*float64(i)), w.W2*0.9, w.W3+0.07
	}
	model.Layers[2] = checkpoints.Weights{W1: -1e4, W2: 1e9, W3: 1}
	return model
}

func run(t *testing.T, model *checkpoints.Model, settings graph.Settings, systems []*lqr.System, labels []*mat.Dense) (*graph.Network, *graph.Output) {
	t.Helper()
	net, err := graph.New(model, settings)
	testenv.Must(t, err)
	out, err := net.Run(model.Layers, systems, labels)
	testenv.Must(t, err)
	return net, out
}

func TestWholeNetworkGradientWithAGateRejecting(t *testing.T) {
	problems, systems, labels := batch(t, 3)
	for _, c := range networks {
		for _, loss := range []graph.Loss{graph.NMSE, graph.Objective} {
			t.Run(fmt.Sprint(c.architecture, c.goal.Penalty, c.goal.Ball, loss), func(t *testing.T) {
				model := withRejection(t, problems[0], c.architecture, c.goal)
				_, out := run(t, model, graph.Settings{BatchSize: 4, Loss: loss, Gradient: true}, systems, labels)
				net, _ := run(t, model, graph.Settings{BatchSize: 3, Loss: loss}, systems, labels) // differences need no backward pass
				if !slices.Equal(out.Rejections, []int{0, 0, 3, 0, 0}) || out.Gradient[2] != (checkpoints.Weights{}) {
					t.Fatalf("rejections %v, and the rejected layer's gradient %v", out.Rejections, out.Gradient[2])
				}
				for seed := range 3 {
					v, got := tp.Matrix(tp.Source(seed), 5, 3), 0.0
					v.Scale(0.02, v)
					for i, d := range out.Gradient {
						got += d.W1*v.At(i, 0) + d.W2*v.At(i, 1) + d.W3*v.At(i, 2)
					}
					tp.Near(t, "the slope", got, tp.Slope(func(h float64) float64 {
						weights := slices.Clone(model.Layers)
						for i, w := range weights {
							weights[i] = checkpoints.Weights{W1: w.W1 + h*v.At(i, 0), W2: w.W2 + h*v.At(i, 1), W3: w.W3 + h*v.At(i, 2)}
						}
						moved, err := net.Run(weights, systems, labels)
						testenv.Must(t, err)
						return moved.Loss
					}), 1e-4)
				}
			})
		}
	}
}

func TestUntrainedNetworkIsISTA(t *testing.T) {
	problems, systems, _ := batch(t, 1)
	var iterates []*mat.Dense
	_, err := solvers.Solve(t.Context(), problems[0], solvers.ISTA{}, solvers.Settings{MaxIter: 12, Progress: func(p solvers.Progress) {
		iterates = append(iterates, mat.DenseCopyOf(p.K))
	}})
	testenv.Must(t, err)
	for _, architecture := range []checkpoints.Architecture{checkpoints.ISTA, checkpoints.FISTA} {
		for depth := 1; depth <= 12; depth++ {
			model, err := checkpoints.Untrained(problems[0], architecture, sparsity.Goal{}, depth)
			testenv.Must(t, err)
			_, out := run(t, model, graph.Settings{}, systems, nil)
			tp.Same(t, fmt.Sprint(architecture, " layer ", depth), out.Gains[0], iterates[depth-1], 1e-14)
		}
	}
}

func TestInferEqualsTheGraph(t *testing.T) {
	problems, systems, _ := batch(t, 3)
	for _, c := range networks {
		model := withRejection(t, problems[0], c.architecture, c.goal)
		_, out := run(t, model, graph.Settings{BatchSize: 3}, systems, nil)
		net, err := infer.New(model)
		testenv.Must(t, err)
		for i, p := range problems {
			result, err := net.Gain(p)
			testenv.Must(t, err)
			tp.Same(t, fmt.Sprint(c.architecture, c.goal.Penalty, c.goal.Ball), result.K, out.Gains[i], 1e-14)
		}
	}
}

// TestDeepNetwork is too large to keep every factorisation, and large enough
// for gorgonia's hashes to be a risk.
func TestDeepNetwork(t *testing.T) {
	problems, systems, labels := batch(t, 2)
	model, err := checkpoints.Untrained(problems[0], checkpoints.FISTA, sparsity.Goal{}, 150)
	testenv.Must(t, err)
	_, out := run(t, model, graph.Settings{BatchSize: 40, Gradient: true}, systems, labels)
	net, _ := run(t, model, graph.Settings{BatchSize: 2}, systems, labels)
	for _, i := range []int{1, 80, 149} {
		tp.Near(t, fmt.Sprint("the slope of layer ", i), out.Gradient[i].W1, tp.Slope(func(h float64) float64 {
			weights := slices.Clone(model.Layers)
			weights[i].W1 += h
			moved, err := net.Run(weights, systems, labels)
			testenv.Must(t, err)
			return moved.Loss
		}), 1e-5)
	}
}

func TestNetworksAreFreed(t *testing.T) {
	problems, systems, labels := batch(t, 1)
	model, err := checkpoints.Untrained(problems[0], checkpoints.FISTA, sparsity.Goal{}, 10)
	testenv.Must(t, err)
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / 1e6
	}
	before := live()
	for range 10 {
		run(t, model, graph.Settings{BatchSize: 100, Gradient: true}, systems, labels) // over 15 MB each
	}
	if grown := live() - before; grown > 75 {
		t.Errorf("%.0f MB are still held", grown)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	problems, systems, labels := batch(t, 2)
	model, err := checkpoints.Untrained(problems[0], checkpoints.ISTA, sparsity.Goal{}, 2)
	testenv.Must(t, err)
	net, _ := run(t, model, graph.Settings{}, systems[:1], nil)
	_, err = net.Run(model.Layers, systems, labels)
	testenv.WantError(t, err, "2 plants")
	_, err = net.Run(model.Layers[:1], systems[:1], nil)
	testenv.WantError(t, err, "1 layers")
	_, err = net.Run(model.Layers, systems[:1], []*mat.Dense{tp.Diagonal(1)})
	testenv.WantError(t, err, "10×15")
	model.Architecture = checkpoints.Custom
	_, err = graph.New(model, graph.Settings{})
	testenv.WantError(t, err, "needs its layer")
}

// In discrete time both factors of the metric move with the gain.
func TestMetricGradientInDiscreteTime(t *testing.T) {
	rng := tp.Source(3)
	p := &lqr.Problem{A: tp.Matrix(rng, 5, 5), B: tp.Matrix(rng, 5, 2), Dt: 1}
	p.A.Scale(0.4, p.A)
	model, err := checkpoints.Untrained(p, checkpoints.Metric, sparsity.Goal{Gamma: 3}, 3)
	testenv.Must(t, err)
	systems := []*lqr.System{tp.System(t, p)}
	net, out := run(t, model, graph.Settings{Loss: graph.Objective, Gradient: true}, systems, nil)
	tp.Near(t, "the slope", out.Gradient[0].W2/tp.Slope(func(h float64) float64 {
		weights := slices.Clone(model.Layers)
		weights[0].W2 += h
		moved, err := net.Run(weights, systems, nil)
		testenv.Must(t, err)
		return moved.Loss
	}), 1, 1e-4)
}

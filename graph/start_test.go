package graph_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// withStart gives a model a start near the nominal solution, which reads A's first entry.
func withStart(t *testing.T, model *checkpoints.Model) {
	solved, err := solvers.Solve(t.Context(), model.Plant, nil, solvers.Settings{Goal: model.Goal})
	testenv.Must(t, err)
	k := solved.K.RawMatrix().Data
	model.Training, model.Radius = new(checkpoints.Training), 1
	model.Start = &checkpoints.Start{
		Inputs: []checkpoints.Entry{{Part: "A", Mean: model.Plant.A.At(0, 0) + 0.01, Deviation: 0.02}}, Radius: 1,
		Squares: true, Centres: [][]float64{{1}}, Width: 1, Weights: [][]float64{k}, Errors: k,
	}
	for seed := range 3 {
		model.Start.Weights = append(model.Start.Weights, moved([][]float64{slices.Repeat([]float64{0.01}, len(k))}, 1, seed)[0])
	}
	if model.Goal.Ball == "" {
		model.Start.Thresholds = moved([][]float64{slices.Repeat([]float64{0.02}, len(k))}, 0.2, 1)[0]
	}
}

// costAndDistance is J(K) + ‖K − label‖².
func costAndDistance(gradient *mat.Dense, loop *lqr.Loop, _ *lqr.System, label *mat.Dense) float64 {
	miss := tp.Along(loop.Gain(), -1, label)
	gradient.Copy(tp.Along(loop.Gradient(), 2, miss))
	return loop.Cost() + tp.Inner(miss, miss)
}

func TestALearnedStartMatchesDifferencesAndIsServed(t *testing.T) {
	for _, v := range kinds {
		for _, architecture := range []checkpoints.Architecture{checkpoints.Adaptive, checkpoints.ISPA} {
			t.Run(fmt.Sprint(v, architecture), func(t *testing.T) {
				p, goal := v.Random(tp.Source(2), 4, 2), sparsity.Goal{Gamma: 0.5}
				if v == (tp.Variant{}) { // so that a far plant is stable under any small gain
					p.A, goal.Gamma = tp.Along(p.A, -3, tp.Identity(4)), 0.01
				}
				if architecture == checkpoints.ISPA {
					goal = sparsity.Goal{Ball: sparsity.L1Ball, Budget: 0.99 * floats.Norm(tp.System(t, p).Start().RawMatrix().Data, 1)}
				}
				model, err := checkpoints.Untrained(p, architecture, goal, 1)
				testenv.Must(t, err)
				withStart(t, model)
				in := graph.Inputs{Weights: model.Table()}
				for _, shift := range []float64{0, 0.02, 0.1} { // the last is far
					other := *p
					other.A = tp.Along(p.A, shift, tp.Diagonal(1, 0, 0, 0))
					system := tp.System(t, &other)
					in.Plants, in.Systems, in.Starts = append(in.Plants, &other), append(in.Systems, system), append(in.Starts, system.Start())
				}
				in.Labels = in.Starts
				net, err := graph.New(model, graph.Settings{BatchSize: 4, LossFunc: costAndDistance, Gradient: true})
				testenv.Must(t, err)
				run := func(h float64) *graph.Output {
					in.StartWeights = moved(model.Start.Weights, h, 2)
					out, err := net.RunInputs(in)
					testenv.Must(t, err)
					return out
				}
				out := run(0)
				if out.StartRejections != 1 || len(out.Rejections) != 1 {
					t.Errorf("rejections %d and %v", out.StartRejections, out.Rejections)
				}
				tp.Near(t, "the slope", slopeAlong(out.StartGradient, model.Start.Weights, 2)/tp.Slope(func(h float64) float64 { return run(h).Loss }), 1, 1e-5)
				served, err := infer.New(model)
				testenv.Must(t, err)
				for i, p := range in.Plants {
					result, err := served.Gain(p)
					testenv.Must(t, err)
					tp.Same(t, "the gain", result.K, out.Gains[i], 1e-9)
				}
				if _, err = net.RunTable(in.Weights, in.Systems, in.Labels); (err != nil) != v.Descriptor {
					t.Errorf("without Plants: %v", err)
				}
			})
		}
	}
}

package graph_test

import (
	"fmt"
	"testing"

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

// Every kind of plant, with a second layer that the gate refuses.
func TestAdaptiveGraphMatchesFiniteDifferencesAndInference(t *testing.T) {
	for seed, variant := range tp.Variants() {
		p := variant.Random(tp.Source(seed), 6, 4)
		if variant.Outputs { // redundant sensors leave K to the ridge, and so to round-off
			p.C = tp.Along(tp.Identity(6), 0.2, tp.Matrix(tp.Source(seed), 6, 6))
		}
		goal := sparsity.Goal{Penalty: sparsity.L1, Gamma: 0.5, Blocks: sparsity.Blocks{Rows: []int{2, 2}, Cols: []int{2, 4}}}
		if seed%3 == 0 {
			goal.Penalty = sparsity.Block
		}
		loss := []graph.Loss{graph.NMSE, graph.Gap}[seed/2%2]
		t.Run(fmt.Sprint(variant, goal.Penalty, loss), func(t *testing.T) {
			solved, err := solvers.Solve(t.Context(), p, nil, solvers.Settings{Goal: goal})
			testenv.Must(t, err)
			systems, labels := []*lqr.System{tp.System(t, p)}, []*mat.Dense{solved.K}
			model, err := checkpoints.Untrained(p, checkpoints.Adaptive, goal, 4)
			testenv.Must(t, err)
			weights := tp.Rows([]float64{0.3, 0.9, 0}, []float64{0.5, 1.1, -8}, []float64{0.8, 1.2, 0.1}, []float64{0.4, 1, 0.1})
			table := func(d *mat.Dense) [][]float64 {
				return [][]float64{d.RawRowView(0), d.RawRowView(1), d.RawRowView(2), d.RawRowView(3)}
			}
			model.SetTable(table(weights))
			net, out := run(t, model, graph.Settings{BatchSize: 2, Loss: loss, Gradient: true}, systems, labels)
			if out.Rejections[1] != 1 || out.Rejections[3] != 0 {
				t.Fatalf("rejections %v", out.Rejections)
			}
			v := tp.Matrix(tp.Source(seed), 4, 3)
			v.Scale(0.05, v)
			tp.Near(t, "the slope", tp.Inner(tp.Rows(out.GradientTable...), v), tp.Slope(func(h float64) float64 {
				moved, err := net.RunTable(table(tp.Along(weights, h, v)), systems, labels)
				testenv.Must(t, err)
				return moved.Loss
			}), 1e-4)

			plain, err := infer.New(model)
			testenv.Must(t, err)
			result, err := plain.Gain(p)
			testenv.Must(t, err)
			tp.Same(t, "the gain of inference", result.K, out.Gains[0], 1e-12)
		})
	}
}

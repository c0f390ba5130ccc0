package main

import (
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// format2 covers what that format added: adaptive and registered layers, several
// datasets, plants with dt, N, E or C, budgets of sensors or actuators, and blocks of size 0.
func format2() []scenario {
	l1 := noisy(sparsity.Goal{Gamma: 0.5})
	sampled, unlabelled := l1, l1
	sampled.Period, unlabelled.Unlabelled = 0.2, true

	discrete, crossed, descriptor, outputs, passive := plant(), plant(), plant(), plant(), plant()
	discrete.Dt = 0.5
	discrete.A.Scale(0.7, discrete.A)
	crossed.N = mat.NewDense(4, 2, []float64{0.2, 0, 0, 0.1, -0.3, 0, 0, 0.2})
	descriptor.E = mat.NewDense(4, 4, []float64{1, 0, 0, 0, 0, 2, 0, 0.3, 0, 0, 1, 0, 0, 0.1, 0, 0.5})
	outputs.C, outputs.StateBlocks = mat.NewDense(3, 4, []float64{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0.5, 1}), []int{2, 1}
	passive.InputBlocks, passive.StateBlocks = []int{1, 0, 1}, []int{2, 1, 1}
	small := &lqr.Problem{A: mat.NewDense(2, 2, []float64{0.1, 1, -2, -0.3}), B: mat.NewDense(2, 2, []float64{1, 0.2, -0.7, 3})}

	links := noisy(sparsity.Goal{Penalty: sparsity.Block, Gamma: 1, FreeDiagonal: true})
	several := []source{{plant(), l1}, {small, noisy(sparsity.Goal{Gamma: 0.1})}, {discrete, links}}
	adaptive := fitting.Settings{Architecture: checkpoints.Adaptive}
	return []scenario{
		{name: "adaptive", sources: []source{{plant(), l1}}, settings: adaptive},
		{name: "adaptive-no-labels", sources: []source{{crossed, unlabelled}}, settings: adaptive},
		{name: "several", sources: several, settings: fitting.Settings{Loss: graph.Gap}},
		{name: "several-interrupted", sources: several[:2], interrupted: true},
		{name: "registered", sources: []source{{plant(), l1}}, settings: fitting.Settings{Architecture: registeredName}},
		{name: "discrete", sources: []source{{discrete, l1}}, interrupted: true},
		{name: "sampled", sources: []source{{plant(), sampled}}, shardName: "sampled-shard"},
		{name: "cross-weight", sources: []source{{crossed, l1}}, settings: fitting.Settings{Architecture: checkpoints.Metric}},
		{name: "descriptor", sources: []source{{descriptor, l1}}},
		{name: "output-feedback", sources: []source{{outputs, l1}}},
		{name: "sensors", sources: []source{{plant(), noisy(sparsity.Goal{Ball: sparsity.SensorBall, Budget: 3})}}},
		{name: "actuators", sources: []source{{plant(), noisy(sparsity.Goal{Ball: sparsity.ActuatorBall, Budget: 1})}}},
		{name: "empty-block", sources: []source{{passive, links}}},
	}
}

const registeredName = "velocity"

// A user's architecture, with more than three weights and a state.
func init() {
	err := arch.Register(arch.Architecture{
		Name:  registeredName,
		Takes: sparsity.NormPenalty,
		Weights: []arch.Weight{
			{Name: "step", Role: arch.Step, Start: 0.01},
			{Name: "threshold", Role: arch.Threshold, Start: 1},
			{Name: "momentum"},
			{Name: "memory", Min: -1, Max: 1},
		},
		States: []string{"velocity"},
		Step: func(l *arch.Layer) arch.Gain {
			velocity := l.AddScaled(l.Sub(l.K(), l.Previous()), l.Weight("memory"), l.Carried("velocity"))
			l.Carry("velocity", velocity)
			ahead := l.AddScaled(l.K(), l.Weight("momentum"), velocity)
			return l.Shrink(l.Descend(ahead, l.Gradient(), l.Weight("step")), l.Weight("threshold"))
		},
	})
	if err != nil {
		log.Fatal(err)
	}
}

package main

import (
	"fmt"
	"math"
	"path/filepath"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// scenario is one or more datasets, and a network that is trained on them.
type scenario struct {
	name        string
	sources     []source
	settings    fitting.Settings
	interrupted bool   // in the middle of the second layer's stage
	shardName   string // if set, the first dataset is also stored as two shards
}

// source is the recipe of a dataset.
type source struct {
	plant    *lqr.Problem
	sampling datasets.Sampling
}

func noisy(goal sparsity.Goal) datasets.Sampling {
	return datasets.Sampling{Count: 8, Noise: 0.1, Seed: 3, Goal: goal}
}

// The networks are small, so that their files are, and training is quick.
const (
	depth      = 3
	stageSteps = 12
)

func scenarios() []scenario { return append(format1(), format2()...) }

// format1 covers every architecture of that format, and every part that its files may hold.
func format1() []scenario {
	from := func(sampling datasets.Sampling) []source { return []source{{plant(), sampling}} }
	l1 := noisy(sparsity.Goal{Gamma: 0.5})
	everyNoise, unlabelled, list := l1, l1, l1
	everyNoise.NoiseB, everyNoise.NoiseSx, everyNoise.Relative = 0.05, 0.1, true
	unlabelled.Unlabelled = true
	unreachable := plant() // its sample is recorded as a failure
	unreachable.B = mat.NewDense(4, 2, nil)
	list.Plants = []*lqr.Problem{plant(), plant(), plant(), unreachable}
	weights := mat.NewDense(2, 4, []float64{0, 1, math.Inf(1), 2, 0.5, math.Inf(1), 0, 1})
	blocks := sparsity.Blocks{Rows: []int{1, 1}, Cols: []int{1, 3}} // not the plant's own
	return []scenario{
		{name: "fista", sources: from(everyNoise), shardName: "shard"},
		{name: "ista", sources: from(l1), settings: fitting.Settings{Architecture: checkpoints.ISTA}},
		{name: "ispa", sources: from(noisy(sparsity.Goal{Ball: sparsity.L0Ball, Budget: 5}))},
		{name: "metric", sources: from(l1), settings: fitting.Settings{Architecture: checkpoints.Metric}},
		{name: "custom", sources: from(l1), settings: fitting.Settings{Layer: heavyBall}},
		{name: "blocks", sources: from(noisy(sparsity.Goal{Penalty: sparsity.Block, Gamma: 2, Blocks: blocks, FreeDiagonal: true}))},
		{name: "weights", sources: from(noisy(sparsity.Goal{Gamma: 0.5, Weights: weights}))},
		{name: "no-labels", sources: from(unlabelled)},
		{name: "failures", sources: from(list)},
		{name: "interrupted", sources: from(l1), interrupted: true},
	}
}

// plant is two coupled agents, one unstable. No weight is the identity, so that
// a file that lost one would show it.
func plant() *lqr.Problem {
	diagonal := func(d ...float64) *mat.Dense { return mat.DenseCopyOf(mat.NewDiagDense(len(d), d)) }
	return &lqr.Problem{
		A: mat.NewDense(4, 4, []float64{0, 1, 0, 0, 1, -1, 0.4, 0, 0, 0, 0, 1, 0.3, 0, -2, -0.5}),
		B: mat.NewDense(4, 2, []float64{0, 0, 1, 0, 0, 0, 0.2, 1}),
		Q: diagonal(2, 1, 3, 1), R: diagonal(1, 0.5), Sx: diagonal(1, 2, 1, 0.5),
		InputBlocks: []int{1, 1}, StateBlocks: []int{2, 2},
	}
}

// heavyBall is a user's own layer: an ISTA step with the momentum w3 − 1.
func heavyBall(in layers.Input) (*G.Node, error) {
	from := in.K
	if in.Previous != nil {
		from = in.Ops.Mix(in.K, in.Previous, in.W3)
	}
	return in.Ops.Shrink(in.Term, in.Ops.Descend(from, in.Ops.Gradient(in.K), in.W1), in.W2), nil
}

func (c scenario) datasetPath(dir string, source int) string {
	if source == 0 {
		return filepath.Join(dir, c.name+".npz")
	}
	return filepath.Join(dir, fmt.Sprintf("%s-%d.npz", c.name, source))
}

func (c scenario) shardPath(dir string, index int) string {
	return filepath.Join(dir, fmt.Sprintf("%s-%d.npz", c.shardName, index))
}

func (c scenario) modelPath(dir string) string  { return filepath.Join(dir, c.name+".json") }
func (c scenario) recordPath(dir string) string { return filepath.Join(dir, c.name+".record.json") }

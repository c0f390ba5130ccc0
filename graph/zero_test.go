package graph_test

import (
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
)

func TestZeroValuesGiveErrors(t *testing.T) {
	for _, net := range []*graph.Network{nil, {}} {
		_, err := net.Run(nil, nil, nil)
		testenv.WantError(t, err, "graph.New")
	}
	model, err := checkpoints.Load("multiagent-ista-10")
	testenv.Must(t, err)
	net, err := graph.New(model, graph.Settings{})
	testenv.Must(t, err)
	for _, system := range []*lqr.System{nil, {}} {
		_, err = net.Run(model.Layers, []*lqr.System{system}, nil)
		testenv.WantError(t, err, "plant")
	}
	model.Architecture = checkpoints.Custom
	_, err = graph.New(model, graph.Settings{Layer: func(layers.Input) (*G.Node, error) { return nil, nil }})
	testenv.WantError(t, err, "nil node")

	k := G.NewScalar(G.NewGraph(), G.Float64)
	for _, layer := range []layers.Layer{layers.ISTA, layers.FISTA, layers.ISPA, layers.Metric} {
		for _, in := range []layers.Input{{}, {Ops: ops.NewBatch(1, 1, 1), K: k, Previous: k}} {
			if _, err := layer(in); err == nil {
				t.Errorf("%+v gave no error", in)
			}
		}
	}
	for i, op := range []func(*ops.Batch) *G.Node{
		func(b *ops.Batch) *G.Node { return b.Gradient(nil) }, func(b *ops.Batch) *G.Node { return b.Covariance(nil) },
		func(b *ops.Batch) *G.Node { return b.Gate(nil, nil) }, func(b *ops.Batch) *G.Node { return b.Descend(nil, nil, nil) },
		func(b *ops.Batch) *G.Node { return b.Mix(nil, nil, nil) }, func(b *ops.Batch) *G.Node { return b.Shrink(nil, nil, nil) },
		func(b *ops.Batch) *G.Node { return b.Project(nil, nil) }, func(b *ops.Batch) *G.Node { return b.MetricStep(nil, nil, nil, nil, nil) },
		func(b *ops.Batch) *G.Node { return b.NMSE(nil, nil, 0) }, func(b *ops.Batch) *G.Node { return b.Objective(nil, nil) },
	} {
		for _, b := range []*ops.Batch{nil, {}, ops.NewBatch(1, 1, 1)} {
			if b.ForwardOnly(); op(b) != nil || b.Err() == nil || b.Use(nil) == nil || len(b.Rejections()) > 1 {
				t.Errorf("op %d gave a node, or no error", i)
			}
		}
	}
}

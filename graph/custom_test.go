package graph_test

import (
	"slices"
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

func customModel(t *testing.T, v tp.Variant) *checkpoints.Model {
	model, err := checkpoints.Untrained(v.Random(tp.Source(1), 4, 2), checkpoints.Custom, sparsity.Goal{}, 2)
	testenv.Must(t, err)
	return model
}

func TestAWeightMadeInALayerIsRefused(t *testing.T) {
	scaledBy := func(name string) layers.Layer {
		return func(in layers.Input) (*G.Node, error) {
			in.W1 = G.Must(G.Mul(in.W1, G.NewScalar(in.K.Graph(), G.Float64, G.WithName(name), G.WithValue(0.5))))
			return layers.ISTA(in)
		}
	}
	model := customModel(t, tp.Variant{})
	_, err := graph.New(model, graph.Settings{Layer: scaledBy("mine"), Gradient: true})
	testenv.WantError(t, err, `"mine"`, "package arch")
	_, err = graph.New(model, graph.Settings{Layer: scaledBy("mine")}) // nothing is trained
	testenv.Must(t, err)
	_, err = graph.New(model, graph.Settings{Layer: scaledBy("constant half"), Gradient: true})
	testenv.Must(t, err)
}

func TestALayerGetsTheWholeCovarianceWithOutputs(t *testing.T) {
	model := customModel(t, tp.Variant{Outputs: true})
	run(t, model, graph.Settings{Layer: func(in layers.Input) (*G.Node, error) {
		if shape := in.Ops.Covariance(in.K).Shape(); !slices.Equal(shape, []int{1, 4, 4}) {
			t.Errorf("L has the shape %v", shape)
		}
		return layers.ISTA(in)
	}}, []*lqr.System{tp.System(t, model.Plant)}, nil)
}

func TestTheLayersOfPackageLayersAreThoseOfArch(t *testing.T) {
	problems, systems, labels := batch(t, 1)
	same := map[checkpoints.Architecture]layers.Layer{
		checkpoints.ISTA: layers.ISTA, checkpoints.FISTA: layers.FISTA, checkpoints.ISPA: layers.ISPA, checkpoints.Metric: layers.Metric,
	}
	for _, c := range networks {
		model := withRejection(t, problems[0], c.architecture, c.goal)
		_, want := run(t, model, graph.Settings{Gradient: true}, systems, labels)
		model.Architecture = checkpoints.Custom
		_, got := run(t, model, graph.Settings{Gradient: true, Layer: same[c.architecture]}, systems, labels)
		tp.Same(t, string(c.architecture), got.Gains[0], want.Gains[0], 1e-14)
		tp.Same(t, "its gradient", tp.Rows(got.GradientTable...), tp.Rows(want.GradientTable...), 1e-12)
	}
}

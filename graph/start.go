package graph

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// learnedStart is the part of a graph that takes plants to their first gains.
type learnedStart struct {
	model                         *checkpoints.Model
	features, weights, thresholds *G.Node
	gradient                      G.Value
	near                          []bool // whether each plant of the run is near the training set
}

// predict adds the learned start with its gate, behind which stand the LQR gains.
func (net *Network) predict(term *sparsity.Term) *G.Node {
	s, count := &net.learned, len(net.learned.model.Start.Weights)
	input := func(name string, shape ...int) *G.Node {
		return G.NewTensor(net.start.Graph(), tensor.Float64, len(shape), G.WithShape(shape...), G.WithName(name))
	}
	s.features, s.weights = input("features", net.settings.BatchSize, 1, count), input("start weights", count, net.m, net.n)
	k := net.batch.Linear(s.features, s.weights)
	if term.Is(sparsity.AnyBall) {
		k = net.batch.Project(term, k)
	} else {
		s.thresholds = input("start thresholds", net.start.Shape()...)
		k = net.batch.Arithmetic(program.ShrinkEach, term, k, s.thresholds)
	}
	return net.batch.GateIf(k, net.start, func(i int, trial *lqr.Loop) bool {
		return s.near[i] && program.Trusted(term, trial, s.model.Start.MaxResidual)
	})
}

func (net *Network) bindStart(in *Inputs) error {
	s, start := &net.learned, net.learned.model.Start
	plants := in.Plants
	for i := 0; in.Plants == nil && i < len(in.Systems); i++ {
		plants = append(plants, in.Systems[i].Problem())
	}
	if len(plants) != len(in.Systems) {
		return fmt.Errorf("got %d plants for %d systems; give one for each", len(plants), len(in.Systems))
	}
	count := len(start.Weights)
	features := make([]float64, net.settings.BatchSize*count)
	s.near = make([]bool, len(plants))
	for i, p := range plants {
		if !parts.Alike(p, s.model.Plant) {
			return errors.New("the learned start reads plants with the nominal one's sizes and terms; give them to RunInputs, as Plants")
		}
		if s.near[i] = s.model.Predicts(p); s.near[i] {
			start.Features(features[i*count:], p)
		}
	}
	if in.StartWeights == nil {
		in.StartWeights = start.Weights
	}
	weights := slices.Concat(in.StartWeights...)
	if len(weights) != count*net.m*net.n {
		return fmt.Errorf("got %d weights for the learned start, which has %d", len(weights), count*net.m*net.n)
	}
	err := cmp.Or(letData(s.features, features), letData(s.weights, weights))
	if s.thresholds == nil {
		return err
	}
	thresholds := mat.NewDense(net.m, net.n, start.Thresholds)
	return cmp.Or(err, net.let("threshold", s.thresholds, slices.Repeat([]*mat.Dense{thresholds}, len(in.Systems))))
}

package graph

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

// Output is the result of a run.
type Output struct {
	// Gains has each sample's last stable gain. Where the last gate rejected,
	// it need not be sparse; package infer then takes a solver's step.
	Gains []*mat.Dense
	Loss  float64
	// Gradient is that of the loss, if the graph has a backward pass.
	Gradient []checkpoints.Weights
	// GradientTable is the same for any number of weights, laid out as they are.
	GradientTable [][]float64
	// Rejections counts, for each layer, the samples that its gate rejected.
	Rejections []int
	// StartGradient is the gradient for a learned start's Weights, laid out as they are.
	// StartRejections counts the samples that began from LQR's gain in its place.
	StartGradient   [][]float64
	StartRejections int
}

// Run takes each system through the layers, from the model's learned start, or else from its LQR gain or, with
// outputs, from [solvers.StableStart]. Labels may be nil if the loss is Objective, or is of no interest.
func (net *Network) Run(weights []checkpoints.Weights, systems []*lqr.System, labels []*mat.Dense) (*Output, error) {
	table := (&checkpoints.Model{Layers: weights}).Table()
	if net != nil && len(net.weights) > 0 {
		for i, row := range table {
			table[i] = row[:min(len(row), net.layout.Width())]
		}
	}
	return net.RunTable(table, systems, labels)
}

// RunTable is [Network.Run] for any number of weights, as [checkpoints.Model.Table] gives them.
func (net *Network) RunTable(weights [][]float64, systems []*lqr.System, labels []*mat.Dense) (*Output, error) {
	starts := make([]*mat.Dense, len(systems))
	for i, s := range systems {
		if s == nil {
			continue // RunFrom says so
		}
		if s.Gain().IsEmpty() {
			return nil, fmt.Errorf("plant %d has no LQR gain to start from; make it with lqr.NewSystem", i)
		}
		var err error
		if starts[i], err = solvers.StableStart(context.Background(), s); err != nil {
			return nil, fmt.Errorf("plant %d: %w", i, err)
		}
	}
	return net.RunFrom(weights, systems, starts, labels)
}

// RunFrom is [Network.RunTable] from a stable gain for each system, which saves the
// search for one on every run.
func (net *Network) RunFrom(weights [][]float64, systems []*lqr.System, starts, labels []*mat.Dense) (*Output, error) {
	return net.RunInputs(Inputs{Weights: weights, Systems: systems, Starts: starts, Labels: labels})
}

// Inputs are the arguments of [Network.RunFrom], and two more for a model with a learned start.
// Starts then serve only the plants for which that start is rejected.
type Inputs struct {
	Weights        [][]float64
	Systems        []*lqr.System
	Starts, Labels []*mat.Dense
	// StartWeights, unless nil, replace the Weights of the model's learned start.
	StartWeights [][]float64
	// Plants are the problems that the systems were made from. The start needs them if they have an E.
	Plants []*lqr.Problem
}

// RunInputs is [Network.RunFrom] with the further inputs of a learned start.
func (net *Network) RunInputs(in Inputs) (*Output, error) {
	if net == nil || net.machine == nil {
		return nil, errors.New("the network has no graph; make it with graph.New")
	}
	err := net.bind(in.Weights, in.Systems, in.Starts, in.Labels)
	if err == nil && net.learned.model != nil {
		err = net.bindStart(&in)
	}
	if err != nil {
		return nil, err
	}
	net.machine.Reset()
	if err := net.machine.RunAll(); err != nil {
		return nil, cmp.Or(net.batch.Err(), err)
	}
	out := &Output{Loss: scalar(net.loss), Rejections: net.batch.Rejections()}
	for entries := range net.eachSample(net.gains, len(in.Systems)) {
		out.Gains = append(out.Gains, mat.NewDense(net.m, net.n, slices.Clone(entries)))
	}
	if net.learned.model != nil {
		out.StartRejections, out.Rejections = out.Rejections[0], out.Rejections[1:]
	}
	if d, ok := net.learned.gradient.(*tensor.Dense); ok {
		out.StartGradient = slices.Collect(slices.Chunk(slices.Clone(d.Float64s()), net.m*net.n))
	}
	if net.settings.Gradient {
		for _, layer := range net.gradient {
			out.GradientTable = append(out.GradientTable, net.gradientRow(layer, len(in.Systems)))
		}
		var split checkpoints.Model
		split.SetTable(out.GradientTable)
		out.Gradient = split.Layers
	}
	return out, nil
}

// gradientRow returns the gradient for a layer's numbers. That for a matrix is summed over the samples, in order.
func (net *Network) gradientRow(layer []G.Value, samples int) []float64 {
	row := make([]float64, net.layout.Width())
	for j, span := range net.layout {
		if span.Of == nil {
			row[span.From] = scalar(layer[j])
		} else if layer[j] != nil {
			for entries := range net.eachSample(layer[j], samples) {
				span.Gather(row, entries)
			}
		}
	}
	return row
}

// eachSample yields the first gains of a batch.
func (net *Network) eachSample(gains G.Value, samples int) iter.Seq[[]float64] {
	return slices.Chunk(gains.(*tensor.Dense).Float64s()[:samples*net.m*net.n], net.m*net.n)
}

func (net *Network) bind(weights [][]float64, systems []*lqr.System, starts, labels []*mat.Dense) error {
	if len(weights) != len(net.weights) {
		return fmt.Errorf("got weights for %d layers; the graph has %d", len(weights), len(net.weights))
	}
	if labels != nil && len(labels) != len(systems) {
		return fmt.Errorf("got %d labels for %d plants; give one for each", len(labels), len(systems))
	}
	if err := net.batch.Use(systems); err != nil {
		return err
	}
	if len(starts) != len(systems) {
		return fmt.Errorf("got %d starts for %d plants; give one for each", len(starts), len(systems))
	}
	net.given = labels
	err := cmp.Or(net.let("start", net.start, starts), net.let("label", net.labels, labels))
	for i, w := range weights {
		if len(w) != net.layout.Width() {
			return fmt.Errorf("got %d weights for layer %d, which has %d; pass Model.Table to RunTable", len(w), i+1, net.layout.Width())
		}
		for j, node := range net.weights[i] {
			if span := net.layout[j]; span.Of == nil {
				err = cmp.Or(err, G.Let(node, w[span.From]))
			} else {
				matrix := mat.NewDense(net.m, net.n, nil)
				span.Spread(kernel.Flat(matrix), w)
				err = cmp.Or(err, net.let("weight", node, slices.Repeat([]*mat.Dense{matrix}, len(systems))))
			}
		}
	}
	return err
}

func (net *Network) let(what string, node *G.Node, gains []*mat.Dense) error {
	if node == nil {
		return nil
	}
	data := make([]float64, node.Shape().TotalSize())
	for i, k := range gains {
		if k == nil || k.RawMatrix().Rows != net.m || k.RawMatrix().Cols != net.n {
			return fmt.Errorf("%s %d is not a %d×%d gain", what, i, net.m, net.n)
		}
		kernel.Copy(kernel.Over(net.m, net.n, data[i*net.m*net.n:]), kernel.Of(k))
	}
	return letData(node, data)
}

func letData(node *G.Node, data []float64) error {
	return G.Let(node, tensor.New(tensor.WithShape(node.Shape()...), tensor.WithBacking(data)))
}

func scalar(v G.Value) float64 {
	switch v := v.(type) {
	case *G.F64:
		return float64(*v)
	case *tensor.Dense:
		return v.Float64s()[0]
	}
	return 0
}

package ops

import (
	"fmt"
	"slices"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Custom defines a plain op on float64 scalars and tensors by its two passes. They get each
// value as a slice, row by row, which they must not keep. An error or a panic in either
// fails the run.
type Custom struct {
	Name  string       // for messages
	Shape tensor.Shape // of the output; empty for a scalar
	// Forward sets out.
	Forward func(out []float64, in [][]float64) error
	// Backward follows Forward in the same run. From the gradient for out, it sets that
	// for each input, which starts at zero.
	Backward func(dIn [][]float64, dOut []float64) error
}

// Apply adds the op to the graph of its inputs.
func (c Custom) Apply(inputs ...*G.Node) (*G.Node, error) {
	if len(inputs) == 0 || slices.ContainsFunc(inputs, func(in *G.Node) bool {
		return in == nil || in.Dtype() != tensor.Float64 || in.Graph() != inputs[0].Graph()
	}) {
		return nil, fmt.Errorf("%s needs one or more float64 nodes of one graph", c.Name)
	}
	b := NewBatch(1, 1, 1)
	b.count = 1
	node := b.apply(rule{
		name: c.Name, shape: c.Shape,
		forward:  func(s *sample) error { return c.Forward(s.out, s.in) },
		backward: func(s *sample) error { return c.Backward(s.dIn, s.dOut) },
	}, inputs...)
	return node, b.Err()
}

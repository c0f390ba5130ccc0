package ops

import (
	"fmt"
	"slices"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Operation is one of your own for a gorgonia graph, on float64 scalars and tensors of any
// shape. For a network's layer use arch.Operation, which package infer can serve too.
//
// Its passes get each value as a slice, row by row, which they must not keep. An error or a
// panic in either fails the run.
type Operation struct {
	Name  string       // for messages
	Shape tensor.Shape // of the output; empty for a scalar
	// Forward sets out.
	Forward func(out []float64, in [][]float64) error
	// Backward follows Forward in the same run. It sets dIn[i], which starts as zeros, to
	// the gradient of the loss for in[i], given that for out.
	Backward func(dIn [][]float64, dOut, out []float64, in [][]float64) error
}

// Apply adds the op to the graph of its inputs.
func (op Operation) Apply(inputs ...*G.Node) (*G.Node, error) {
	if op.Forward == nil || op.Backward == nil {
		return nil, fmt.Errorf("the operation %q is incomplete; give it Forward and Backward", op.Name)
	}
	if len(inputs) == 0 || slices.ContainsFunc(inputs, func(in *G.Node) bool {
		return in == nil || in.Dtype() != tensor.Float64 || in.Graph() != inputs[0].Graph()
	}) {
		return nil, fmt.Errorf("%s needs one or more float64 nodes of one graph", op.Name)
	}
	b := NewBatch(1, 1, 1)
	b.count = 1
	node := b.apply(rule{
		name: op.Name, shape: op.Shape,
		forward:  func(s *sample) error { return op.Forward(s.out, s.in) },
		backward: func(s *sample) error { return op.Backward(s.dIn, s.dOut, s.out, s.in) },
	}, inputs...)
	return node, b.Err()
}

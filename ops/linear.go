package ops

import (
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Linear returns the gains features·weights. The features have the shape (samples, 1, count), and get
// no gradient. All samples share the weights, which hold a gain for each feature: (count, m, n).
func (b *Batch) Linear(features, weights *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	count := 1
	if weights != nil && weights.Dims() > 0 {
		count = weights.Shape()[0]
	}
	b.expect("Linear", tensor.Shape{b.size, 1, count}, features)
	if b.expect("Linear", tensor.Shape{count, b.m, b.n}, weights); b.err != nil {
		return nil
	}
	b.ops++
	node, err := G.ApplyOp(newProductOp(fmt.Sprintf("Linear#%d.%d", b.id, b.ops), G.Nodes{features, weights}, b.gains(), 0), features, weights)
	b.fail(err)
	return node
}

// productOp multiplies two tensors, each taken as a matrix with a row for its first index.
type productOp struct {
	base
	mode kernel.Mode
	out  []float64
}

func newProductOp(name string, inputs G.Nodes, output tensor.Shape, mode kernel.Mode) *productOp {
	return &productOp{base{name, shapesOf(inputs), output}, mode, make([]float64, output.TotalSize())}
}

func (op *productOp) Do(values ...G.Value) (G.Value, error) {
	matrix := func(shape tensor.Shape, data []float64) kernel.Mat {
		return kernel.Over(shape[0], len(data)/shape[0], data)
	}
	var factors [2]kernel.Mat
	for i, v := range values {
		dense, ok := v.(*tensor.Dense)
		if !ok || dense.RequiresIterator() || !dense.DataOrder().IsRowMajor() {
			return nil, fmt.Errorf("%s got a %T; it takes dense tensors in row-major order", op.name, v)
		}
		factors[i] = matrix(op.inputs[i], dense.Float64s())
	}
	kernel.Mul(matrix(op.output, op.out), 1, factors[0], factors[1], op.mode)
	return tensor.New(tensor.WithShape(op.output...), tensor.WithBacking(op.out)), nil
}

func (*productOp) DiffWRT(int) []bool { return []bool{false, true} }

func (op *productOp) SymDiff(inputs G.Nodes, _, gradient *G.Node) (G.Nodes, error) {
	arguments := G.Nodes{inputs[0], gradient}
	d, err := G.ApplyOp(newProductOp("∇"+op.name, arguments, op.inputs[1], kernel.TransA), arguments...)
	return G.Nodes{nil, d}, err
}

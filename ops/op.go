package ops

import (
	"cmp"
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"github.com/chewxy/hm"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// sample is one sample's share of an op's values. A scalar has length 1.
type sample struct {
	index int
	in    [][]float64
	out   []float64
	// In a backward pass: the gradient for out, and zeros to set for in.
	dOut []float64
	dIn  [][]float64
	err  error
}

// rule defines an op by what it does to one sample. A scalar input is shared
// by the samples, and a scalar output is their mean.
type rule struct {
	name     string
	shape    tensor.Shape // of the output
	forward  func(s *sample) error
	backward func(s *sample) error
	// light is set if the op only passes over its entries, and solves nothing.
	light bool
}

// base is what gorgonia asks of every op. Its name must differ from that of
// any op that computes something else, or the two nodes are merged.
type base struct {
	name   string
	inputs []tensor.Shape
	output tensor.Shape
}

func (b base) Arity() int                                     { return len(b.inputs) }
func (b base) InferShape(...G.DimSizer) (tensor.Shape, error) { return b.output.Clone(), nil }
func (base) ReturnsPtr() bool                                 { return false }
func (base) CallsExtern() bool                                { return false }
func (base) OverwritesInput() int                             { return -1 }
func (b base) String() string                                 { return b.name }
func (b base) WriteHash(h hash.Hash)                          { fmt.Fprint(h, b.name) }
func (base) DiffWRT(inputs int) []bool                        { return make([]bool, inputs) }

func (b base) SymDiff(G.Nodes, *G.Node, *G.Node) (G.Nodes, error) {
	return nil, fmt.Errorf("%s has no second derivative", b.name)
}

func (b base) Hashcode() uint32 {
	h := fnv.New32a()
	b.WriteHash(h)
	return h.Sum32()
}

// Type is built anew each time, since gorgonia recycles it.
func (b base) Type() hm.Type {
	var types []hm.Type
	for _, shape := range b.inputs {
		types = append(types, typeOf(shape))
	}
	return hm.NewFnType(append(types, typeOf(b.output))...)
}

func typeOf(shape tensor.Shape) hm.Type {
	if len(shape) == 0 {
		return tensor.Float64
	}
	return G.TensorType{Dims: len(shape), Of: tensor.Float64}
}

// forwardOp applies a rule to the samples of a batch.
type forwardOp struct {
	base
	rule  rule
	batch *Batch
	// The memory is used again by the next run, but never by another node.
	out     array
	samples []sample
}

func (b *Batch) apply(r rule, inputs ...*G.Node) *G.Node {
	if b.err != nil {
		return nil
	}
	b.ops++
	op := &forwardOp{
		base: base{fmt.Sprintf("%s#%d.%d", r.name, b.id, b.ops), shapesOf(inputs), r.shape},
		rule: r, batch: b, out: b.newArray(r.shape), samples: make([]sample, b.size),
	}
	node, err := G.ApplyOp(op, inputs...)
	b.fail(err)
	return node
}

func shapesOf(nodes G.Nodes) []tensor.Shape {
	shapes := make([]tensor.Shape, len(nodes))
	for i, node := range nodes {
		shapes[i] = node.Shape().Clone()
	}
	return shapes
}

func (op *forwardOp) Do(values ...G.Value) (G.Value, error) {
	err := op.each(values, func(s *sample) error {
		s.out, s.dOut = op.out.of(s.index), nil
		return op.rule.forward(s)
	})
	return op.out.value(op.batch.count, 1/float64(op.batch.count)), err
}

// each runs f with every sample's share of the values as its inputs, on all cores. A panic in
// an op would end the process, so it becomes an error.
func (op *forwardOp) each(values []G.Value, f func(*sample) error) (err error) {
	b := op.batch
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
		if err != nil {
			err = fmt.Errorf("%s: %w", op.rule.name, err)
			b.fail(err)
		}
	}()
	if b.count == 0 {
		return errNoSystems
	}
	arrays := make([]array, len(values))
	for j, v := range values {
		if arrays[j], err = b.arrayOf(v); err != nil {
			return err
		}
	}
	op.share(func(i int) {
		s := &op.samples[i]
		s.index, s.in = i, s.in[:0]
		for j := range arrays {
			s.in = append(s.in, arrays[j].of(i))
		}
		s.err = f(s)
	})
	for i := range b.count {
		err = cmp.Or(err, op.samples[i].err)
	}
	return err
}

// sharedWork is the least that cores share, in entries for a light op and otherwise in n³.
// Empirical: less takes under 20 µs, and about as long to hand over.
const sharedWork = 1 << 14

// share runs a task for each sample.
func (op *forwardOp) share(task func(int)) {
	b := op.batch
	work := b.m * b.n
	if !op.rule.light && b.systems != nil { // a plain op on matrices has no plants
		n := b.systems[0].States()
		work = n * n * n
	}
	if b.count*work >= sharedWork {
		parallel.Each(b.count, task)
		return
	}
	for i := range b.count {
		task(i)
	}
}

func (*forwardOp) DiffWRT(inputs int) []bool {
	all := make([]bool, inputs)
	for i := range all {
		all[i] = true
	}
	return all
}

// SymDiff adds one node that computes all the gradients, and one that picks each.
func (op *forwardOp) SymDiff(inputs G.Nodes, output, gradient *G.Node) (G.Nodes, error) {
	arguments := append(slices.Clone(inputs), output, gradient)
	backward := &backwardOp{base: base{"∇" + op.name, shapesOf(arguments), tensor.ScalarShape()}, of: op}
	for _, shape := range op.inputs {
		backward.dIn = append(backward.dIn, op.batch.newArray(shape))
	}
	all, err := G.ApplyOp(backward, arguments...)
	if err != nil {
		return nil, err
	}
	gradients := make(G.Nodes, len(inputs))
	for i, shape := range op.inputs {
		pick := &pickOp{base{fmt.Sprintf("∇%s[%d]", op.name, i), []tensor.Shape{tensor.ScalarShape()}, shape}, i}
		if gradients[i], err = G.ApplyOp(pick, all); err != nil {
			return nil, err
		}
	}
	return gradients, nil
}

// backwardOp takes a forward op's inputs, its output, and the gradient for that.
type backwardOp struct {
	base
	of  *forwardOp
	dIn []array
}

// gradients carries a backward pass's results, passing for a scalar.
type gradients struct {
	G.Value
	each []G.Value
}

func (op *backwardOp) Do(values ...G.Value) (G.Value, error) {
	count, inputs := op.of.batch.count, len(op.dIn)
	err := op.of.each(values, func(s *sample) error {
		s.out, s.dOut, s.dIn = s.in[inputs], s.in[inputs+1], s.dIn[:0]
		if len(op.of.output) == 0 {
			s.dOut = []float64{s.dOut[0] / float64(count)}
		}
		for j := range op.dIn {
			s.dIn = append(s.dIn, op.dIn[j].of(s.index))
			clear(s.dIn[j])
		}
		return op.of.rule.backward(s)
	})
	result := gradients{G.NewF64(0), make([]G.Value, inputs)}
	for j := range op.dIn {
		result.each[j] = op.dIn[j].value(count, 1)
	}
	return result, err
}

type pickOp struct {
	base
	index int
}

func (op *pickOp) Do(values ...G.Value) (G.Value, error) {
	all, ok := values[0].(gradients)
	if !ok {
		return nil, fmt.Errorf("%s got a %T", op.name, values[0])
	}
	return all.each[op.index], nil
}

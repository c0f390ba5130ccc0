package differentiable

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// inputs numbers the input nodes, since gorgonia merges those that have one name.
var inputs atomic.Int64

func freshName() G.NodeConsOpt { return G.WithName(fmt.Sprint("input ", inputs.Add(1))) }

// Matrix adds an input node with a copy of m, to serve as a variable or a constant. It returns
// nil for a nil or empty matrix, such as a weight that a problem leaves out; lqr.System.Problem
// fills those in.
func Matrix(g *G.ExprGraph, m mat.Matrix) *G.Node {
	if dense, ok := m.(*mat.Dense); m == nil || ok && (dense == nil || dense.IsEmpty()) {
		return nil
	}
	rows, cols := m.Dims()
	value := tensor.New(tensor.WithShape(rows, cols), tensor.WithBacking(kernel.Flat(mat.DenseCopyOf(m))))
	return G.NewMatrix(g, tensor.Float64, G.WithShape(rows, cols), freshName(), G.WithValue(value))
}

// Scalar is [Matrix] for a number.
func Scalar(g *G.ExprGraph, x float64) *G.Node {
	return G.NewScalar(g, tensor.Float64, freshName(), G.WithValue(x))
}

// Function is a graph's loss as a function of one vector, which has the entries of each
// variable in turn, row by row. Its Value and Gradient suit gonum's optimize.Problem, and
// share one run of the graph. It is not safe for concurrent use.
type Function struct {
	loss                 *G.Node
	variables, gradients G.Nodes
	machine              G.VM
	values               map[*G.Node]*G.Value // copies, since the machine overwrites its own
	start, at            []float64
	err                  error // of the run at that point
}

// NewFunction differentiates a scalar loss in some input nodes, and runs the graph at their
// present values. That run's failure is its error. A graph can have only one function.
func NewFunction(loss *G.Node, variables ...*G.Node) (*Function, error) {
	if loss == nil || !loss.IsScalar() || len(variables) == 0 {
		return nil, errors.New("a function needs a scalar loss, and at least one variable")
	}
	f := &Function{loss: loss, variables: slices.Clone(variables), values: map[*G.Node]*G.Value{}}
	for i, v := range variables {
		if v == nil || !v.IsVar() || v.Graph() != loss.Graph() || entriesOf(v.Value()) == nil || slices.Index(variables, v) < i {
			return nil, fmt.Errorf("variable %d is not a distinct float64 input of the loss's graph, with a value; make it with Scalar, or with Matrix from a matrix that is not nil", i+1)
		}
		f.start = append(f.start, entriesOf(v.Value())...)
	}
	forward := slices.Clone(loss.Graph().AllNodes())
	if slices.ContainsFunc(forward, func(n *G.Node) bool { return n.Deriv() != nil }) {
		return nil, errors.New("the graph has been differentiated already, and gorgonia would return that gradient; build a graph for each loss")
	}
	var err error
	if f.gradients, err = G.Grad(loss, variables...); err != nil {
		return nil, fmt.Errorf("the loss cannot be differentiated in every variable; check that it depends on each: %w", err)
	}
	for _, node := range slices.Concat(forward, f.gradients) {
		if f.values[node] == nil && node.Type() != nil { // a statement has no type
			f.values[node] = new(G.Value)
			G.Read(node, f.values[node])
		}
	}
	hashes := map[uint32]bool{}
	for _, node := range loss.Graph().AllNodes() {
		if hashes[node.Hashcode()] {
			return nil, errors.New("gorgonia cannot tell two nodes of this graph apart; build it again")
		}
		hashes[node.Hashcode()] = true
	}
	f.machine = G.NewTapeMachine(loss.Graph())
	runtime.SetFinalizer(f.machine, nil) // it would keep the graph from being freed
	if f.run(f.start); f.err != nil {
		return nil, f.err
	}
	return f, nil
}

// Start returns the vector of the values that the variables had at first.
func (f *Function) Start() []float64 { return slices.Clone(f.start) }

// Value returns the loss at x. Where the run fails it is +Inf, from which a line search
// backs away, and [Function.Err] says why.
func (f *Function) Value(x []float64) float64 {
	if f.run(x); f.err != nil {
		return math.Inf(1)
	}
	return entriesOf(*f.values[f.loss])[0]
}

// Gradient sets dst, which is as long as x, to the gradient at x. Where the run fails it is NaN.
func (f *Function) Gradient(dst, x []float64) {
	if f.run(x); f.err != nil {
		for i := range dst {
			dst[i] = math.NaN()
		}
		return
	}
	for _, gradient := range f.gradients {
		dst = dst[copy(dst, entriesOf(*f.values[gradient])):]
	}
}

// At returns the value at x of any matrix of the graph, or of a scalar as a 1×1 matrix.
func (f *Function) At(x []float64, node *G.Node) (*mat.Dense, error) {
	if f.run(x); f.err != nil {
		return nil, f.err
	}
	value := f.values[node]
	if value == nil || len(node.Shape()) > 2 || entriesOf(*value) == nil {
		return nil, errors.New("the node has no value; give a scalar, vector or matrix that was in the graph before NewFunction")
	}
	return matrixOf(append(node.Shape().Clone(), 1, 1), entriesOf(*value)), nil
}

// Err returns why the last run failed, or nil. Unlike gorgonia's errors, it works with errors.Is.
func (f *Function) Err() error { return f.err }

func (f *Function) run(x []float64) {
	if f.at != nil && slices.Equal(x, f.at) {
		return
	}
	if f.at, f.err = slices.Clone(x), nil; len(x) != len(f.start) {
		f.err = fmt.Errorf("the point has %d entries, and the variables have %d", len(x), len(f.start))
		return
	}
	for _, v := range f.variables {
		size := 1
		var value G.Value = G.NewF64(x[0])
		if len(v.Shape()) > 0 {
			size = v.Shape().TotalSize()
			value = tensor.New(tensor.WithShape(v.Shape()...), tensor.WithBacking(slices.Clone(x[:size])))
		}
		if x, f.err = x[size:], G.Let(v, value); f.err != nil {
			return
		}
	}
	f.machine.Reset()
	f.err = causeOf(f.machine.RunAll())
}

// causeOf returns an op's own error, without what the tape machine adds.
func causeOf(err error) error {
	var inMachine interface{ Err() error }
	if errors.As(err, &inMachine) {
		err = inMachine.Err()
	}
	for {
		wrapped, ok := err.(interface{ Cause() error })
		if !ok {
			return err
		}
		err = wrapped.Cause()
	}
}

// entriesOf returns a copy of a float64 value, row by row, and otherwise nil.
func entriesOf(value G.Value) []float64 {
	switch v := value.(type) {
	case *G.F64:
		return []float64{float64(*v)}
	case *tensor.Dense:
		if v.Dtype() == tensor.Float64 {
			if len(v.Shape()) == 0 {
				return []float64{v.Float64s()[0]}
			}
			var entries []float64
			it := v.Iterator() // a transpose leaves the data in another order
			for i, err := it.Start(); err == nil; i, err = it.Next() {
				entries = append(entries, v.Float64s()[i])
			}
			return entries
		}
	}
	return nil
}

// Package differentiable makes a plant's matrices nodes of a gorgonia graph. The cost, its
// gradient, the LQR gain and the converged sparse gain can then be differentiated in them.
//
// A [Plant] adds those ops. A [Function] turns a loss into a function of one vector, for an
// optimiser such as gonum's. Matrices are float64 nodes of two dimensions, so gorgonia's
// own operations mix freely with these. There are no second derivatives.
package differentiable

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
)

// Plant is a problem some of whose matrices are nodes. Its methods each add one node.
//
// Of Q, R and Sx only the symmetric part counts. A run fails if the values make no valid
// problem, so write a weight that must stay definite as a product FF', or with exp.
type Plant struct {
	// Fixed has whatever is not a node, such as the sample time and the blocks. It may be nil
	// if A and B are nodes. An op keeps a copy.
	Fixed *lqr.Problem
	// Each node that is not nil replaces that matrix of Fixed.
	A, B, Q, R, Sx, N, E, C *G.Node
	// Sample, unless zero, is the period at which a continuous plant is sampled, as by [lqr.Sample].
	Sample float64
}

// Cost returns the scalar J(k). An unstable gain fails the run with [lqr.ErrUnstable].
func (p Plant) Cost(k *G.Node) (*G.Node, error) {
	var loop lqr.Loop
	return p.onLoop("Cost", k, &loop, tensor.ScalarShape(),
		func(out []float64) { out[0] = loop.Cost() },
		func(dK *mat.Dense, dOut []float64) (*lqr.Sensitivity, float64, error) {
			dK.Scale(dOut[0], loop.Gradient())
			g, err := loop.Sensitivity()
			return g, dOut[0], err
		})
}

// Gradient returns ∇J(k). An unstable gain fails the run with [lqr.ErrUnstable].
func (p Plant) Gradient(k *G.Node) (*G.Node, error) {
	var loop lqr.Loop
	return p.onLoop("Gradient", k, &loop, shapeOf(k),
		func(out []float64) { copy(out, kernel.Flat(loop.Gradient())) },
		func(dK *mat.Dense, dOut []float64) (*lqr.Sensitivity, float64, error) {
			v := matrixOf(k.Shape(), dOut)
			if err := loop.Hessian(dK, v); err != nil {
				return nil, 0, err
			}
			g, err := loop.GradientSensitivity(v)
			return g, 1, err
		})
}

// onLoop adds an op that closes the loop with k. Its backward pass returns a sensitivity and its factor.
func (p Plant) onLoop(name string, k *G.Node, loop *lqr.Loop, shape tensor.Shape,
	forward func(out []float64), backward func(dK *mat.Dense, dOut []float64) (*lqr.Sensitivity, float64, error),
) (*G.Node, error) {
	b, err := p.bind()
	if err != nil {
		return nil, err
	}
	if m, n := b.problem.Dims(); !slices.Equal(shapeOf(k), tensor.Shape{m, n}) {
		return nil, fmt.Errorf("the gain has the shape %v; give a node of (%d, %d)", shapeOf(k), m, n)
	}
	last := len(b.nodes)
	return ops.Operation{
		Name: name, Shape: shape,
		Forward: func(out []float64, in [][]float64) error {
			if err := b.load(context.Background(), in); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
				return err
			}
			if err := loop.Close(&b.system, matrixOf(k.Shape(), in[last])); err != nil {
				return err
			}
			forward(out)
			return nil
		},
		Backward: func(dIn [][]float64, dOut, _ []float64, _ [][]float64) error {
			g, factor, err := backward(matrixOf(k.Shape(), dIn[last]), dOut)
			if err != nil {
				return err
			}
			return b.store(dIn, factor, g)
		},
	}.Apply(append(b.nodes, k)...)
}

// LQR returns the LQR gain, which has a column for each state, also with C. A problem
// without one fails the run with [lqr.ErrNoSolution].
func (p Plant) LQR() (*G.Node, error) {
	b, err := p.bind()
	if err != nil {
		return nil, err
	}
	n, m := b.problem.B.Dims()
	shape := tensor.Shape{m, n}
	return ops.Operation{
		Name: "LQR", Shape: shape,
		Forward: func(out []float64, in [][]float64) error {
			if err := b.load(context.Background(), in); err != nil {
				return err
			}
			copy(out, kernel.Flat(b.system.Gain()))
			return nil
		},
		Backward: func(dIn [][]float64, dOut, _ []float64, _ [][]float64) error {
			g, err := b.system.GainSensitivity(matrixOf(shape, dOut))
			if err != nil {
				return err
			}
			return b.store(dIn, 1, g)
		},
	}.Apply(b.nodes...)
}

// binding ties one op's problem to the nodes that are its first inputs.
type binding struct {
	nodes   G.Nodes
	parts   []parts.Part // of the nodes
	problem *lqr.Problem
	sample  float64
	system  lqr.System
}

func (p Plant) bind() (*binding, error) {
	b := &binding{problem: new(lqr.Problem), sample: p.Sample}
	if p.Fixed != nil {
		b.problem = parts.Clone(p.Fixed)
	}
	problem := parts.Of(b.problem)
	nodes := map[string]*G.Node{"A": p.A, "B": p.B, "Q": p.Q, "R": p.R, "Sx": p.Sx, "N": p.N, "E": p.E, "C": p.C}
	for _, part := range parts.All {
		if node := nodes[part.Name]; node != nil {
			if len(node.Shape()) != 2 {
				return nil, fmt.Errorf("%s has the shape %v; give a matrix", part.Name, node.Shape())
			}
			b.nodes, b.parts = append(b.nodes, node), append(b.parts, part)
			part.Set(problem, matrixOf(node.Shape(), nil))
		}
	}
	if b.problem.A == nil || b.problem.B == nil {
		return nil, errors.New("the plant needs both A and B; set them as nodes, or in Fixed")
	}
	for i, part := range b.parts {
		if rows, cols := part.Shape(problem); !slices.Equal(b.nodes[i].Shape(), tensor.Shape{rows, cols}) {
			return nil, fmt.Errorf("%s has the shape %v; it must be (%d, %d) to fit B", part.Name, b.nodes[i].Shape(), rows, cols)
		}
	}
	return b, nil
}

// load resets the system to the nodes' values.
func (b *binding) load(ctx context.Context, in [][]float64) (err error) {
	for i, part := range b.parts {
		matrix := kernel.Of(part.Get(parts.Of(b.problem)))
		if copy(matrix.Data, in[i]); part.Unset == parts.Identity { // those are the symmetric ones
			matrix.AddTranspose(0.5)
		}
	}
	p := b.problem
	if b.sample != 0 {
		if p, err = lqr.Sample(p, b.sample); err != nil {
			return err
		}
	}
	return b.system.Reset(ctx, p)
}

// store sets the nodes' gradients to factor times a sensitivity of the system.
func (b *binding) store(dIn [][]float64, factor float64, g *lqr.Sensitivity) (err error) {
	if b.sample != 0 {
		if g, err = lqr.SampleSensitivity(b.problem, b.sample, g); err != nil {
			return err
		}
	}
	gradients := &parts.Problem{A: g.A, B: g.B, Q: g.Q, R: g.R, Sx: g.Sx, N: g.N, E: g.E, C: g.C}
	for i, part := range b.parts {
		kernel.Axpy(dIn[i], factor, kernel.Flat(part.Get(gradients)), dIn[i])
	}
	return nil
}

// matrixOf returns a view of data, or zeros for nil.
func matrixOf(shape tensor.Shape, data []float64) *mat.Dense {
	return mat.NewDense(shape[0], shape[1], data)
}

func shapeOf(node *G.Node) tensor.Shape {
	if node == nil {
		return nil
	}
	return node.Shape().Clone()
}

// Package nodes turns a layer's program into gorgonia nodes.
package nodes

import (
	"errors"
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Layer is a program with its inputs. It adds a node only once that is asked
// for, since gorgonia cannot differentiate a graph in which a weight leads to a
// dead end, such as a state that no later layer reads.
type Layer struct {
	Program     *program.Program
	Ops         *ops.Batch
	Term        *sparsity.Term
	K, Previous *G.Node
	Weights     []*G.Node
	// Before is the layer that carries its states to this one. It is nil in the first.
	Before *Layer

	adapted *ops.Adapted
	made    map[int]*G.Node
	err     error
}

// Proposal returns the proposed gains.
func (l *Layer) Proposal() (*G.Node, error) {
	proposal := l.node(l.Program.Proposal)
	if l.err != nil {
		return nil, l.err
	}
	return proposal, l.Ops.Err()
}

func (l *Layer) node(position int) *G.Node {
	if l.made == nil {
		l.made = map[int]*G.Node{}
	}
	if _, made := l.made[position]; !made {
		in := l.Program.Code[position]
		args := make([]*G.Node, len(in.Args))
		for i, arg := range in.Args {
			args[i] = l.node(arg)
		}
		if l.err == nil {
			l.made[position], l.err = l.build(in, args)
		}
	}
	return l.made[position]
}

func (l *Layer) build(in program.Instruction, args []*G.Node) (*G.Node, error) {
	switch in.Op {
	case program.Current:
		return l.K, nil
	case program.Previous:
		return l.Previous, nil
	case program.Carried:
		if l.Before == nil {
			return l.Ops.Descend(l.K, l.K, l.constant(1)), nil // zero
		}
		state := l.Before.node(l.Before.Program.Carries[in.Index])
		return state, l.Before.err
	case program.Weight:
		if l.Weights[in.Index] == nil {
			return nil, fmt.Errorf("the layer's input has a nil node for W%d; let graph.New call the layer", in.Index+1)
		}
		return l.Weights[in.Index], nil
	case program.Constant:
		return l.constant(in.Number), nil
	case program.Sum:
		return G.Add(args[0], args[1])
	case program.Product:
		return G.Mul(args[0], args[1])
	case program.Gradient:
		return l.Ops.Gradient(l.K), nil
	case program.Descend:
		return l.Ops.Descend(args[0], args[1], args[2]), nil
	case program.Mix:
		return l.Ops.Mix(args[0], args[1], args[2]), nil
	case program.Shrink:
		return l.Ops.Shrink(l.Term, args[0], args[1]), nil
	case program.Project:
		return l.Ops.Project(l.Term, args[0]), nil
	case program.AdaptiveStep:
		var before *ops.Adapted
		if l.Before != nil {
			before = l.Before.adapted
		}
		l.adapted = l.Ops.AdaptiveStep(l.Term, l.K, args[0], args[1], args[2], before)
		return l.adapted.Proposal, nil
	case program.MetricStep:
		return l.Ops.MetricStep(l.Term, l.K, args[0], args[1], args[2]), nil
	}
	return nil, errors.New("there is no node for the operation " + string(in.Op))
}

// constant is an input with a fixed value. Unlike gorgonia's own constants it
// belongs to the graph, and so can be combined with another.
func (l *Layer) constant(x float64) *G.Node {
	return G.NewScalar(l.K.Graph(), tensor.Float64, G.WithName(fmt.Sprintf("constant %x", x)), G.WithValue(x))
}

package graph

import (
	"errors"
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/sparsity"
)

// programLayer turns a layer's program into gorgonia nodes. It adds a node only once that is asked
// for, since gorgonia cannot differentiate a graph in which a weight leads to a
// dead end, such as a state that no later layer reads.
type programLayer struct {
	code        *program.Program
	batch       *ops.Batch
	term        *sparsity.Term
	k, previous *G.Node
	weights     []*G.Node
	// before is the layer that carries its states to this one. It is nil in the first.
	before *programLayer

	adapted *ops.Adapted
	made    map[int]*G.Node
	err     error
}

// proposal returns the proposed gains.
func (l *programLayer) proposal() (*G.Node, error) {
	proposal := l.node(l.code.Proposal)
	if l.err != nil {
		return nil, l.err
	}
	return proposal, l.batch.Err()
}

func (l *programLayer) node(position int) *G.Node {
	if l.made == nil {
		l.made = map[int]*G.Node{}
	}
	if _, made := l.made[position]; !made {
		in := l.code.Code[position]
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

func (l *programLayer) build(in program.Instruction, args []*G.Node) (*G.Node, error) {
	switch in.Op {
	case program.Current:
		return l.k, nil
	case program.Previous:
		return l.previous, nil
	case program.Carried:
		if l.before == nil {
			return l.batch.Descend(l.k, l.k, l.constant(1)), nil // zero
		}
		state := l.before.node(l.before.code.Carries[in.Index])
		return state, l.before.err
	case program.Weight:
		return l.weights[in.Index], nil
	case program.Constant:
		return l.constant(in.Number), nil
	case program.Sum:
		return G.Add(args[0], args[1])
	case program.Product:
		return G.Mul(args[0], args[1])
	case program.Gradient:
		return l.batch.Gradient(l.k), nil
	case program.Descend:
		return l.batch.Descend(args[0], args[1], args[2]), nil
	case program.Mix:
		return l.batch.Mix(args[0], args[1], args[2]), nil
	case program.Shrink:
		return l.batch.Shrink(l.term, args[0], args[1]), nil
	case program.Project:
		return l.batch.Project(l.term, args[0]), nil
	case program.AdaptiveStep:
		var before *ops.Adapted
		if l.before != nil {
			before = l.before.adapted
		}
		l.adapted = l.batch.AdaptiveStep(l.term, l.k, args[0], args[1], args[2], before)
		return l.adapted.Proposal, nil
	case program.MetricStep:
		return l.batch.MetricStep(l.term, l.k, args[0], args[1], args[2]), nil
	}
	return nil, errors.New("there is no node for the operation " + string(in.Op))
}

// constant is an input with a fixed value. Unlike gorgonia's own constants it
// belongs to the graph, and so can be combined with another.
func (l *programLayer) constant(x float64) *G.Node {
	return G.NewScalar(l.k.Graph(), tensor.Float64, G.WithName(fmt.Sprintf("constant %x", x)), G.WithValue(x))
}

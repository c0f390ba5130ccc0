package graph

import (
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/sparsity"
)

// programLayer is the [program.Evaluator] that makes gorgonia nodes. It adds one only once that is asked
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
}

// proposal returns the proposed gains.
func (l *programLayer) proposal() (*G.Node, error) {
	return l.node(l.code.Proposal), l.batch.Err()
}

func (l *programLayer) node(position int) *G.Node {
	if l.made == nil {
		l.made = map[int]*G.Node{}
	}
	if _, made := l.made[position]; !made {
		l.code.Evaluate(l, position)
	}
	return l.made[position]
}

func (l *programLayer) arguments(at int) (nodes []*G.Node) {
	for _, arg := range l.code.Code[at].Args {
		nodes = append(nodes, l.node(arg))
	}
	return nodes
}

func (l *programLayer) Apply(at int) {
	l.made[at] = l.batch.Arithmetic(l.code.Code[at].Op, l.term, l.arguments(at)...)
}

func (l *programLayer) Current(at int)  { l.made[at] = l.k }
func (l *programLayer) Previous(at int) { l.made[at] = l.previous }
func (l *programLayer) Weight(at int)   { l.made[at] = l.weights[l.code.Code[at].Index] }
func (l *programLayer) Constant(at int) { l.made[at] = l.constant(l.code.Code[at].Number) }
func (l *programLayer) Gradient(at int) { l.made[at] = l.batch.Gradient(l.k) }

func (l *programLayer) Carried(at int) {
	if l.before == nil {
		l.made[at] = l.batch.Descend(l.k, l.k, l.constant(1)) // zero
	} else {
		l.made[at] = l.before.node(l.before.code.Carries[l.code.Code[at].Index])
	}
}

func (l *programLayer) AdaptiveStep(at int) {
	var before *ops.Adapted
	if l.before != nil {
		before = l.before.adapted
	}
	args := l.arguments(at)
	l.adapted = l.batch.AdaptiveStep(l.term, l.k, args[0], args[1], args[2], before)
	l.made[at] = l.adapted.Proposal
}

func (l *programLayer) MetricStep(at int) {
	args := l.arguments(at)
	l.made[at] = l.batch.MetricStep(l.term, l.k, args[0], args[1], args[2])
}

// constant is an input with a fixed value. Unlike gorgonia's own constants it
// belongs to the graph, and so can be combined with another.
func (l *programLayer) constant(x float64) *G.Node {
	return G.NewScalar(l.k.Graph(), tensor.Float64, G.WithName(fmt.Sprintf("constant %x", x)), G.WithValue(x))
}

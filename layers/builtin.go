package layers

import (
	"errors"

	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/internal/program/nodes"
)

// ISTA is a layer of DNN-ISTA: shrink(K − w1∇J(K), w2), by entries or by blocks.
func ISTA(in Input) (*G.Node, error) { return in.step("ista") }

// FISTA is a layer of DNN-FISTA: w3·S + (1 − w3)·K, with S from [ISTA]. The
// last layer does not mix, which would fill in the zeros.
func FISTA(in Input) (*G.Node, error) { return in.step("fista") }

// ISPA is a layer of DNN-ISPA: the projection of K − w1∇J(K) onto a ball.
func ISPA(in Input) (*G.Node, error) { return in.step("ispa") }

// Metric is a proximal step in the loop's metric, which is most of the Hessian,
// around the point V = K + w3(K − Previous).
func Metric(in Input) (*G.Node, error) { return in.step("metric") }

// step adds the nodes of an architecture's step.
func (in Input) step(name string) (*G.Node, error) {
	if in.Ops == nil || in.K == nil {
		return nil, errors.New("the layer's input has no ops or no gains; let graph.New call the layer")
	}
	architecture, err := arch.Lookup(name)
	if err != nil {
		return nil, err
	}
	layer := nodes.Layer{
		Program: architecture.Program(in.Previous == nil, in.Last),
		Ops:     in.Ops, Term: in.Term, K: in.K, Previous: in.Previous, Weights: []*G.Node{in.W1, in.W2, in.W3},
	}
	return layer.Proposal()
}

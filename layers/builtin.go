package layers

import (
	"errors"

	G "gorgonia.org/gorgonia"
)

// These are the architectures of package arch, for layers of your own to build on.

// ISTA is a layer of DNN-ISTA: shrink(K − w1∇J(K), w2), by entries or by blocks.
func ISTA(in Input) (*G.Node, error) {
	return in.Ops.Shrink(in.Term, in.gradientStep(), in.W2), in.Ops.Err()
}

// FISTA is a layer of DNN-FISTA: w3·S + (1 − w3)·K, with S from [ISTA]. The
// last layer does not mix, which would fill in the zeros.
func FISTA(in Input) (*G.Node, error) {
	shrunk, err := ISTA(in)
	if in.Last {
		return shrunk, err
	}
	return in.Ops.Mix(shrunk, in.K, in.W3), in.Ops.Err()
}

// ISPA is a layer of DNN-ISPA: the projection of K − w1∇J(K) onto a ball.
func ISPA(in Input) (*G.Node, error) { return in.Ops.Project(in.Term, in.gradientStep()), in.Ops.Err() }

// Metric is a proximal step in the loop's metric, which is most of the Hessian,
// around the point V = K + w3(K − Previous).
func Metric(in Input) (*G.Node, error) {
	centre := in.K
	if in.Previous != nil {
		if in.W3 == nil {
			return nil, errors.New("the layer's input has a nil node for W3; let graph.New call the layer")
		}
		minusW3, err := G.Neg(in.W3)
		if err != nil {
			return nil, err
		}
		centre = in.Ops.Mix(in.Previous, in.K, minusW3)
	}
	return in.Ops.MetricStep(in.Term, in.K, centre, in.W1, in.W2), in.Ops.Err()
}

func (in Input) gradientStep() *G.Node { return in.Ops.Descend(in.K, in.Ops.Gradient(in.K), in.W1) }

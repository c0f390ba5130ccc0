package layers

import (
	"errors"

	G "gorgonia.org/gorgonia"
)

// Metric is a proximal step in the metric 2R⊗L, which is most of the Hessian,
// around the point V = K + w3(K − Previous).
func Metric(in Input) (*G.Node, error) {
	if err := in.check(); err != nil {
		return nil, err
	}
	centre := in.K
	if in.Previous != nil {
		if in.W3 == nil {
			return nil, errors.New("the layer's input has no W3; let graph.New call the layer")
		}
		back, err := G.Neg(in.W3)
		if err != nil {
			return nil, err
		}
		centre = in.Ops.Mix(in.Previous, in.K, back)
	}
	return in.Ops.MetricStep(in.Term, in.K, centre, in.W1, in.W2), in.Ops.Err()
}

package layers

import G "gorgonia.org/gorgonia"

// Metric is a proximal step in the metric 2R⊗L, which is most of the Hessian,
// around the point V = K + w3(K − Previous).
func Metric(in Input) (*G.Node, error) {
	centre := in.K
	if in.Previous != nil {
		back, err := G.Neg(in.W3)
		if err != nil {
			return nil, err
		}
		centre = in.Ops.Mix(in.Previous, in.K, back)
	}
	return in.Ops.MetricStep(in.Term, in.K, centre, in.W1, in.W2), in.Ops.Err()
}

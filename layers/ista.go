package layers

import G "gorgonia.org/gorgonia"

// ISTA is a layer of DNN-ISTA: shrink(K − w1∇J(K), w2), by entries or by blocks.
func ISTA(in Input) (*G.Node, error) {
	if err := in.check(); err != nil {
		return nil, err
	}
	b := in.Ops
	return b.Shrink(in.Term, b.Descend(in.K, b.Gradient(in.K), in.W1), in.W2), b.Err()
}

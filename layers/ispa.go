package layers

import G "gorgonia.org/gorgonia"

// ISPA is a layer of DNN-ISPA: the projection of K − w1∇J(K) onto a ball.
func ISPA(in Input) (*G.Node, error) {
	if err := in.check(); err != nil {
		return nil, err
	}
	b := in.Ops
	return b.Project(in.Term, b.Descend(in.K, b.Gradient(in.K), in.W1)), b.Err()
}

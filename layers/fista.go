package layers

import G "gorgonia.org/gorgonia"

// FISTA is a layer of DNN-FISTA: w3·S + (1 − w3)·K, with S from [ISTA]. The
// last layer does not mix, which would fill in the zeros.
func FISTA(in Input) (*G.Node, error) {
	shrunk, err := ISTA(in)
	if err != nil || in.Last {
		return shrunk, err
	}
	return in.Ops.Mix(shrunk, in.K, in.W3), in.Ops.Err()
}

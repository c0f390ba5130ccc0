package ops

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// onLoop adds an op on the closed loop of the stable gains k.
func (b *Batch) onLoop(name string, k *G.Node, shape tensor.Shape, forward, backward func(*sample, *lqr.Loop) error) *G.Node {
	b.expect(name, b.gains(), k)
	c := b.cacheFor(k)
	return b.apply(rule{name: name, shape: shape, forward: b.withLoop(c, forward), backward: b.withLoop(c, backward)}, k)
}

// withLoop gives a pass the loop that is closed with the op's first input.
func (b *Batch) withLoop(c cache, pass func(*sample, *lqr.Loop) error) func(*sample) error {
	return func(s *sample) error {
		loop, err := b.close(c, s.index, s.in[0])
		if err != nil {
			return err
		}
		return pass(s, loop)
	}
}

// Gradient returns ∇J(k), by two Lyapunov solves. Its backward pass is a
// Hessian product. An unstable gain fails the run with [lqr.ErrUnstable].
func (b *Batch) Gradient(k *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	return b.onLoop("Gradient", k, b.gains(),
		func(s *sample, loop *lqr.Loop) error {
			copy(s.out, kernel.Flat(loop.Gradient()))
			return nil
		},
		func(s *sample, loop *lqr.Loop) error { return loop.Hessian(b.gain(s.dIn[0]), b.gain(s.dOut)) })
}

// Covariance returns L(k), of shape (samples, states, states), for stable gains.
//
// A node's shape is fixed when it is added, and a gain on outputs does not show the number
// of states. So with output feedback, call [Batch.Use] first, as package graph does. A plant
// with another number of states fails the run.
func (b *Batch) Covariance(k *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	n := b.states
	return b.onLoop("Covariance", k, tensor.Shape{b.size, n, n},
		func(s *sample, loop *lqr.Loop) error {
			if states := b.systems[s.index].States(); states != n {
				return fmt.Errorf("the node is for %d states, and a plant has %d; call Use with such plants before Covariance", n, states)
			}
			copy(s.out, kernel.Flat(loop.Covariance()))
			return nil
		},
		func(s *sample, loop *lqr.Loop) error {
			return loop.CovarianceGradient(b.gain(s.dIn[0]), mat.NewDense(n, n, s.dOut))
		})
}

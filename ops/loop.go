package ops

import (
	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// onLoop adds an op on the closed loop of the stable gains k.
func (b *Batch) onLoop(name string, k *G.Node, shape tensor.Shape, forward func(*sample, *lqr.Loop), backward func(*sample, *lqr.Loop) error) *G.Node {
	b.expect(name, b.gains(), k)
	c := b.cacheFor(k)
	return b.apply(rule{
		name: name, shape: shape,
		forward: func(s *sample) error {
			loop, err := b.close(c, s.index, s.in[0])
			if err == nil {
				forward(s, loop)
			}
			return err
		},
		backward: func(s *sample) error {
			loop, err := b.close(c, s.index, s.in[0])
			if err != nil {
				return err
			}
			return backward(s, loop)
		},
	}, k)
}

// Gradient returns ∇J(k), by two Lyapunov solves. Its backward pass is a
// Hessian product. An unstable gain fails the run with [lqr.ErrUnstable].
func (b *Batch) Gradient(k *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	return b.onLoop("Gradient", k, b.gains(),
		func(s *sample, loop *lqr.Loop) { copy(s.out, kernel.Flat(loop.Gradient())) },
		func(s *sample, loop *lqr.Loop) error { return loop.Hessian(b.gain(s.dIn[0]), b.gain(s.dOut)) })
}

// Covariance returns L(k), of shape (samples, n, n), for stable gains.
func (b *Batch) Covariance(k *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	return b.onLoop("Covariance", k, b.squares(),
		func(s *sample, loop *lqr.Loop) { copy(s.out, kernel.Flat(loop.Covariance())) },
		func(s *sample, loop *lqr.Loop) error {
			return loop.CovarianceGradient(b.gain(s.dIn[0]), mat.NewDense(b.n, b.n, s.dOut))
		})
}

// Gate returns y where that is stable, and k elsewhere. The gradient follows
// the branch taken.
func (b *Batch) Gate(y, k *G.Node) *G.Node {
	return b.gate(y, k, func(s *sample, trials *cache) bool {
		_, err := b.close(trials, s.index, s.in[0])
		return err == nil
	})
}

// gate returns y where takes says so, having closed its loop in trials.
func (b *Batch) gate(y, k *G.Node, takes func(s *sample, trials *cache) bool) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expect("Gate", b.gains(), y, k)
	c, rejected := b.newCache(), make([]bool, max(b.size, 0))
	b.rejected = append(b.rejected, rejected)
	branch := func(i int) int {
		if rejected[i] {
			return 1
		}
		return 0
	}
	gated := b.apply(rule{
		name: "Gate", shape: b.gains(),
		forward: func(s *sample) error {
			rejected[s.index] = !takes(s, c)
			copy(s.out, s.in[branch(s.index)])
			return nil
		},
		backward: func(s *sample) error {
			copy(s.dIn[branch(s.index)], s.dOut)
			return nil
		},
	}, y, k)
	b.cacheOf[gated] = c
	return gated
}

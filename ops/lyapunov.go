package ops

import (
	"errors"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
)

// Lyapunov returns the X that solves A'X + XA + W = 0, for square float64
// matrices, as [lqr.Lyapunov] does. With AY + YA' + X̄ = 0, its gradients are
//
//	W̄ = Y,   Ā = XY' + X'Y.
func Lyapunov(a, w *G.Node) (*G.Node, error) {
	if a == nil || len(a.Shape()) != 2 {
		return nil, errors.New("Lyapunov needs A to be a square matrix")
	}
	n := a.Shape()[0]
	b := NewBatch(1, n, n)
	b.count = 1
	shape := b.gains()[1:]
	b.expect("Lyapunov", shape, a, w)
	x := b.apply(rule{
		name: "Lyapunov", shape: shape,
		forward: func(s *sample) error {
			x, err := lqr.Lyapunov(b.gain(s.in[0]), b.gain(s.in[1]))
			if err == nil {
				copy(s.out, kernel.Flat(x))
			}
			return err
		},
		backward: func(s *sample) error {
			y, err := lqr.Lyapunov(mat.DenseCopyOf(b.gain(s.in[0]).T()), b.gain(s.dOut))
			if err != nil {
				return err
			}
			copy(s.dIn[1], kernel.Flat(y))
			x, dA := kernel.Over(n, n, s.out), kernel.Over(n, n, s.dIn[0])
			kernel.Mul(dA, 1, x, kernel.Of(mat.DenseCopyOf(y.T())), 0)
			kernel.Mul(dA, 1, x, kernel.Of(y), kernel.TransA|kernel.Add)
			return nil
		},
	}, a, w)
	return x, b.Err()
}

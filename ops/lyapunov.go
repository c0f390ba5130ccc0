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
func Lyapunov(a, w *G.Node) (*G.Node, error) { return matrixEquation("Lyapunov", false, a, w) }

// Stein is [Lyapunov] for discrete time: it solves A'XA − X + W = 0, as [lqr.Stein]
// does. With AYA' − Y + X̄ = 0, its gradients are
//
//	W̄ = Y,   Ā = XAY' + X'AY.
func Stein(a, w *G.Node) (*G.Node, error) { return matrixEquation("Stein", true, a, w) }

func matrixEquation(name string, discrete bool, a, w *G.Node) (*G.Node, error) {
	if a == nil || len(a.Shape()) != 2 {
		return nil, errors.New(name + " needs A to be a square matrix")
	}
	solve := lqr.Lyapunov
	if discrete {
		solve = lqr.Stein
	}
	n := a.Shape()[0]
	b := NewBatch(1, n, n)
	b.count = 1
	shape := b.gains()[1:]
	b.expect(name, shape, a, w)
	x := b.apply(rule{
		name: name, shape: shape,
		forward: func(s *sample) error {
			x, err := solve(b.gain(s.in[0]), b.gain(s.in[1]))
			if err == nil {
				copy(s.out, kernel.Flat(x))
			}
			return err
		},
		backward: func(s *sample) error {
			y, err := solve(mat.DenseCopyOf(b.gain(s.in[0]).T()), b.gain(s.dOut))
			if err != nil {
				return err
			}
			copy(s.dIn[1], kernel.Flat(y))
			x, dA := kernel.Over(n, n, s.out), kernel.Over(n, n, s.dIn[0])
			yt := mat.DenseCopyOf(y.T())
			if discrete {
				y.Mul(b.gain(s.in[0]), y)
				yt.Mul(b.gain(s.in[0]), yt)
			}
			kernel.Mul(dA, 1, x, kernel.Of(yt), 0)
			kernel.Mul(dA, 1, x, kernel.Of(y), kernel.TransA|kernel.Add)
			return nil
		},
	}, a, w)
	return x, b.Err()
}

package ops

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// NMSE returns the mean over the samples of ‖k − label‖² / ‖label‖². A zero
// label is measured against the LQR gain. Labels get no gradient.
//
// A small entry where the label has a zero hardly counts in that, yet it is
// one more nonzero. A positive stray penalises those: it adds to the numerator
// stray·‖k − label‖·Σ|k|, summed where the label is zero.
func (b *Batch) NMSE(k, labels *G.Node, stray float64) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expect("NMSE", b.gains(), k, labels)
	parts := func(s *sample) (distance, strays, scale float64) {
		for j, label := range s.in[1] {
			if label == 0 {
				strays += stray * math.Abs(s.in[0][j])
			}
		}
		return kernel.Distance(s.in[0], s.in[1]), strays, kernel.ErrorScale(s.in[1], kernel.Flat(b.systems[s.index].Gain()))
	}
	return b.apply(rule{
		name: "NMSE", shape: tensor.ScalarShape(), light: true,
		forward: func(s *sample) error {
			distance, strays, scale := parts(s)
			s.out[0] = distance * (distance + strays) / scale
			return nil
		},
		backward: func(s *sample) error {
			distance, strays, scale := parts(s)
			for j, label := range s.in[1] {
				if x := s.in[0][j]; x != label {
					d := (2 + strays/distance) * (x - label)
					if label == 0 {
						d += math.Copysign(stray*distance, x)
					}
					s.dIn[0][j] = s.dOut[0] * d / scale
				}
			}
			return nil
		},
	}, k, labels)
}

// Objective returns the mean over the samples of F(k) over the LQR cost, for
// stable gains. It needs no labels.
func (b *Batch) Objective(term *sparsity.Term, k *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expectTerm("Objective", term, term != nil && term.Is(sparsity.AnyBall))
	scale := func(s *sample) float64 { return max(b.systems[s.index].Cost(), math.SmallestNonzeroFloat64) }
	return b.onLoop("Objective", k, tensor.ScalarShape(),
		func(s *sample, loop *lqr.Loop) error {
			s.out[0] = term.Objective(loop.Cost(), loop.Gain()) / scale(s)
			return nil
		},
		func(s *sample, loop *lqr.Loop) error { return b.objectiveBackward(s, term, loop, 1/scale(s)) })
}

// objectiveBackward is the backward pass of factor·F(k).
func (b *Batch) objectiveBackward(s *sample, term *sparsity.Term, loop *lqr.Loop, factor float64) error {
	d := b.gain(s.dIn[0])
	term.ObjectiveGradient(d, loop.Gradient(), loop.Gain())
	d.Scale(s.dOut[0]*factor, d)
	return nil
}

// LossFunc is a loss of your own on one plant. The loop is closed on the system with the network's gain K,
// and label is nil if there is none. It returns the loss, and sets gradient, which starts as zeros, to the
// loss's gradient for K. Both must be finite. It is called concurrently, and must change nothing else.
type LossFunc func(gradient *mat.Dense, loop *lqr.Loop, system *lqr.System, label *mat.Dense) float64

// Loss returns the mean over the samples of a loss of your own, for stable gains. labels,
// which may be nil, gives each sample's during a run.
func (b *Batch) Loss(loss LossFunc, k *G.Node, labels func(sample int) *mat.Dense) *G.Node {
	if b.Err() != nil {
		return nil
	}
	gradients := b.newArray(b.gains())
	return b.onLoop("Loss", k, tensor.ScalarShape(),
		func(s *sample, loop *lqr.Loop) error {
			var label *mat.Dense
			if labels != nil {
				label = labels(s.index)
			}
			clear(gradients.of(s.index))
			gradient := b.gain(gradients.of(s.index))
			own := *gradient
			switch s.out[0] = loss(gradient, loop, b.systems[s.index], label); {
			case !kernel.Finite(s.out):
				return fmt.Errorf("the loss is %g on a plant; make it finite at every stable gain", s.out[0])
			case !program.Reclaim(gradient, own) || !kernel.Finite(kernel.Flat(gradient)):
				return fmt.Errorf("the loss's gradient is not a finite %d×%d matrix on a plant; keep it so at every stable gain", b.m, b.n)
			}
			return nil
		},
		func(s *sample, _ *lqr.Loop) error {
			kernel.Axpy(s.dIn[0], s.dOut[0], gradients.of(s.index), s.dIn[0])
			return nil
		})
}

// leastGap is about where round-off in F keeps a gap from decreasing.
const leastGap = 1e-10

// Gap returns the mean over the samples of (F(k) − F*)/(F₀ − F*), for stable gains
// and a penalty. F* is the label's objective and F₀ the start's. Unlike NMSE, it does
// not depend on the units of states and inputs. It is at least 1e-10, and neither the
// starts nor the labels get a gradient.
func (b *Batch) Gap(term *sparsity.Term, k, starts, labels *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expectTerm("Gap", term, false)
	b.expect("Gap", b.gains(), k, starts, labels)
	caches, slopes := []cache{b.cacheFor(k), b.cacheFor(starts), b.cacheFor(labels)}, make([]float64, b.size)
	return b.apply(rule{
		name: "Gap", shape: tensor.ScalarShape(),
		forward: func(s *sample) error {
			var f [3]float64
			for i, c := range caches {
				loop, err := b.close(c, s.index, s.in[i])
				if err != nil {
					return err
				}
				f[i] = term.Objective(loop.Cost(), loop.Gain())
			}
			span := f[1] - f[2]
			if !(span > 0 && span <= math.MaxFloat64) { // the start is the solution, or has forbidden entries
				span = f[2]
			}
			s.out[0], slopes[s.index] = leastGap, 0
			if f[0] > f[2] {
				s.out[0], slopes[s.index] = leastGap+(f[0]-f[2])/span, 1/span
			}
			return nil
		},
		backward: b.withLoop(caches[0], func(s *sample, loop *lqr.Loop) error {
			return b.objectiveBackward(s, term, loop, slopes[s.index])
		}),
	}, k, starts, labels)
}

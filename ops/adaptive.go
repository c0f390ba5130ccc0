package ops

import (
	"sync"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Adapted is what [Batch.AdaptiveStep] gives: its proposal, and what the next such
// step needs to know.
type Adapted struct {
	Proposal            *G.Node
	k, gradient, length *G.Node
}

// AdaptiveStep is a proximal step from the stable gains k in their loops' metric M,
//
//	argmin  t(<∇J, X> + onGamma·γG(X)) + ½<X − centre, M(X − centre)>,
//
// solved to round-off. Each sample's t is onLength over the curvature that it met
// since the step before, which is nil in the first layer. Put [Batch.DescentGate]
// after it.
func (b *Batch) AdaptiveStep(term *sparsity.Term, k, centre, onLength, onGamma *G.Node, before *Adapted) *Adapted {
	if b.Err() != nil {
		return new(Adapted)
	}
	b.expectTerm("AdaptiveStep", term, false)
	b.expect("AdaptiveStep", b.gains(), k, centre)
	b.expect("AdaptiveStep", tensor.ScalarShape(), onLength, onGamma)
	a := &Adapted{k: k, gradient: b.Gradient(k)}
	if before == nil {
		a.length = b.firstLength(onLength)
	} else {
		b.expect("AdaptiveStep", b.gains(), before.k)
		a.length = b.nextLength(a, before, onLength)
	}
	a.Proposal = b.inMetric("AdaptiveStep", b.gains(), a, func(s *sample, work *adaptiveWork, in adaptive.Inputs) {
		in.V, in.Length = b.matrix(s.in[2]), s.in[3][0]
		factor := s.in[4][0]
		if in.Threshold = in.Length * factor * term.Level(); s.dOut == nil {
			work.step.Solve(b.gain(s.out), term, in)
			return
		}
		d := &work.d
		work.step.Backward(d, b.matrix(s.out), b.matrix(s.dOut), term, in)
		copy(s.dIn[2], d.V.Data)
		s.dIn[3][0], s.dIn[4][0] = d.Length+d.Threshold*factor*term.Level(), d.Threshold*in.Length*term.Level()
	}, centre, a.length, onGamma)
	return a
}

func (b *Batch) lengths() tensor.Shape         { return tensor.Shape{b.size, 1, 1} }
func (b *Batch) matrix(v []float64) kernel.Mat { return kernel.Over(b.m, b.n, v) }

func (b *Batch) firstLength(w *G.Node) *G.Node {
	return b.apply(rule{
		name: "FirstLength", shape: b.lengths(),
		forward: func(s *sample) error {
			s.out[0] = s.in[0][0] * adaptive.FirstLength
			return nil
		},
		backward: func(s *sample) error {
			s.dIn[0][0] = s.dOut[0] * adaptive.FirstLength
			return nil
		},
	}, w)
}

func (b *Batch) nextLength(now, before *Adapted, w *G.Node) *G.Node {
	return b.inMetric("NextLength", b.lengths(), now, func(s *sample, work *adaptiveWork, in adaptive.Inputs) {
		length := work.length.Choose(in, adaptive.Past{K: b.matrix(s.in[2]), Gradient: b.matrix(s.in[3]), Length: s.in[4][0]}, s.in[5][0])
		if s.dOut == nil {
			s.out[0] = length
			return
		}
		dPast := adaptive.Past{K: b.matrix(s.dIn[2]), Gradient: b.matrix(s.dIn[3])}
		s.dIn[5][0] = work.length.Backward(&work.d, &dPast, s.dOut[0], in)
		s.dIn[4][0] = dPast.Length
		copy(s.dIn[0], work.d.K.Data)
	}, before.k, before.gradient, before.length, w)
}

type adaptiveWork struct {
	step   adaptive.Step
	length adaptive.Length
	d      adaptive.Inputs
}

var adaptiveWorks = sync.Pool{New: func() any { return new(adaptiveWork) }}

// inMetric adds an op on a step's gains, their gradient and their metric, and on more
// inputs, which come third. pass serves both ways: going forward, the sample has no
// dOut. Going back, it leaves the gradients for ∇J and for the metric in work.d.
func (b *Batch) inMetric(name string, shape tensor.Shape, at *Adapted, pass func(*sample, *adaptiveWork, adaptive.Inputs), more ...*G.Node) *G.Node {
	loops := b.cacheFor(at.k)
	run := func(s *sample) error {
		loop, err := b.close(loops, s.index, s.in[0])
		if err != nil {
			return err
		}
		work := adaptiveWorks.Get().(*adaptiveWork)
		defer adaptiveWorks.Put(work)
		if pass(s, work, adaptive.At(loop)); s.dOut == nil {
			return nil
		}
		copy(s.dIn[1], work.d.Gradient.Data)
		return b.addThroughMetric(s.dIn[0], loop, work.d.R.Share(new(mat.Dense)), work.d.L.Share(new(mat.Dense)))
	}
	return b.apply(rule{name: name, shape: shape, forward: run, backward: run}, append([]*G.Node{at.k, at.gradient}, more...)...)
}

// addThroughMetric adds to dK what the gradients for the metric's factors give.
func (b *Batch) addThroughMetric(dK []float64, loop *lqr.Loop, dLeft, dRight *mat.Dense) error {
	through := b.gain(nil)
	err := loop.MetricGradient(through, dLeft, dRight)
	kernel.Axpy(dK, 1, kernel.Flat(through), dK)
	return err
}

// DescentGate is a [Batch.Gate] that also refuses a rise in the objective.
func (b *Batch) DescentGate(term *sparsity.Term, y, k *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expectTerm("DescentGate", term, false)
	loops := b.cacheFor(k)
	return b.gate(y, k, func(s *sample, trials *cache) bool {
		current, err := b.close(loops, s.index, s.in[1])
		if err != nil {
			return false
		}
		before := adaptive.Objective(term, current) // now, since the two may share a cache
		trial, err := b.close(trials, s.index, s.in[0])
		return err == nil && adaptive.Objective(term, trial) <= before
	})
}

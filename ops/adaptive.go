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
	Proposal *G.Node
	point
}

// point is where a step starts: the iterate x, the gradient there and the step's length. The
// metric is that of the loops closed with k, which is x except in a layer's corrections.
type point struct{ k, x, gradient, length *G.Node }

// AdaptiveStep is a proximal step from the stable gains k in their loops' metric M,
//
//	argmin  t(<∇J, X> + onGamma·γG(X)) + ½<X − centre, M(X − centre)>,
//
// solved to round-off. Each sample's t is onLength over the curvature measured
// since the step before, which is nil in the first layer. In later layers two more
// such steps correct it, with gradients that [lqr.Loop.Remainder] predicts. Put
// [Batch.DescentGate] after it.
func (b *Batch) AdaptiveStep(term *sparsity.Term, k, centre, onLength, onGamma *G.Node, before *Adapted) *Adapted {
	if b.Err() != nil {
		return new(Adapted)
	}
	b.expectTerm("AdaptiveStep", term, false)
	b.expect("AdaptiveStep", b.gains(), k, centre)
	b.expect("AdaptiveStep", tensor.ScalarShape(), onLength, onGamma)
	a := &Adapted{point: point{k: k, x: k, gradient: b.Gradient(k)}}
	if before == nil {
		a.length = b.firstLength(onLength)
		a.Proposal = b.proximalStep(term, a.point, centre, onGamma)
		return a
	}
	b.expect("AdaptiveStep", b.gains(), before.k)
	a.length = b.nextLength(a.point, before.point, onLength)
	a.Proposal = b.proximalStep(term, a.point, centre, onGamma)

	mix, last := b.fitModel(a.point, before.x), a.point
	last.x = centre
	for range adaptive.Corrections {
		next := point{k: k, x: a.Proposal, gradient: last.gradient}
		next.gradient = b.predict(next, last.x, mix)
		next.length = b.nextLength(next, last)
		a.Proposal, last = b.proximalStep(term, next, next.x, onGamma), next
	}
	return a
}

// proximalStep adds one solve of the model. In s.in, 3 is the centre, 4 the length and 5 onGamma.
func (b *Batch) proximalStep(term *sparsity.Term, at point, centre, onGamma *G.Node) *G.Node {
	groups := adaptive.Groups(term.Groups())
	return b.inMetric("AdaptiveStep", b.gains(), at, func(s *sample, work *adaptiveWork, _ *lqr.Loop, in adaptive.Inputs) {
		in.V, in.Length = b.matrix(s.in[3]), s.in[4][0]
		factor := s.in[5][0]
		if in.Threshold = in.Length * (factor * term.Level()); s.dOut == nil {
			work.step.Solve(b.matrix(s.out), groups, in)
			return
		}
		d := &work.d
		work.step.Backward(d, b.matrix(s.out), b.matrix(s.dOut), groups, in)
		copy(s.dIn[2], d.Gradient.Data)
		copy(s.dIn[3], d.V.Data)
		s.dIn[4][0], s.dIn[5][0] = d.Length+d.Threshold*factor*term.Level(), d.Threshold*in.Length*term.Level()
	}, centre, at.length, onGamma)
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

// nextLength adds the choice of t. In s.in, 3 to 5 are the last point's x, gradient and length,
// and 6 is the factor on t, which is 1 if there is no weight.
func (b *Batch) nextLength(now, before point, weight ...*G.Node) *G.Node {
	return b.inMetric("NextLength", b.lengths(), now, func(s *sample, work *adaptiveWork, _ *lqr.Loop, in adaptive.Inputs) {
		w := 1.0
		if len(weight) > 0 {
			w = s.in[6][0]
		}
		length := work.length.Choose(in, adaptive.Past{K: b.matrix(s.in[3]), Gradient: b.matrix(s.in[4]), Length: s.in[5][0]}, w)
		if s.dOut == nil {
			s.out[0] = length
			return
		}
		dPast := adaptive.Past{K: b.matrix(s.dIn[3]), Gradient: b.matrix(s.dIn[4])}
		if dWeight := work.length.Backward(&work.d, &dPast, s.dOut[0], in); len(weight) > 0 {
			s.dIn[6][0] = dWeight
		}
		s.dIn[5][0] = dPast.Length
		copy(s.dIn[1], work.d.K.Data)
		copy(s.dIn[2], work.d.Gradient.Data)
	}, append([]*G.Node{before.x, before.gradient, before.length}, weight...)...)
}

func mixOf(v []float64) adaptive.Mix { return adaptive.Mix{Remainder: v[0], Metric: v[1]} }

// fitModel returns the two numbers of each sample's [adaptive.Mix]. In s.in, 3 is the last
// point's x, and 4 this one's length.
func (b *Batch) fitModel(at point, past *G.Node) *G.Node {
	return b.inMetric("FitModel", tensor.Shape{b.size, 1, 2}, at, func(s *sample, work *adaptiveWork, loop *lqr.Loop, in adaptive.Inputs) {
		in.Length = s.in[4][0]
		mix := work.model.Fit(loop, in, b.matrix(s.in[3]))
		if s.dOut == nil {
			s.out[0], s.out[1] = mix.Remainder, mix.Metric
			return
		}
		work.model.FitBackward(&work.d, s.dIn[0], mix, mixOf(s.dOut), loop, in)
		work.splitChange(s)
		s.dIn[4][0] = work.d.Length
	}, past, at.length)
}

// predict returns the model's gradient at a point, whose own field holds the gradient at from.
func (b *Batch) predict(at point, from, mix *G.Node) *G.Node {
	return b.inMetric("Predict", b.gains(), at, func(s *sample, work *adaptiveWork, loop *lqr.Loop, in adaptive.Inputs) {
		work.d.Gradient.Resize(b.m, b.n)
		if work.model.Predict(work.d.Gradient, loop, in, b.matrix(s.in[3]), mixOf(s.in[4])); s.dOut == nil {
			copy(s.out, work.d.Gradient.Data)
			return
		}
		dMix := work.model.PredictBackward(&work.d, s.dIn[0], b.matrix(s.dOut), mixOf(s.in[4]), loop, in)
		work.splitChange(s)
		copy(s.dIn[2], s.dOut)
		s.dIn[4][0], s.dIn[4][1] = dMix.Remainder, dMix.Metric
	}, from, mix)
}

type adaptiveWork struct {
	step   adaptive.Step
	length adaptive.Length
	model  adaptive.Model
	d      adaptive.Inputs
}

var adaptiveWorks = sync.Pool{New: func() any { return new(adaptiveWork) }}

// splitChange passes the gradient for the difference of inputs 1 and 3 on to both.
func (w *adaptiveWork) splitChange(s *sample) {
	copy(s.dIn[1], w.d.K.Data)
	kernel.Axpy(s.dIn[3], -1, w.d.K.Data, s.dIn[3])
}

// inMetric adds an op whose inputs are a point's k, x and gradient, and then more. pass
// is both the forward pass, in which s.dOut is nil, and the backward pass, which leaves the
// gradients for the metric's factors in work.d.
func (b *Batch) inMetric(name string, shape tensor.Shape, at point, pass func(*sample, *adaptiveWork, *lqr.Loop, adaptive.Inputs), more ...*G.Node) *G.Node {
	run := b.withLoop(b.cacheFor(at.k), func(s *sample, loop *lqr.Loop) error {
		work := adaptiveWorks.Get().(*adaptiveWork)
		defer adaptiveWorks.Put(work)
		in := adaptive.At(loop)
		in.K, in.Gradient = b.matrix(s.in[1]), b.matrix(s.in[2])
		if pass(s, work, loop, in); s.dOut == nil {
			return nil
		}
		return b.addThroughMetric(s.dIn[0], loop, work.d.R.Share(new(mat.Dense)), work.d.L.Share(new(mat.Dense)))
	})
	return b.apply(rule{name: name, shape: shape, forward: run, backward: run}, append([]*G.Node{at.k, at.x, at.gradient}, more...)...)
}

// addThroughMetric adds to dK what the gradients for the metric's factors give.
func (b *Batch) addThroughMetric(dK []float64, loop *lqr.Loop, dLeft, dRight *mat.Dense) error {
	through := b.gain(nil)
	err := loop.MetricGradient(through, dLeft, dRight)
	kernel.Axpy(dK, 1, kernel.Flat(through), dK)
	return err
}

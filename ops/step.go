package ops

import (
	"fmt"
	"sync"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/metric"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Descend returns k − step·direction.
func (b *Batch) Descend(k, direction, step *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expect("Descend", b.gains(), k, direction)
	b.expect("Descend", tensor.ScalarShape(), step)
	return b.Arithmetic(program.Descend, nil, k, direction, step)
}

// Mix returns w·x + (1 − w)·k.
func (b *Batch) Mix(x, k, w *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expect("Mix", b.gains(), x, k)
	b.expect("Mix", tensor.ScalarShape(), w)
	return b.Arithmetic(program.Mix, nil, x, k, w)
}

// expectTerm checks that a term has the batch's size and a backward pass.
func (b *Batch) expectTerm(op string, term *sparsity.Term, ball bool) {
	if term == nil {
		b.fail(fmt.Errorf("%s got a nil term", op))
		return
	}
	if m, n := term.Dims(); m != b.m || n != b.n {
		b.fail(fmt.Errorf("%s got a term for %d×%d gains; the batch has %d×%d", op, m, n, b.m, b.n))
	}
	if !term.Differentiable() || ball != term.Is(sparsity.AnyBall) {
		b.fail(fmt.Errorf("%s cannot use %s; Project takes a ball, and other ops the l1 or block penalty", op, term))
	}
}

// Shrink returns the proximal step of an l1 or block penalty at x, with that
// threshold times each weight.
func (b *Batch) Shrink(term *sparsity.Term, x, threshold *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expectTerm("Shrink", term, false)
	b.expect("Shrink", b.gains(), x)
	b.expect("Shrink", tensor.ScalarShape(), threshold)
	return b.Arithmetic(program.Shrink, term, x, threshold)
}

// Project returns the projection of x onto a ball.
func (b *Batch) Project(term *sparsity.Term, x *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expectTerm("Project", term, true)
	b.expect("Project", b.gains(), x)
	return b.Arithmetic(program.Project, term, x)
}

var metricSteps = sync.Pool{New: func() any { return new(metric.Step) }}

// MetricStep is a proximal step from the stable gains k in their loops' metric,
// whose factors [lqr.Loop.Metric] calls left and right:
//
//	argmin  step·<∇J, X> + <left·(X − centre)·right, X − centre> + threshold·G(X),
//
// approximated by 30 accelerated steps that need no Lyapunov solve.
func (b *Batch) MetricStep(term *sparsity.Term, k, centre, step, threshold *G.Node) *G.Node {
	if b.Err() != nil {
		return nil
	}
	b.expectTerm("MetricStep", term, false)
	b.expect("MetricStep", b.gains(), centre)
	b.expect("MetricStep", tensor.ScalarShape(), step, threshold)
	inMetric := func(pass func(*sample, *lqr.Loop, *metric.Step, *metric.Inputs) error) func(*sample) error {
		return b.withLoop(b.cacheFor(k), func(s *sample, loop *lqr.Loop) error {
			work := metricSteps.Get().(*metric.Step)
			defer metricSteps.Put(work)
			work.SetPenalty(term, adaptive.Groups(term.Groups()))
			left, right := loop.Metric()
			return pass(s, loop, work, &metric.Inputs{
				K: s.in[0], V: s.in[1], Gradient: s.in[2], R: kernel.Flat(left), L: kernel.Flat(right), W1: s.in[3][0], W2: s.in[4][0],
			})
		})
	}
	return b.apply(rule{
		name: "MetricStep", shape: b.gains(),
		forward: inMetric(func(s *sample, _ *lqr.Loop, work *metric.Step, in *metric.Inputs) error {
			work.Forward(s.out, in)
			return nil
		}),
		backward: inMetric(func(s *sample, loop *lqr.Loop, work *metric.Step, in *metric.Inputs) error {
			var dLeft *mat.Dense
			dRight := mat.NewDense(b.n, b.n, nil)
			d := &metric.Inputs{K: s.dIn[0], V: s.dIn[1], Gradient: s.dIn[2], L: kernel.Flat(dRight)}
			if left, _ := loop.Metric(); left != b.systems[s.index].InputWeight() { // which does not move with k
				dLeft = mat.NewDense(b.m, b.m, nil)
				d.R = kernel.Flat(dLeft)
			}
			work.Backward(d, s.dOut, in)
			s.dIn[3][0], s.dIn[4][0] = d.W1, d.W2
			return b.addThroughMetric(d.K, loop, dLeft, dRight)
		}),
	}, k, centre, b.Gradient(k), step, threshold)
}

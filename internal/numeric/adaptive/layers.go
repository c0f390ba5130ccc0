package adaptive

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Corrections is the number of steps that follow a layer's first. On generated plants,
// one, two and three made the suboptimality after ten layers 3, 7 and 10 times smaller than none.
const Corrections = 2

// Layers runs adaptive layers after each other on one plant. Its zero value is ready.
type Layers struct {
	// Accuracy is that of [Inputs].
	Accuracy float64

	step   Step
	length Length
	model  Model
	past   Past // its length is zero before the first layer

	predicted   float64
	inner, next Past // the last two points of a layer's corrections
}

// Begin forgets the last plant.
func (a *Layers) Begin() { a.past.Length = 0 }

// Release gives up all memory that the next layer does not read.
func (a *Layers) Release() { *a = Layers{Accuracy: a.Accuracy, past: a.past, predicted: a.predicted} }

// Propose sets out to the next layer's X. Its centre is V, onLength is a factor on t, and
// θ = tγ. Pass X to [Gate] if it is stable; the next call sees from the loop's gain whether it was accepted.
func (a *Layers) Propose(out *mat.Dense, groups []Group, loop Loop, centre *mat.Dense, onLength, gamma float64) {
	in := At(loop)
	in.V, in.Length, in.Accuracy = kernel.Of(centre), onLength*FirstLength, a.Accuracy
	if a.past.Length > 0 {
		a.model.apply(loop, in, a.past.K)
		in.Length = a.length.along(a.model.change, a.model.metric, in.Gradient, a.past, onLength)
	}
	in.Threshold = in.Length * gamma
	a.step.Solve(kernel.Of(out), groups, in)
	a.predicted = a.step.decrease / in.Length
	if a.past.Length > 0 {
		a.correct(kernel.Of(out), loop, in, gamma)
	}
	a.past.set(in.K, in.Gradient, in.Length)
}

// PredictedDecrease estimates the decrease of the objective by the last proposal, from its model.
// Unlike a difference of objectives, it keeps its digits however small it is.
func (a *Layers) PredictedDecrease() float64 { return a.predicted }

// correct takes further steps from x, as if each were a layer, with the model's
// gradients in place of true ones. The model has the loop's gradient at V.
func (a *Layers) correct(x kernel.Mat, loop Loop, in Inputs, gamma float64) {
	mix := a.model.fit(in.Length)
	a.inner.set(in.V, in.Gradient, in.Length)
	for range Corrections {
		a.next.set(x, a.inner.Gradient, 0)
		in.K, in.V, in.Gradient = a.next.K, a.next.K, a.next.Gradient
		a.model.Predict(in.Gradient, loop, in, a.inner.K, mix)
		a.next.Length = a.length.along(a.model.change, a.model.metric, in.Gradient, a.inner, 1)
		in.Length, in.Threshold = a.next.Length, a.next.Length*gamma
		a.step.Continue(x, in)
		a.inner, a.next = a.next, a.inner
	}
}

func (p *Past) set(k, gradient kernel.Mat, length float64) {
	p.K.Set(k)
	p.Gradient.Set(gradient)
	p.Length = length
}

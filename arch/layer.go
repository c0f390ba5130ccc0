package arch

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Layer is the set of operations that a step is written in. Training runs them
// as gorgonia nodes, and inference as plain arithmetic. A step handles no
// errors: [Register] reports the first.
type Layer struct {
	// First and Last say where the layer stands. The only layer is both.
	First, Last bool

	of      *Architecture
	program program.Program
	err     error
}

// Gain stands for a matrix of a gain's size, one for each plant.
type Gain struct{ value }

// Scalar stands for a number.
type Scalar struct{ value }

// Value is a [Gain] or a [Scalar].
type Value interface{ result() value }

func (v value) result() value { return v }

// value is the result of an instruction in a layer's program.
type value struct {
	layer    *Layer
	position int
}

// record calls the step for a layer in one place, and returns what it did.
func record(a *Architecture, at place) (*program.Program, error) {
	l := &Layer{First: at.first, Last: at.last, of: a}
	for _, name := range a.States { // one that the step does not set stays as it is
		l.program.Carries = append(l.program.Carries, l.Carried(name).position)
	}
	l.program.Proposal = l.position(a.Step(l).value)
	if l.err == nil && at.last && !l.program.MeetsGoal() {
		return nil, errors.New("its last layer would not be sparse; where Layer.Last is set, return the result of Shrink, ShrinkEach, Project or MetricStep")
	}
	return &l.program, l.err
}

func (l *Layer) fail(format string, args ...any) {
	if l.err == nil {
		l.err = fmt.Errorf(format, args...)
	}
}

func (l *Layer) position(v value) int {
	if v.layer != l {
		l.fail("its step uses a Gain or Scalar that is unset or from another layer; hand values on with Layer.Carry")
	}
	return v.position
}

func (l *Layer) emit(in program.Instruction, args ...value) value {
	for _, arg := range args {
		in.Args = append(in.Args, l.position(arg))
	}
	l.program.Code = append(l.program.Code, in)
	return value{l, len(l.program.Code) - 1}
}

func (l *Layer) apply(op *program.Op, args ...value) value {
	return l.emit(program.Instruction{Op: op}, args...)
}

// needs checks that an operation suits every term that the architecture takes.
func (l *Layer) needs(kinds sparsity.Kind, remedy string) {
	if l.of.Takes&^kinds != 0 {
		l.fail("its step does not suit the terms in Takes; %s", remedy)
	}
}

// K is the current gain, which is stable. In the first layer it is the network's start.
func (l *Layer) K() Gain { return Gain{l.apply(program.Current)} }

// Previous is the K of the layer before, and in the first layer K itself.
func (l *Layer) Previous() Gain {
	if l.First {
		return l.K()
	}
	return Gain{l.apply(program.Previous)}
}

// Gradient is ∇J(K). There is none at other gains, which need not be stable.
func (l *Layer) Gradient() Gain { return Gain{l.apply(program.Gradient)} }

// Carried is one of the architecture's States, as the layer before left it. It
// is zero at first.
func (l *Layer) Carried(state string) Gain {
	return Gain{l.emit(program.Instruction{Op: program.Carried, Index: l.state(state)})}
}

// Carry leaves a state for the next layer, whether or not the gate takes this
// layer's proposal.
func (l *Layer) Carry(state string, x Gain) {
	if i := l.state(state); i >= 0 {
		l.program.Carries[i] = l.position(x.value)
	}
}

func (l *Layer) state(name string) int {
	i := slices.Index(l.of.States, name)
	if i < 0 {
		l.fail("its step uses the state %q; list it in States", name)
	}
	return i
}

// Weight is this layer's weight of that name, which must be a single number.
func (l *Layer) Weight(name string) Scalar {
	w, shape := l.weight(name)
	if shape != Single {
		l.fail("its step takes the weight %s for a single number; use Layer.Matrix", name)
	}
	return Scalar{w}
}

// Matrix is this layer's weight of that name, of any [Shape], with its number for each entry of a gain.
func (l *Layer) Matrix(name string) Gain {
	w, shape := l.weight(name)
	if shape == Single {
		return l.Fill(Scalar{w})
	}
	return Gain{w}
}

func (l *Layer) weight(name string) (value, Shape) {
	i, shape := slices.IndexFunc(l.of.Weights, func(w Weight) bool { return w.Name == name }), Single
	if i < 0 {
		l.fail("its step uses the weight %q; list it in Weights", name)
	} else {
		shape = l.of.Weights[i].Shape
	}
	// The shape goes into the digest.
	return l.emit(program.Instruction{Op: program.Weight, Index: i, Number: float64(shape)}), shape
}

// Constant is a number that is not learned.
func (l *Layer) Constant(x float64) Scalar {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		l.fail("its step has the constant %g; give a finite one", x)
	}
	return Scalar{l.emit(program.Instruction{Op: program.Constant, Number: x})}
}

// Sum is a + b.
func (l *Layer) Sum(a, b Scalar) Scalar { return Scalar{l.apply(program.Sum, a.value, b.value)} }

// Product is a·b.
func (l *Layer) Product(a, b Scalar) Scalar {
	return Scalar{l.apply(program.Product, a.value, b.value)}
}

// Neg is −a.
func (l *Layer) Neg(a Scalar) Scalar { return l.Product(l.Constant(-1), a) }

// Descend is x − step·direction.
func (l *Layer) Descend(x, direction Gain, step Scalar) Gain {
	return Gain{l.apply(program.Descend, x.value, direction.value, step.value)}
}

// AddScaled is x + w·y.
func (l *Layer) AddScaled(x Gain, w Scalar, y Gain) Gain { return l.Descend(x, y, l.Neg(w)) }

// Add is x + y.
func (l *Layer) Add(x, y Gain) Gain { return l.Descend(x, y, l.Constant(-1)) }

// Sub is x − y.
func (l *Layer) Sub(x, y Gain) Gain { return l.Descend(x, y, l.Constant(1)) }

// Scale is w·x.
func (l *Layer) Scale(w Scalar, x Gain) Gain { return l.AddScaled(l.Sub(x, x), w, x) }

// Mix is w·x + (1 − w)·y.
func (l *Layer) Mix(x, y Gain, w Scalar) Gain {
	return Gain{l.apply(program.Mix, x.value, y.value, w.value)}
}

// Fill has w in every entry.
func (l *Layer) Fill(w Scalar) Gain { return Gain{l.apply(program.Fill, w.value)} }

// Times is the entrywise product of x and y.
func (l *Layer) Times(x, y Gain) Gain { return Gain{l.apply(program.Times, x.value, y.value)} }

// Tanh is the hyperbolic tangent of each entry.
func (l *Layer) Tanh(x Gain) Gain { return Gain{l.apply(program.Tanh, x.value)} }

// Sigmoid is 1/(1 + exp(−x)) for each entry.
func (l *Layer) Sigmoid(x Gain) Gain { return Gain{l.apply(program.Sigmoid, x.value)} }

// ReLU is max(x, 0) for each entry.
func (l *Layer) ReLU(x Gain) Gain { return Gain{l.apply(program.ReLU, x.value)} }

// Abs is the magnitude of each entry.
func (l *Layer) Abs(x Gain) Gain { return Gain{l.apply(program.Abs, x.value)} }

// Shrink is the proximal step of the penalty at x: it moves each entry or block
// toward zero by the threshold times its weight.
func (l *Layer) Shrink(x Gain, threshold Scalar) Gain {
	l.needs(sparsity.NormPenalty, "Shrink is for a penalty, and Project for a ball")
	return Gain{l.apply(program.Shrink, x.value, threshold.value)}
}

// ShrinkEach is [Layer.Shrink] with a threshold for each entry. A block takes the mean
// of its entries' thresholds, and a negative one counts as zero.
func (l *Layer) ShrinkEach(x, thresholds Gain) Gain {
	l.needs(sparsity.NormPenalty, "ShrinkEach is for a penalty, and Project for a ball")
	return Gain{l.apply(program.ShrinkEach, x.value, thresholds.value)}
}

// Project is the nearest gain to x within the ball.
func (l *Layer) Project(x Gain) Gain {
	l.needs(sparsity.AnyBall, "Project is for a ball, and Shrink for a penalty")
	return Gain{l.apply(program.Project, x.value)}
}

// MetricStep is a proximal step for the penalty G in the metric M of the loop
// closed with K, which is most of the cost's Hessian and needs no Lyapunov solve:
//
//	argmin over X of  step·<∇J(K), X> + ½<X − centre, M(X − centre)> + threshold·G(X).
func (l *Layer) MetricStep(centre Gain, step, threshold Scalar) Gain {
	l.needs(sparsity.NormPenalty, "MetricStep is for a penalty")
	return Gain{l.apply(program.MetricStep, centre.value, step.value, threshold.value)}
}

// AdaptiveStep is a proximal step in the same metric that finds its own length t:
//
//	argmin over X of  t(<∇J(K), X> + onGamma·γG(X)) + ½<X − centre, M(X − centre)>.
//
// t is onLength over the curvature along the last step, relative to M. Two more such
// steps, with predicted gradients, then correct X for what M leaves out. Its arguments
// have no units, so the network runs at any size, γ and depth, and its gates also
// reject a rise in the objective. Every layer must take one, and return it.
func (l *Layer) AdaptiveStep(centre Gain, onLength, onGamma Scalar) Gain {
	l.needs(sparsity.NormPenalty, "AdaptiveStep is for a penalty")
	return Gain{l.apply(program.AdaptiveStep, centre.value, onLength.value, onGamma.value)}
}

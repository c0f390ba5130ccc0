package program

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Op is an operation. Most are arithmetic on their arguments, and are defined here
// once, for inference and training alike.
type Op struct {
	Name string // stored digests depend on it
	// Forward sets the frame's Out. Backward, given DOut, sets DIn, which starts as zeros.
	Forward, Backward func(*Frame)
	Scalar            bool // it takes numbers, and gives one
	Proximal          bool // its result is sparse, and within any budget
	// Native, in place of the two passes, is for what needs more than its arguments.
	Native func(e Evaluator, at int)
}

// Evaluator gives the instruction at a position its value: a matrix in a [Runner],
// and a node in a graph. The arguments have theirs already.
type Evaluator interface {
	Apply(at int) // for an Op with passes
	Current(at int)
	Previous(at int)
	Carried(at int)
	Weight(at int)
	Constant(at int)
	Gradient(at int)
	MetricStep(at int)
	AdaptiveStep(at int)
}

// Evaluate has e compute the value at a position.
func (p *Program) Evaluate(e Evaluator, at int) {
	if native := p.Code[at].Op.Native; native != nil {
		native(e, at)
	} else {
		e.Apply(at)
	}
}

// Frame holds an operation's values for one plant. A number is a 1×1 matrix.
type Frame struct {
	Term   Term
	Groups []adaptive.Group // the term's

	In, DIn   []*mat.Dense
	Out, DOut *mat.Dense
	// Err is set by a pass that fails, as only a user's can.
	Err error
}

func (f *Frame) in(i int) []float64   { return kernel.Flat(f.In[i]) }
func (f *Frame) dIn(i int) []float64  { return kernel.Flat(f.DIn[i]) }
func (f *Frame) out() []float64       { return kernel.Flat(f.Out) }
func (f *Frame) dOut() []float64      { return kernel.Flat(f.DOut) }
func (f *Frame) number(i int) float64 { return f.in(i)[0] }

// The table of operations. The letters are the arguments, in order.
var (
	// Current is K, and Previous the last layer's.
	Current  = &Op{Name: "current", Native: Evaluator.Current}
	Previous = &Op{Name: "previous", Native: Evaluator.Previous}
	// Carried and Weight are those with the instruction's Index, and Constant is its Number.
	Carried  = &Op{Name: "carried", Native: Evaluator.Carried}
	Weight   = &Op{Name: "weight", Native: Evaluator.Weight}
	Constant = &Op{Name: "constant", Native: Evaluator.Constant}
	// Gradient is ∇J(K).
	Gradient = &Op{Name: "gradient", Native: Evaluator.Gradient}
	// MetricStep is around a, with the step b and the threshold c.
	MetricStep = &Op{Name: "metric step", Proximal: true, Native: Evaluator.MetricStep}
	// AdaptiveStep is around a, with the factors b on its length and c on γ.
	AdaptiveStep = &Op{Name: "adaptive step", Proximal: true, Native: Evaluator.AdaptiveStep}

	// Sum is a + b.
	Sum = &Op{
		Name: "sum", Scalar: true,
		Forward:  func(f *Frame) { f.out()[0] = f.number(0) + f.number(1) },
		Backward: func(f *Frame) { f.dIn(0)[0], f.dIn(1)[0] = f.dOut()[0], f.dOut()[0] },
	}
	// Product is a·b, and Times the same for each entry of two gains.
	Product = &Op{Name: "product", Scalar: true, Forward: Times.Forward, Backward: Times.Backward}
	Times   = &Op{
		Name:    "times",
		Forward: func(f *Frame) { floats.MulTo(f.out(), f.in(0), f.in(1)) },
		Backward: func(f *Frame) {
			floats.MulTo(f.dIn(0), f.dOut(), f.in(1))
			floats.MulTo(f.dIn(1), f.dOut(), f.in(0))
		},
	}
	// Fill has the number a in every entry.
	Fill = &Op{
		Name: "fill",
		Forward: func(f *Frame) {
			for i := range f.out() {
				f.out()[i] = f.number(0)
			}
		},
		Backward: func(f *Frame) { f.dIn(0)[0] = floats.Sum(f.dOut()) },
	}
	// Descend is a − c·b.
	Descend = &Op{
		Name:    "descend",
		Forward: func(f *Frame) { kernel.Axpy(f.out(), -f.number(2), f.in(1), f.in(0)) },
		Backward: func(f *Frame) {
			copy(f.dIn(0), f.dOut())
			kernel.Axpy(f.dIn(1), -f.number(2), f.dOut(), f.dIn(1))
			f.dIn(2)[0] = -kernel.Dot(f.dOut(), f.in(1))
		},
	}
	// Mix is c·a + (1 − c)·b.
	Mix = &Op{
		Name:    "mix",
		Forward: func(f *Frame) { kernel.Mix(f.out(), f.number(2), f.in(0), f.in(1)) },
		Backward: func(f *Frame) {
			kernel.Axpy(f.dIn(0), f.number(2), f.dOut(), f.dIn(0))
			kernel.Axpy(f.dIn(1), 1-f.number(2), f.dOut(), f.dIn(1))
			f.dIn(2)[0] = kernel.Dot(f.dOut(), f.in(0)) - kernel.Dot(f.dOut(), f.in(1))
		},
	}
	// Shrink is the proximal step at a, with the threshold b. ShrinkEach takes a gain of thresholds.
	Shrink = &Op{
		Name: "shrink", Proximal: true,
		Forward:  func(f *Frame) { f.Term.Prox(f.Out, f.In[0], f.number(1)) },
		Backward: func(f *Frame) { f.dIn(1)[0] = f.Term.ProxBackward(f.DIn[0], f.DOut, f.Out, f.In[0], f.number(1)) },
	}
	ShrinkEach = &Op{Name: "shrink each", Proximal: true, Forward: shrinkEach, Backward: shrinkEachBackward}
	// Project takes a onto the ball.
	Project = &Op{
		Name: "project", Proximal: true,
		Forward:  func(f *Frame) { f.Term.Prox(f.Out, f.In[0], 0) },
		Backward: func(f *Frame) { f.Term.ProxBackward(f.DIn[0], f.DOut, f.Out, f.In[0], 0) },
	}

	Tanh    = entrywise("tanh", math.Tanh, func(_, y float64) float64 { return 1 - y*y })
	Sigmoid = entrywise("sigmoid", func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }, func(_, y float64) float64 { return y * (1 - y) })
	ReLU    = entrywise("relu", func(x float64) float64 { return max(x, 0) }, func(_, y float64) float64 { return sign(y) })
	Abs     = entrywise("abs", math.Abs, func(x, _ float64) float64 { return sign(x) })
)

// entrywise returns the operation y = value(x), whose derivative is slope(x, y).
func entrywise(name string, value func(x float64) float64, slope func(x, y float64) float64) *Op {
	return &Op{
		Name: name,
		Forward: func(f *Frame) {
			for i, x := range f.in(0) {
				f.out()[i] = value(x)
			}
		},
		Backward: func(f *Frame) {
			for i, x := range f.in(0) {
				f.dIn(0)[i] = f.dOut()[i] * slope(x, f.out()[i])
			}
		},
	}
}

func sign(x float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Copysign(1, x)
}

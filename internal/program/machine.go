package program

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/metric"
)

// machine is the [Evaluator] that does plain arithmetic.
type machine struct {
	frame    Frame
	layout   Layout
	values   []value
	metric   metric.Step
	adaptive adaptive.Layers
	// What the last layer left, and what the running one leaves for the next.
	last, next memory

	// The layer that is running.
	code    []Instruction
	loop    adaptive.Loop
	weights []float64
}

// value is the result of an instruction.
type value struct {
	*mat.Dense              // one of the next two, or a matrix that is only read
	number, gain *mat.Dense // its own memory
}

type memory struct {
	k      *mat.Dense
	states []*mat.Dense
}

func newMachine(term Term, groups []adaptive.Group, layout Layout, states int) machine {
	m := machine{layout: layout}
	m.SetTerm(term, groups)
	for _, kept := range []*memory{&m.last, &m.next} {
		kept.k = m.newGain()
		for range states {
			kept.states = append(kept.states, m.newGain())
		}
	}
	return m
}

func (m *machine) newGain() *mat.Dense {
	rows, cols := m.frame.Term.Dims()
	return mat.NewDense(rows, cols, nil)
}

// SetTerm changes to another term of the same size, with those groups.
func (m *machine) SetTerm(term Term, groups []adaptive.Group) {
	m.frame.Term, m.frame.Groups = term, groups
	m.metric.SetPenalty(term, groups)
}

// forget drops what the last plant left, which must not reach the next.
func (m *machine) forget() {
	m.adaptive.Begin()
	m.frame.Err = nil
	for _, state := range m.next.states {
		state.Zero()
	}
}

// run returns a layer's proposal from the loop's gain. It is valid until the next run.
func (m *machine) run(p *Program, loop adaptive.Loop, weights []float64) *mat.Dense {
	m.last, m.next = m.next, m.last
	for len(m.values) < len(p.Code) {
		m.values = append(m.values, value{})
	}
	m.code, m.loop, m.weights = p.Code, loop, weights
	for i := range p.Code {
		p.Evaluate(m, i)
	}
	copy(kernel.Flat(m.next.k), kernel.Flat(loop.Gain()))
	for i, position := range p.Carries {
		copy(kernel.Flat(m.next.states[i]), kernel.Flat(m.values[position].Dense))
	}
	return m.values[p.Proposal].Dense
}

// output gives the value at a position its own memory, for the caller to fill.
func (m *machine) output(at int, scalar bool) *mat.Dense {
	v := &m.values[at]
	if v.gain == nil {
		v.number, v.gain = mat.NewDense(1, 1, nil), m.newGain()
	}
	if v.Dense = v.gain; scalar {
		v.Dense = v.number
	}
	return v.Dense
}

// arguments returns the frame, with those of the instruction at a position.
func (m *machine) arguments(at int) *Frame {
	m.frame.In = m.frame.In[:0]
	for _, arg := range m.code[at].Args {
		m.frame.In = append(m.frame.In, m.values[arg].Dense)
	}
	return &m.frame
}

func (m *machine) Apply(at int) {
	op, f := m.code[at].Op, m.arguments(at)
	f.Out = m.output(at, op.Scalar)
	op.Forward(f)
}

func (m *machine) Current(at int)  { m.values[at].Dense = m.loop.Gain() }
func (m *machine) Previous(at int) { m.values[at].Dense = m.last.k }
func (m *machine) Carried(at int)  { m.values[at].Dense = m.last.states[m.code[at].Index] }
func (m *machine) Constant(at int) { m.output(at, true).Set(0, 0, m.code[at].Number) }
func (m *machine) Gradient(at int) { m.values[at].Dense = m.loop.Gradient() }

func (m *machine) Weight(at int) {
	if span := m.layout[m.code[at].Index]; span.Of == nil {
		m.output(at, true).Set(0, 0, m.weights[span.From])
	} else {
		span.Spread(kernel.Flat(m.output(at, false)), m.weights)
	}
}

func (m *machine) AdaptiveStep(at int) {
	f := m.arguments(at)
	m.adaptive.Propose(m.output(at, false), f.Groups, m.loop, f.In[0], f.number(1), f.number(2)*f.Term.Level())
}

func (m *machine) MetricStep(at int) {
	f := m.arguments(at)
	left, right := m.loop.Metric()
	m.metric.Forward(kernel.Flat(m.output(at, false)), &metric.Inputs{
		K: kernel.Flat(m.loop.Gain()), V: f.in(0), Gradient: kernel.Flat(m.loop.Gradient()),
		R: kernel.Flat(left), L: kernel.Flat(right), W1: f.number(1), W2: f.number(2),
	})
}

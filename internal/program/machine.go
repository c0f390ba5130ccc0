package program

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/metric"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Machine runs the layers of one network after each other, on one plant, by
// plain arithmetic. Once warm it does not allocate.
type Machine struct {
	term     *sparsity.Term
	values   []value
	metric   metric.Step
	adaptive adaptive.Layers
	// What the last layer left, and what the running one leaves for the next.
	last, next memory
}

// value is the result of an instruction: a number, or a gain.
type value struct {
	number float64
	gain   *mat.Dense // own, or a matrix that is only read
	own    *mat.Dense
}

type memory struct {
	k      *mat.Dense
	states []*mat.Dense
}

// NewMachine returns a machine for layers that carry that many states.
func NewMachine(term *sparsity.Term, states int) *Machine {
	m := &Machine{term: term}
	for _, kept := range []*memory{&m.last, &m.next} {
		kept.k = m.newGain()
		for range states {
			kept.states = append(kept.states, m.newGain())
		}
	}
	return m
}

func (m *Machine) newGain() *mat.Dense {
	rows, cols := m.term.Dims()
	return mat.NewDense(rows, cols, nil)
}

// Begin forgets the last plant, whose states must not reach the next. The term must
// have the size of the machine's first.
func (m *Machine) Begin(term *sparsity.Term) {
	if m.metric.G != metric.Shrinker(term) {
		sizes := term.GroupSizes()
		m.term, m.metric.G, m.metric.Rows, m.metric.Cols = term, term, sizes.Rows, sizes.Cols
	}
	m.adaptive.Begin()
	for _, state := range m.next.states {
		state.Zero()
	}
}

// Run returns a layer's proposal from the loop's gain. It is valid until the next Run.
func (m *Machine) Run(p *Program, loop *lqr.Loop, weights []float64) *mat.Dense {
	m.last, m.next = m.next, m.last
	for len(m.values) < len(p.Code) {
		m.values = append(m.values, value{})
	}
	for i := range p.Code {
		m.execute(&m.values[i], &p.Code[i], loop, weights)
	}
	copy(kernel.Flat(m.next.k), kernel.Flat(loop.Gain()))
	for i, position := range p.Carries {
		copy(kernel.Flat(m.next.states[i]), kernel.Flat(m.values[position].gain))
	}
	return m.values[p.Proposal].gain
}

// Undo takes back the last Run, so that the layer can be tried with other weights. It does
// not take back what an adaptive step remembers.
func (m *Machine) Undo() { m.last, m.next = m.next, m.last }

func (m *Machine) execute(v *value, in *Instruction, loop *lqr.Loop, weights []float64) {
	number := func(i int) float64 { return m.values[in.Args[i]].number }
	gain := func(i int) *mat.Dense { return m.values[in.Args[i]].gain }
	switch in.Op {
	case Current:
		v.gain = loop.Gain()
	case Previous:
		v.gain = m.last.k
	case Carried:
		v.gain = m.last.states[in.Index]
	case Weight:
		v.number = weights[in.Index]
	case Constant:
		v.number = in.Number
	case Sum:
		v.number = number(0) + number(1)
	case Product:
		v.number = number(0) * number(1)
	case Gradient:
		v.gain = loop.Gradient()
	case Descend:
		kernel.Axpy(kernel.Flat(m.output(v)), -number(2), kernel.Flat(gain(1)), kernel.Flat(gain(0)))
	case Mix:
		kernel.Mix(kernel.Flat(m.output(v)), number(2), kernel.Flat(gain(0)), kernel.Flat(gain(1)))
	case Shrink:
		m.term.Prox(m.output(v), gain(0), number(1))
	case Project:
		m.term.Prox(m.output(v), gain(0), 0)
	case AdaptiveStep:
		m.adaptive.Propose(m.output(v), adaptive.Groups(m.term.Groups()), loop, gain(0), number(1), number(2)*m.term.Level())
	case MetricStep:
		left, right := loop.Metric()
		m.metric.Forward(kernel.Flat(m.output(v)), &metric.Inputs{
			K: kernel.Flat(loop.Gain()), V: kernel.Flat(gain(0)), Gradient: kernel.Flat(loop.Gradient()),
			R: kernel.Flat(left), L: kernel.Flat(right), W1: number(1), W2: number(2),
		})
	}
}

// output makes v a gain in its own memory, for the caller to fill.
func (m *Machine) output(v *value) *mat.Dense {
	if v.own == nil {
		v.own = m.newGain()
	}
	v.gain = v.own
	return v.own
}

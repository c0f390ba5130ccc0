package program

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/metric"
)

// machine evaluates programs by plain arithmetic.
type machine struct {
	term     Term
	groups   []adaptive.Group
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

func newMachine(term Term, groups []adaptive.Group, states int) machine {
	m := machine{}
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
	rows, cols := m.term.Dims()
	return mat.NewDense(rows, cols, nil)
}

// SetTerm changes to another term of the same size, with those groups.
func (m *machine) SetTerm(term Term, groups []adaptive.Group) {
	m.term, m.groups = term, groups
	m.metric.SetPenalty(term, groups)
}

// forget drops what the last plant left, which must not reach the next.
func (m *machine) forget() {
	m.adaptive.Begin()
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
	for i := range p.Code {
		m.execute(&m.values[i], &p.Code[i], loop, weights)
	}
	copy(kernel.Flat(m.next.k), kernel.Flat(loop.Gain()))
	for i, position := range p.Carries {
		copy(kernel.Flat(m.next.states[i]), kernel.Flat(m.values[position].gain))
	}
	return m.values[p.Proposal].gain
}

func (m *machine) execute(v *value, in *Instruction, loop adaptive.Loop, weights []float64) {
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
		m.adaptive.Propose(m.output(v), m.groups, loop, gain(0), number(1), number(2)*m.term.Level())
	case MetricStep:
		left, right := loop.Metric()
		m.metric.Forward(kernel.Flat(m.output(v)), &metric.Inputs{
			K: kernel.Flat(loop.Gain()), V: kernel.Flat(gain(0)), Gradient: kernel.Flat(loop.Gradient()),
			R: kernel.Flat(left), L: kernel.Flat(right), W1: number(1), W2: number(2),
		})
	}
}

// output makes v a gain in its own memory, for the caller to fill.
func (m *machine) output(v *value) *mat.Dense {
	if v.own == nil {
		v.own = m.newGain()
	}
	v.gain = v.own
	return v.own
}

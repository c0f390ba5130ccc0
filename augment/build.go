package augment

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// builder makes the enlarged problems of one plant.
type builder struct {
	plant     *lqr.Problem
	sample    float64
	integrals Integrals

	order    Order
	position []int // of the plant's states and then the integrals, in an enlarged problem
	blocks   []int // each agent's columns of the gain, with its integrals
}

// arrange puts each integral with its agent. It first tries the integrals in the user's
// order, so that an error numbers the states as the user does.
func (b *builder) arrange(ctx context.Context) error {
	p, count := b.plant, b.integrals.count()
	b.position, b.blocks = indices(p.States()+count), slices.Clone(p.StateBlocks)
	if count == 0 {
		return nil
	}
	trial, err := b.problem(undelayed(p))
	if err != nil {
		return err
	}
	if _, err = lqr.NewSystem(ctx, trial); errors.Is(err, lqr.ErrNoSolution) {
		return cmp.Or(b.integrals.checkRank(p), err)
	}
	if err != nil || len(b.blocks) == 0 {
		return err
	}
	agents := b.integrals.agents(p)
	for _, agent := range agents {
		b.blocks[agent]++
	}
	if b.order = byAgent(append(owners(p.StateBlocks), agents...)); p.C == nil {
		for column, user := range b.order {
			b.position[user] = column
		}
	}
	return nil
}

// problem returns the plant with its integrals and the channels' queues. It has an input
// for each channel.
func (b *builder) problem(channels []channel) (*lqr.Problem, error) {
	p := b.plant
	periodStep, periodWeight, err := onePeriod(p, b.sample, channels)
	if err != nil {
		return nil, err
	}
	n := len(b.position) + queued(channels)
	size := n + len(channels)
	x, z := b.position[:p.States()], b.position[p.States():]
	step, weight := mat.NewDense(n, size, nil), mat.NewDense(size, size, nil) // [A B] and [Q N; N' R]

	// A queue is a shift register, which its channel's input enters.
	newer, older := make([]int, len(channels)), make([]int, len(channels))
	next := len(b.position)
	for i, c := range channels {
		ages := []int{n + i}
		for age := range c.length() {
			step.Set(next, ages[age], 1)
			ages, next = append(ages, next), next+1
		}
		newer[i], older[i] = ages[c.whole], ages[c.length()]
	}
	w := slices.Concat(x, newer, older)
	scatter(step, periodStep, x, w)
	scatter(weight, periodWeight, w, w)

	out := &lqr.Problem{Dt: period(p, b.sample), Sx: mat.NewDense(n, n, nil)}
	scatter(out.Sx, orIdentity(p.Sx, len(x)), x, x)
	if len(z) > 0 {
		scatter(out.Sx, identity(len(z)), z, z)
		// A sampled cost is an integral over the period, during which z is constant.
		scatter(weight, scaled(cmp.Or(b.sample, 1), orIdentity(b.integrals.Qi, len(z))), z, z)
		scatter(step, scaled(cmp.Or(out.Dt, 1), b.integrals.C), z, x)
		if out.Dt > 0 {
			scatter(step, identity(len(z)), z, z)
		}
	}
	out.A, out.B = block(step, 0, n, 0, n), block(step, 0, n, n, size)
	out.Q, out.R = block(weight, 0, n, 0, n), block(weight, n, size, n, size)
	if p.N != nil || b.sample != 0 {
		out.N = block(weight, 0, n, n, size)
	}
	if p.E != nil && b.sample == 0 {
		out.E = identity(n)
		for _, i := range x {
			out.E.Set(i, i, 0)
		}
		scatter(out.E, p.E, x, x)
	}
	out.C = b.measured(n)
	if inputs, _ := p.Dims(); len(channels) == inputs {
		out.InputBlocks, out.StateBlocks = slices.Clone(p.InputBlocks), slices.Clone(b.blocks)
	}
	return out, nil
}

// measured returns what the gain feeds back of n states, or nil if that is all of them.
func (b *builder) measured(n int) *mat.Dense {
	p := b.plant
	if p.C == nil && n == len(b.position) {
		return nil
	}
	_, outputs := p.Dims()
	rows := indices(outputs + b.integrals.count())
	for row, user := range b.order {
		rows[user] = row
	}
	c := mat.NewDense(len(rows), n, nil)
	scatter(c, orIdentity(p.C, outputs), rows, b.position)
	for i, state := range b.position[p.States():] {
		c.Set(rows[outputs+i], state, 1)
	}
	return c
}

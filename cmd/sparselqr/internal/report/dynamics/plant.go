package dynamics

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

// Plant is what loops are closed on. LQR's loop and the open loop never have its delay.
type Plant struct {
	problem *lqr.Problem
	system  *lqr.System

	delayed *Plant // with the queue after the plant's own states, or nil
	member  solvers.Plant
}

// NewPlant returns the plant p, whose system is given.
func NewPlant(p *lqr.Problem, system *lqr.System) Plant { return Plant{problem: p, system: system} }

// WithDelay returns the plant whose gains act on the member's problem, which has the plant's own
// states first and then the queue.
func (p Plant) WithDelay(member solvers.Plant) (Plant, error) {
	p.delayed, p.member = &Plant{problem: member.Problem, system: new(lqr.System)}, member
	// A report outlasts Ctrl-C, after which the best gain so far is still shown.
	if err := p.delayed.system.Reset(context.Background(), member.Problem); err != nil && !errors.Is(err, lqr.ErrNoSolution) {
		return Plant{}, err
	}
	return p, nil
}

// Order returns the number of states of a gain's loop, with any queue.
func (p Plant) Order() int {
	if p.delayed != nil {
		return p.delayed.Order()
	}
	return p.system.States()
}

// acting returns the plant on which k closes a loop, and the gain that it is there.
func (p Plant) acting(k *mat.Dense) (Plant, *mat.Dense) {
	switch {
	case p.delayed == nil:
		return p, k
	case p.member.Split == nil:
		return *p.delayed, k
	}
	var prompt, late, both mat.Dense
	late.MulElem(k, p.member.Split)
	prompt.Sub(k, &late)
	both.Stack(&prompt, &late)
	return *p.delayed, &both
}

// Close is [lqr.Loop.Close] on the plant, with its delay.
func (p Plant) Close(loop *lqr.Loop, k *mat.Dense) error {
	on, k := p.acting(k)
	return loop.Close(on.system, k)
}

// Compare closes the loops of k and of LQR.
func (p Plant) Compare(k *mat.Dense) (c *Comparison, err error) {
	c = &Comparison{problem: p.problem, system: p.system}
	on, acting := p.acting(k)
	if c.Gain, err = closeLoop(on.problem, on.system, acting); err == nil && !p.system.Gain().IsEmpty() {
		c.LQR, err = closeLoop(p.problem, p.system.FullState(), p.system.Gain())
	}
	if err != nil {
		return nil, err
	}
	c.Gain.states, c.Gain.member = p.system.States(), p.member
	if f, m := &c.Gain.feedback, k.RawMatrix().Rows; p.member.Split != nil { // the controller's output is the sum of both ways
		for i := range m {
			kernel.Axpy(f.Row(i), 1, f.Row(m+i), f.Row(i))
		}
		f.Set(kernel.Of(mat.DenseCopyOf(f.Dense().Slice(0, m, 0, f.Cols))))
	}
	return c, nil
}

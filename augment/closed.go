package augment

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/solvers"
)

// ClosedLoop is a loop under setpoints r and a load d, which adds to the plant's inputs
// after any delay. With the state s, which includes the integrals and the queue,
//
//	ṡ or s⁺ = A s + Setpoint r + Load d      y = Outputs s      u = Inputs s
//
// y are the integrated outputs, and u is what the controller sends. Without integrals,
// Setpoint and Outputs are nil.
type ClosedLoop struct {
	A, Setpoint, Load, Outputs, Inputs *mat.Dense
	Dt                                 float64 // zero is continuous time
}

// Close closes one of the model's plants with a gain in the solvers' order. For the loop of
// LQR, pass a plant whose problem is the model's own, without its C.
func (m *Model) Close(plant solvers.Plant, k *mat.Dense) (*ClosedLoop, error) {
	p := plant.Problem
	inputs, _ := m.Problem.Dims()
	_, columns := p.Dims()
	if rows, cols := k.Dims(); rows != inputs || cols != columns {
		return nil, fmt.Errorf("the gain is %d×%d; it must be %d×%d", rows, cols, inputs, columns)
	}
	n := p.States()
	sent := k
	if plant.Split != nil {
		var own, remote mat.Dense
		remote.MulElem(k, plant.Split)
		own.Sub(k, &remote)
		sent = new(mat.Dense)
		sent.Stack(&own, &remote)
	}
	c := orIdentity(p.C, n)
	loop := &ClosedLoop{Dt: p.Dt, A: product(p.B, product(sent, c)), Inputs: scaled(-1, product(k, c)), Load: mat.NewDense(n, inputs, nil)}
	loop.A.Sub(p.A, loop.A)
	loop.Load.Copy(m.Problem.B)
	if p.E != nil {
		for _, side := range []*mat.Dense{loop.A, loop.Load} {
			if err := side.Solve(p.E, mat.DenseCopyOf(side)); err != nil {
				return nil, fmt.Errorf("cannot divide by E: %w", err)
			}
		}
	}
	if m.outputs != nil {
		loop.Outputs, loop.Setpoint = mat.NewDense(len(m.integrals), n, nil), mat.NewDense(n, len(m.integrals), nil)
		loop.Outputs.Copy(m.outputs)
		for i, state := range m.integrals {
			loop.Setpoint.Set(state, i, -cmp.Or(p.Dt, 1))
		}
	}
	return loop, nil
}

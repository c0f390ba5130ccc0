// Package augment adds delays and integral action to a problem, so that the solvers
// design for them as for any other plant.
//
// Integral action adds the states ż = Cx − r, or z⁺ = z + dt(Cx − r) under a sampled
// controller. A delay adds a queue of the inputs that have been computed and have not yet
// arrived, which is exact for any length. The gain does not feed the queue back.
//
// [New] returns the plants for a [solvers.Family]. A user's gain has the plant's columns
// and then one for each integral, but the solvers need each agent's columns side by side.
// [Order] converts between the two.
package augment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/parts"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Options says what to add. Times are in the unit of the plant's time, also for a discrete
// plant, where they must be whole samples. The three kinds of delay add up.
type Options struct {
	// Sample, unless zero, is the period of the controller of a continuous plant, as in
	// [lqr.Sample]. Such a plant needs it for any delay.
	Sample float64

	// InputDelay is the plant's own delay: one for all inputs, or one for each.
	InputDelay []float64
	// Delays are alternative delays of all inputs, and LinkDelays of only what crosses between
	// agents. One gain must serve every pair of the two. Nil is no delay.
	Delays, LinkDelays []float64

	Integrals Integrals
}

// Model is a plant with its integrals and delays. All of it is in the solvers' [Order].
type Model struct {
	// Problem has the integrals and no delay. Losses are measured against its LQR cost.
	Problem *lqr.Problem
	// Plants has a plant for each pair of a delay and a link delay. Its states are those
	// of Problem, and then the queue.
	Plants []solvers.Plant
	Order  Order

	outputs   *mat.Dense // Integrals.C on the states of Problem
	integrals []int      // where they are among those states
}

// New adds the options to a problem, which it does not modify.
func New(ctx context.Context, p *lqr.Problem, o Options) (*Model, error) {
	if err := checkShapes(p); err != nil {
		return nil, err
	}
	if err := o.Integrals.check(p); err != nil {
		return nil, err
	}
	cases, err := o.cases(p)
	if err != nil {
		return nil, err
	}
	b := builder{plant: p, sample: o.Sample, integrals: o.Integrals}
	if err := b.arrange(ctx); err != nil {
		return nil, err
	}
	m := &Model{Order: b.order, integrals: b.position[p.States():]}
	if m.Problem, err = b.problem(undelayed(p)); err != nil {
		return nil, err
	}
	if o.Integrals.C != nil {
		m.outputs = mat.NewDense(len(m.integrals), m.Problem.States(), nil)
		scatter(m.outputs, o.Integrals.C, indices(len(m.integrals)), b.position)
	}
	for _, c := range cases {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		plant := solvers.Plant{Problem: m.Problem, Name: c.name, Delay: c.longest}
		if queued(c.channels) > 0 {
			plant.Reference = m.Problem
			if plant.Problem, err = b.problem(c.channels); err != nil {
				return nil, err
			}
		}
		if c.lateLinks {
			plant.Split, plant.Arrival = linkEntries(m.Problem), c.arrival(m.Problem.States())
		}
		m.Plants = append(m.Plants, plant)
	}
	return m, nil
}

// checkShapes validates as much as it takes to build on p. Package lqr does the rest.
func checkShapes(p *lqr.Problem) error {
	if p == nil || p.A == nil || p.B == nil || p.A.IsEmpty() || p.B.IsEmpty() {
		return errors.New("the problem needs both A and B; set them")
	}
	for _, part := range parts.All {
		if m := part.Get(parts.Of(p)); m != nil {
			wantRows, wantCols := part.Shape(parts.Of(p))
			if rows, cols := m.Dims(); rows != wantRows || cols != wantCols || m.IsEmpty() {
				return fmt.Errorf("%s is %d×%d; it must be %d×%d to fit the rest of the problem", part.Name, rows, cols, wantRows, wantCols)
			}
		}
	}
	return nil
}

// checkAgents requires blocks that give each agent its inputs and its columns of the gain.
func checkAgents(p *lqr.Problem) error {
	if len(p.InputBlocks) != len(p.StateBlocks) {
		return fmt.Errorf("the plant has %d input blocks and %d state blocks, so they are not agents; give an agent without inputs a block of 0", len(p.InputBlocks), len(p.StateBlocks))
	}
	return checkBlocks(p)
}

func checkBlocks(p *lqr.Problem) error {
	_, err := solvers.TermFor(p, sparsity.Goal{})
	return err
}

// owners returns the block of each row or column.
func owners(blocks []int) (owner []int) {
	for agent, size := range blocks {
		owner = append(owner, slices.Repeat([]int{agent}, size)...)
	}
	return owner
}

// linkEntries returns 1 for the entries of a gain that join different agents.
func linkEntries(p *lqr.Problem) *mat.Dense {
	to, from := owners(p.InputBlocks), owners(p.StateBlocks)
	links := mat.NewDense(len(to), len(from), nil)
	for i := range to {
		for j := range from {
			if to[i] != from[j] {
				links.Set(i, j, 1)
			}
		}
	}
	return links
}

// period returns the controller's sample time, which is zero in continuous time.
func period(p *lqr.Problem, sample float64) float64 { return cmp.Or(sample, p.Dt) }

package sparsity

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Masked returns the term with the gain restricted to a pattern. The mask has 1 where an
// entry, block, sensor or actuator is allowed, and 0 where it is forbidden, even on a free
// diagonal. What is allowed keeps its weight. The result's [Term.Goal] has the mask in its
// weights, and serves wherever a goal does.
func (t *Term) Masked(mask *mat.Dense) (*Term, error) {
	if mask == nil {
		return t, nil
	}
	allowed, weights := kernel.New(t.rows, t.cols), kernel.New(t.rows, t.cols)
	if err := t.spread(&allowed, mask, "the mask is"); err != nil {
		return nil, err
	}
	if err := t.fillGiven(&weights); err != nil {
		return nil, err
	}
	for i, x := range allowed.Data {
		if x != 0 && x != 1 {
			return nil, fmt.Errorf("the mask has the value %g; use 1 for what is allowed and 0 for what is forbidden, and give other numbers as Goal.Weights", x)
		}
		if x == 0 {
			weights.Data[i] = math.Inf(1)
		}
	}
	for i := range t.given {
		if _, whole := t.given[i].uniform(&allowed); !whole && !t.Is(CountingBall) {
			return nil, fmt.Errorf("the mask allows only part of a block, and %s keeps or drops blocks whole; mask whole blocks, or count links with a budget", t)
		}
	}
	goal := t.goal
	goal.Weights = weights.Dense()
	return NewTerm(goal, t.rows, t.cols, goal.Blocks)
}

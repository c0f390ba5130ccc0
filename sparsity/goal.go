// Package sparsity measures and promotes sparsity in a gain.
//
// A [Goal] says what is wanted: the least J(K) + γG(K) for a penalty G, or the
// least J(K) inside a ball G(K) ≤ s. [NewTerm] applies a goal to gains of one
// size, and the resulting [Term] has the proximal step, or the projection,
// that solvers and networks take.
package sparsity

import (
	"encoding/json"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
)

// PenaltyName names a built-in penalty. Each sums, over entries or blocks, a
// weight w times a function of the magnitude x, with ε = 0.001.
type PenaltyName string

// The built-in penalties.
const (
	L1            PenaltyName = "l1"             // x
	Block         PenaltyName = "block"          // x
	WeightedL1    PenaltyName = "weighted-l1"    // x/(x₀ + ε), x₀ from the last solve
	WeightedBlock PenaltyName = "weighted-block" // x/(x₀ + ε), x₀ from the last solve
	Card          PenaltyName = "card"           // 1 where x ≠ 0
	BlockCard     PenaltyName = "block-card"     // 1 where x ≠ 0
	Log           PenaltyName = "log"            // log(1 + x/ε)
	BlockLog      PenaltyName = "block-log"      // log(1 + x/ε)
)

// BallName names a kind of budget.
type BallName string

// The balls.
const (
	L0Ball       BallName = "l0"        // nonzero entries
	BlockL0Ball  BallName = "block-l0"  // nonzero blocks: communication links
	SensorBall   BallName = "sensors"   // nonzero columns
	ActuatorBall BallName = "actuators" // nonzero rows
	L1Ball       BallName = "l1"        // the sum of magnitudes
	BlockBall    BallName = "block"     // the sum of the blocks' norms
)

// Count names what a budget, or a search within a loss, counts.
type Count string

// The counts.
const (
	Entries   Count = "entries"   // nonzero entries
	Links     Count = "links"     // nonzero blocks between different agents
	Sensors   Count = "sensors"   // nonzero columns
	Actuators Count = "actuators" // nonzero rows
)

// Goal returns the goal that allows at most budget of them.
func (c Count) Goal(budget float64) Goal {
	switch c {
	case Entries:
		return Goal{Ball: L0Ball, Budget: budget}
	case Links:
		return Goal{Ball: BlockL0Ball, Budget: budget, FreeDiagonal: true}
	}
	return Goal{Ball: BallName(c), Budget: budget}
}

// Penalty is a user's own G.
type Penalty interface {
	// Value returns G(k).
	Value(k *mat.Dense) float64
	// Prox sets dst, which may be k, to the X with the least ½‖X − k‖² + a·G(X).
	Prox(dst, k *mat.Dense, a float64)
}

// EveryIteration is the [Goal.Reweights] that recomputes the weights at every
// iteration of one solve.
const EveryIteration = -1

// Goal is the sparsity wanted of a gain. Set at most one of Penalty, Custom and
// Ball. Without any, the penalty is L1, and a zero Gamma then stands for 1.
type Goal struct {
	Penalty PenaltyName `json:"penalty,omitempty"`
	Custom  Penalty     `json:"-"`
	Gamma   float64     `json:"gamma,omitempty"`
	// Reweights limits the solves of a weighted penalty. Zero means 5.
	Reweights int `json:"reweights,omitempty"`

	Ball   BallName `json:"ball,omitempty"`
	Budget float64  `json:"budget,omitempty"`

	// Blocks, if set, replaces the problem's blocks.
	Blocks Blocks `json:"blocks,omitzero"`
	// FreeDiagonal gives weight 0 to the diagonal blocks, or, without blocks,
	// to the diagonal entries.
	FreeDiagonal bool `json:"free_diagonal,omitempty"`
	// Weights holds one weight for each entry, block, sensor or actuator: 0 is
	// free and +Inf is forbidden. Nil means all 1. The entries of a group must have
	// one weight, except that under a budget for a count any entry may be free or
	// forbidden. [Term.Masked] sets the weights from a mask of 0 and 1.
	Weights *mat.Dense `json:"-"`
}

// plainGoal is Goal without its methods.
type plainGoal Goal

type goalJSON struct {
	plainGoal
	Weights jsonmat.Matrix `json:"weights,omitzero"`
}

// MarshalJSON implements json.Marshaler. It refuses a custom penalty.
func (g Goal) MarshalJSON() ([]byte, error) {
	if g.Custom != nil {
		return nil, errors.New("a custom penalty cannot be stored; use a built-in one")
	}
	return json.Marshal(goalJSON{plainGoal(g), jsonmat.Of(g.Weights)})
}

// UnmarshalJSON implements json.Unmarshaler.
func (g *Goal) UnmarshalJSON(data []byte) error {
	var stored goalJSON
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	*g = Goal(stored.plainGoal)
	g.Weights = stored.Weights.Dense
	return nil
}

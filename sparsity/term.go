package sparsity

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// measure is the function of a magnitude that G sums.
type measure int

const (
	norm measure = iota
	count
	logarithm
)

// grouping says what is kept or dropped whole.
type grouping int

const (
	byEntry grouping = iota
	byBlock
	byColumn
	byRow
)

type kind struct {
	measure    measure
	grouping   grouping
	reweighted bool
}

var penalties = map[PenaltyName]kind{
	L1: {norm, byEntry, false}, Block: {norm, byBlock, false},
	WeightedL1: {norm, byEntry, true}, WeightedBlock: {norm, byBlock, true},
	Card: {count, byEntry, false}, BlockCard: {count, byBlock, false},
	Log: {logarithm, byEntry, false}, BlockLog: {logarithm, byBlock, false},
}

var balls = map[BallName]kind{
	L0Ball: {count, byEntry, false}, BlockL0Ball: {count, byBlock, false},
	L1Ball: {norm, byEntry, false}, BlockBall: {norm, byBlock, false},
	SensorBall: {count, byColumn, false}, ActuatorBall: {count, byRow, false},
}

// Term is a [Goal] for gains of one size. It never changes, so it is
// safe for concurrent use. Like gonum's, its methods expect matrices of the
// right size.
type Term struct {
	goal Goal
	kind
	rows, cols int
	groups     []Group
	given      []Group    // the groups before any reweighting
	weights    kernel.Mat // as given, for each entry
	blocks     []Group    // between agents
	// exceptions are the free and forbidden entries inside other groups.
	exceptions []Group
}

// NewTerm checks the goal against an m×n gain. agents are the problem's
// blocks, which apply unless the goal has its own.
func NewTerm(goal Goal, m, n int, agents Blocks) (*Term, error) {
	if m < 1 || n < 1 {
		return nil, fmt.Errorf("a gain cannot be %d×%d; the problem needs states and inputs", m, n)
	}
	t := &Term{goal: goal, rows: m, cols: n}
	if err := t.identify(); err != nil {
		return nil, err
	}
	if goal.Blocks.IsZero() {
		t.goal.Blocks = agents
	}
	if !t.goal.Blocks.IsZero() {
		if err := t.goal.Blocks.check(m, n); err != nil {
			return nil, err
		}
	} else if t.grouping == byBlock {
		return nil, fmt.Errorf("%s needs blocks, and the plant has none; give their sizes, as in Goal.Blocks 2x3", t)
	}
	return t, t.weigh()
}

// Unsized applies the goal to a gain of one entry, without its blocks and weights. That
// checks the rest of it, and fills in its defaults, where no plant is at hand yet.
func (g Goal) Unsized() (*Term, error) {
	g.Blocks, g.Weights = Blocks{Rows: []int{1}, Cols: []int{1}}, nil
	return NewTerm(g, 1, 1, g.Blocks)
}

// defaultReweights is the number of solves in LQRSP's examples.
const defaultReweights = 5

// identify fills in the goal's defaults and finds its kind.
func (t *Term) identify() error {
	g := &t.goal
	var known bool
	switch {
	case g.Ball != "" && (g.Penalty != "" || g.Custom != nil || g.Gamma != 0), g.Penalty != "" && g.Custom != nil:
		return errors.New("a goal takes one penalty with its gamma, or one ball with its budget; drop the other")
	case g.Ball == "" && g.Budget != 0:
		return errors.New("a budget needs a ball; name one, such as l0")
	case g.Ball != "":
		if t.kind, known = balls[g.Ball]; !known {
			return fmt.Errorf("unknown ball %q; use l0, block-l0, sensors, actuators, l1 or block", g.Ball)
		}
	case g.Custom != nil:
		if g.Weights != nil || g.FreeDiagonal {
			return errors.New("a custom penalty takes no weights or free diagonal; build them into it")
		}
	case g.Penalty == "":
		g.Penalty, g.Gamma = L1, cmp.Or(g.Gamma, 1)
	default:
		if t.kind, known = penalties[g.Penalty]; !known {
			return fmt.Errorf("unknown penalty %q; use l1, block, weighted-l1, weighted-block, card, block-card, log or block-log", g.Penalty)
		}
	}
	if g.Reweights < EveryIteration {
		return fmt.Errorf("reweights is %d; give a positive count", g.Reweights)
	}
	if t.reweighted {
		g.Reweights = cmp.Or(g.Reweights, defaultReweights)
	} else {
		g.Reweights = 0
	}
	return checkLevel(g.Gamma + g.Budget)
}

func checkLevel(level float64) error {
	if !(level >= 0 && level <= math.MaxFloat64) {
		return fmt.Errorf("gamma, or the budget, is %g; give a finite number that is not negative", level)
	}
	return nil
}

// String names the penalty or the ball.
func (t *Term) String() string {
	switch {
	case t.Is(AnyBall):
		return fmt.Sprintf("the %s ball", t.goal.Ball)
	case t.goal.Custom != nil:
		return "a custom penalty"
	}
	return fmt.Sprintf("the %s penalty", t.goal.Penalty)
}

// Goal returns the goal with its defaults and blocks filled in. Its Gamma is
// zero for a ball, and its Reweights unless the penalty is a weighted one.
func (t *Term) Goal() Goal { return t.goal }

// Dims returns the size of the gains.
func (t *Term) Dims() (m, n int) { return t.rows, t.cols }

// Groups returns the entries, blocks, columns or rows, row by row. Do not modify them.
func (t *Term) Groups() []Group { return t.groups }

// GroupSizes returns the blocks that the groups are, or none if they are entries.
func (t *Term) GroupSizes() Blocks {
	if t.grouping == byEntry {
		return Blocks{}
	}
	return t.grid()
}

// IsNorm reports whether G is a weighted sum of the groups' norms, and so convex.
func (t *Term) IsNorm() bool { return t.measure == norm && t.goal.Custom == nil }

// At returns the term with another gamma or, for a ball, another budget.
func (t *Term) At(level float64) (*Term, error) {
	moved := *t
	if t.Is(AnyBall) {
		moved.goal.Budget = level
	} else {
		moved.goal.Gamma = level
	}
	return &moved, checkLevel(level)
}

// epsilon is the magnitude below which reweighting and log see a zero.
const epsilon = 1e-3

// Links counts the nonzero blocks of k, without and with the free ones.
func (t *Term) Links(k *mat.Dense) (links, blocks int) {
	gain := kernel.Of(k)
	for i := range t.blocks {
		if b := &t.blocks[i]; b.magnitude(&gain) > 0 {
			blocks++
			if t.charges(b, &gain) {
				links++
			}
		}
	}
	return links, blocks
}

// charges reports whether k has a nonzero entry in the block that is not free.
func (t *Term) charges(block *Group, k *kernel.Mat) bool {
	for i := range block.Rows {
		weights := block.row(&t.weights, i)
		for j, x := range block.row(k, i) {
			if x != 0 && weights[j] > 0 {
				return true
			}
		}
	}
	return false
}

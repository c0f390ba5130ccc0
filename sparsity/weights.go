package sparsity

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// weigh gives each entry and each group its weight.
func (t *Term) weigh() error {
	t.weights = kernel.New(t.rows, t.cols)
	if err := t.fillGiven(&t.weights); err != nil {
		return err
	}
	if t.goal.FreeDiagonal {
		if err := t.freeDiagonal(); err != nil {
			return err
		}
	}
	t.blocks = t.goal.Blocks.withoutEmpty().groups()
	t.given = t.grid().groups()
	for i := range t.given {
		if err := t.weighGroup(&t.given[i]); err != nil {
			return err
		}
	}
	t.groups = t.given
	return nil
}

// grid returns the sizes of the groups.
func (t *Term) grid() Blocks {
	ones := func(count int) []int { return slices.Repeat([]int{1}, count) }
	switch t.grouping {
	case byBlock:
		return t.goal.Blocks.withoutEmpty()
	case byColumn:
		return Blocks{[]int{t.rows}, ones(t.cols)}
	case byRow:
		return Blocks{ones(t.rows), []int{t.cols}}
	}
	return Blocks{ones(t.rows), ones(t.cols)}
}

// fillGiven sets each entry of dst to the goal's weight for it.
func (t *Term) fillGiven(dst *kernel.Mat) error {
	if t.goal.Weights == nil {
		(&Group{Rows: t.rows, Cols: t.cols}).fill(dst, 1)
		return nil
	}
	if err := t.spread(dst, t.goal.Weights, "the weights are"); err != nil {
		return err
	}
	if slices.ContainsFunc(dst.Data, func(w float64) bool { return !(w >= 0) }) {
		return errors.New("a weight is negative or NaN; use 0 for a free entry, Inf for a forbidden one and positive numbers otherwise")
	}
	return nil
}

// spread sets each entry of dst from a matrix with a value for each entry, block, sensor
// or actuator. An error starts with the subject.
func (t *Term) spread(dst *kernel.Mat, given *mat.Dense, subject string) error {
	rows, cols := given.Dims()
	grid := t.grid()
	switch {
	case rows == t.rows && cols == t.cols:
		kernel.Copy(*dst, kernel.Of(given))
	case rows > 0 && rows == len(t.goal.Blocks.Rows) && cols == len(t.goal.Blocks.Cols):
		grid = t.goal.Blocks
		fallthrough
	case (t.grouping == byColumn || t.grouping == byRow) && min(rows, cols) == 1 && rows*cols == len(grid.Rows)*len(grid.Cols):
		for i, g := range grid.groups() {
			g.fill(dst, given.At(i/cols, i%cols))
		}
	default:
		return fmt.Errorf("%s %d×%d; give one for each entry of the %d×%d gain, or one for each %s",
			subject, rows, cols, t.rows, t.cols, groupNames[t.grouping])
	}
	return nil
}

// groupNames says what else a weight can be given for.
var groupNames = map[grouping]string{byEntry: "block", byBlock: "block", byColumn: "sensor", byRow: "actuator"}

// freeDiagonal frees each agent's own block or, without blocks, the diagonal.
func (t *Term) freeDiagonal() error {
	agents := t.goal.Blocks
	if agents.IsZero() {
		ones := slices.Repeat([]int{1}, min(t.rows, t.cols))
		agents = Blocks{ones, ones}
	}
	if len(agents.Rows) != len(agents.Cols) {
		return fmt.Errorf("a free diagonal needs as many input blocks as state blocks, not %d and %d; give an agent without inputs a block of 0, or mark free entries with weight 0",
			len(agents.Rows), len(agents.Cols))
	}
	var own Group
	for i := range agents.Rows {
		own = Group{Row: own.Row + own.Rows, Col: own.Col + own.Cols, Rows: agents.Rows[i], Cols: agents.Cols[i]}
		for r := range own.Rows {
			for j, w := range own.row(&t.weights, r) {
				if !math.IsInf(w, 1) { // forbidden stays forbidden
					own.row(&t.weights, r)[j] = 0
				}
			}
		}
	}
	return nil
}

// weighGroup sets a group's weight from those of its entries. They must agree,
// except that under a cardinality constraint any entry may be free or forbidden.
func (t *Term) weighGroup(g *Group) error {
	var uniform bool
	if g.Weight, uniform = g.uniform(&t.weights); uniform {
		return nil
	}
	g.Weight = 0
	for i := range g.Rows * g.Cols {
		row, col := g.Row+i/g.Cols, g.Col+i%g.Cols
		switch w := t.weights.At(row, col); {
		case t.Is(CountingBall) && (w == 0 || math.IsInf(w, 1)):
			t.exceptions = append(t.exceptions, Group{row, col, 1, 1, w})
		case t.Is(CountingBall) && (g.Weight == 0 || g.Weight == w):
			g.Weight = w
		default:
			return fmt.Errorf("the weights differ inside the %[1]s at row %[2]d, column %[3]d; %[4]s takes one weight for each %[1]s",
				groupNames[t.grouping], g.Row+1, g.Col+1, t)
		}
	}
	return nil
}

// Weight returns the weight that the goal gives an entry: 0 if it is free, and +Inf
// if it is forbidden.
func (t *Term) Weight(row, col int) float64 { return t.weights.At(row, col) }

// counted returns k without the term's exceptions, in the memory of spare if it has any.
func (t *Term) counted(spare, k *kernel.Mat) *kernel.Mat {
	if t.exceptions == nil {
		return k
	}
	spare.Set(*k)
	for _, e := range t.exceptions {
		e.fill(spare, 0)
	}
	return spare
}

// restoreExceptions sets the term's exceptions in dst: a free one to its value
// in src, and a forbidden one to zero.
func (t *Term) restoreExceptions(dst, src *kernel.Mat) {
	for _, e := range t.exceptions {
		if e.fill(dst, 0); e.Weight == 0 {
			e.fill(dst, src.At(e.Row, e.Col))
		}
	}
}

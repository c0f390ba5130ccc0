package sparsity

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Blocks splits a gain by agent. An agent may have no inputs, or no states. The zero value means no blocks.
type Blocks struct {
	Rows []int `json:"rows"` // each agent's number of inputs
	Cols []int `json:"cols"` // each agent's number of states
}

// Uniform returns the blocks of rows×cols entries that tile an m×n gain.
func Uniform(m, n, rows, cols int) (Blocks, error) {
	if min(m, n, rows, cols) < 1 || m%rows != 0 || n%cols != 0 {
		return Blocks{}, fmt.Errorf("%d×%d blocks do not tile the %d×%d gain; choose sizes that divide %d and %d, or list unequal sizes",
			rows, cols, m, n, m, n)
	}
	return Blocks{slices.Repeat([]int{rows}, m/rows), slices.Repeat([]int{cols}, n/cols)}, nil
}

// IsZero reports whether there are no blocks.
func (b Blocks) IsZero() bool { return len(b.Rows) == 0 && len(b.Cols) == 0 }

func (b Blocks) check(m, n int) error {
	if !tiles(b.Rows, m) || !tiles(b.Cols, n) {
		return fmt.Errorf("blocks of %v inputs and %v states do not tile the %d×%d gain; give sizes that add up to %d and %d",
			b.Rows, b.Cols, m, n, m, n)
	}
	return nil
}

func tiles(sizes []int, total int) bool {
	for _, size := range sizes {
		if size < 0 || size > total {
			return false
		}
		total -= size
	}
	return total == 0
}

func (b Blocks) withoutEmpty() Blocks {
	empty := func(size int) bool { return size == 0 }
	return Blocks{slices.DeleteFunc(slices.Clone(b.Rows), empty), slices.DeleteFunc(slices.Clone(b.Cols), empty)}
}

// groups lists the blocks row by row, with weight 1.
func (b Blocks) groups() []Group {
	groups, row := make([]Group, 0, len(b.Rows)*len(b.Cols)), 0
	for _, rows := range b.Rows {
		col := 0
		for _, cols := range b.Cols {
			groups = append(groups, Group{row, col, rows, cols, 1})
			col += cols
		}
		row += rows
	}
	return groups
}

// Group is an entry or a block of a gain: what a term keeps or drops whole.
type Group struct {
	Row, Col   int // of the first entry
	Rows, Cols int
	Weight     float64
}

func (g *Group) row(k *kernel.Mat, i int) []float64 {
	return k.Data[(g.Row+i)*k.Stride+g.Col:][:g.Cols]
}

func (g *Group) dot(x, y *kernel.Mat) float64 {
	sum := 0.0
	for i := range g.Rows {
		ys := g.row(y, i)
		for j, v := range g.row(x, i) {
			sum += v * ys[j]
		}
	}
	return sum
}

func (g *Group) magnitude(k *kernel.Mat) float64 {
	if g.Rows*g.Cols == 1 {
		return math.Abs(k.At(g.Row, g.Col))
	}
	return math.Sqrt(g.dot(k, k))
}

// combine sets the group in dst to αx + βy, without negative zeros.
func (g *Group) combine(dst *kernel.Mat, alpha float64, x *kernel.Mat, beta float64, y *kernel.Mat) {
	for i := range g.Rows {
		out, ys := g.row(dst, i), g.row(y, i)
		for j, v := range g.row(x, i) {
			out[j] = alpha*v + beta*ys[j] + 0
		}
	}
}

func (g *Group) fill(k *kernel.Mat, value float64) {
	for i := range g.Rows {
		for j := range g.Cols {
			g.row(k, i)[j] = value
		}
	}
}

// uniform returns the value of the group's entries in k, if they have just one.
func (g *Group) uniform(k *kernel.Mat) (float64, bool) {
	first := k.At(g.Row, g.Col)
	for i := range g.Rows {
		if slices.ContainsFunc(g.row(k, i), func(x float64) bool { return x != first }) {
			return first, false
		}
	}
	return first, true
}

// Nonzeros counts the nonzero entries of k. A nil matrix has none.
func Nonzeros(k *mat.Dense) int {
	if k == nil {
		return 0
	}
	count := 0
	for i := range k.RawMatrix().Rows {
		for _, x := range k.RawRowView(i) {
			if x != 0 {
				count++
			}
		}
	}
	return count
}

package differentiable

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// ErrNotConverged is wrapped by the error for a sparse gain that the solver did not reach.
var ErrNotConverged = errors.New("the sparse gain has not converged")

// Penalty is a goal whose γ and weights may be nodes.
type Penalty struct {
	// Fixed has whatever is not a node. Its penalty must be l1, as by default, or block. For the
	// best gain on a pattern, name one with a γ of 0, and forbid the other entries by their weights.
	Fixed sparsity.Goal
	// Gamma, unless nil, is a scalar that replaces that of Fixed.
	Gamma *G.Node
	// Weights, unless nil, replaces those of Fixed. It has one for each entry under l1, and one
	// for each pair of agents under block.
	Weights *G.Node
	// Init is the stable gain that every solve starts from. Nil means [solvers.StableStart].
	Init *mat.Dense
}

// Sparse returns the gain that minimises J + γG, as [solvers.Newton] finds it. The gain is proved
// stable and has converged. Otherwise the run fails, as it does once ctx is cancelled.
//
// The gain is differentiated implicitly, which holds for as long as its zero pattern does. The
// backward pass solves (H + γ∇²G)V = dK on the entries that may move, and sends −V back through
// ∇J + γ∇G. That takes a Hessian product for each such entry. It fails where the minimum is not
// isolated, as with redundant sensors.
func (p Plant) Sparse(ctx context.Context, penalty Penalty) (*G.Node, error) {
	b, err := p.bind()
	if err != nil {
		return nil, err
	}
	op := &sparseOp{binding: b, Penalty: penalty}
	inputs, err := op.prepare()
	if err != nil {
		return nil, err
	}
	m, n := b.problem.Dims()
	return ops.Operation{
		Name: "Sparse", Shape: tensor.Shape{m, n}, Backward: op.backward,
		Forward: func(out []float64, in [][]float64) error { return op.forward(ctx, out, in) },
	}.Apply(inputs...)
}

// sparseOp has as inputs the plant's nodes, then Gamma and then Weights, if they are set.
type sparseOp struct {
	*binding
	Penalty
	// unit is the term with weights of 1, but for a free diagonal. weightOf has the index
	// among the Weights of each of its groups.
	unit     *sparsity.Term
	weightOf []int

	term *sparsity.Term // of the last run
	k    *mat.Dense
}

// prepare checks the penalty, and returns the inputs.
func (op *sparseOp) prepare() (inputs G.Nodes, err error) {
	inputs = slices.Clone(op.nodes)
	if op.Gamma != nil {
		if len(op.Gamma.Shape()) != 0 {
			return nil, fmt.Errorf("γ has the shape %v; give a scalar", op.Gamma.Shape())
		}
		inputs = append(inputs, op.Gamma)
	}
	term, err := solvers.TermFor(op.problem, op.Fixed)
	if err != nil {
		return nil, err
	}
	// The term has filled in the defaults, so a γ of 0 no longer stands for 1.
	if op.Fixed = term.Goal(); op.Fixed.Penalty != sparsity.L1 && op.Fixed.Penalty != sparsity.Block {
		return nil, fmt.Errorf("the gain for %s is not differentiated; use the l1 or block penalty, or find its pattern first and forbid the other entries", term)
	}
	if op.Weights == nil {
		return inputs, nil
	}
	goal := op.Fixed
	goal.Weights = nil
	if op.unit, err = solvers.TermFor(op.problem, goal); err != nil {
		return nil, err
	}
	rows, cols := op.problem.Dims()
	if term.ByBlocks() {
		rows, cols = len(goal.Blocks.Rows), len(goal.Blocks.Cols)
	}
	if !slices.Equal(op.Weights.Shape(), tensor.Shape{rows, cols}) {
		return nil, fmt.Errorf("the weights have the shape %v; %s needs (%d, %d)", op.Weights.Shape(), term, rows, cols)
	}
	for i := range rows * cols {
		if !term.ByBlocks() || goal.Blocks.Rows[i/cols]*goal.Blocks.Cols[i%cols] > 0 { // an empty block is no group
			op.weightOf = append(op.weightOf, i)
		}
	}
	return append(inputs, op.Weights), nil
}

// After a solve has converged, a few more of Newton's iterations take the residual near
// round-off. Otherwise where the solver happened to stop would be noise in a line search.
const (
	fineResidual   = 1e-11
	fineIterations = 20 // on small random plants it takes up to 8
)

func (op *sparseOp) forward(ctx context.Context, out []float64, in [][]float64) (err error) {
	if err := op.load(ctx, in); err != nil {
		return err
	}
	goal := op.Fixed
	if op.Gamma != nil {
		goal.Gamma = in[len(op.nodes)][0]
	}
	if op.Weights != nil {
		goal.Weights = matrixOf(op.Weights.Shape(), slices.Clone(in[len(in)-1]))
	}
	if op.term, err = solvers.TermFor(op.problem, goal); err != nil {
		return err
	}
	r, err := solvers.SolveSystem(ctx, &op.system, solvers.Newton{}, solvers.Settings{Goal: goal, Init: op.Init})
	if err != nil {
		return err
	}
	if r.Status != solvers.Converged {
		return fmt.Errorf("%w: %w", ErrNotConverged, cmp.Or(ctx.Err(),
			fmt.Errorf("its status is %s, at a residual of %.2g; give every state some weight in Q and Sx, or lower γ", r.Status, r.Residual)))
	}
	fine := solvers.Settings{Goal: goal, Init: r.K, Tol: fineResidual, MaxIter: fineIterations}
	if finer, err := solvers.SolveSystem(ctx, &op.system, solvers.Newton{}, fine); err == nil && finer.Residual < r.Residual {
		r = finer
	}
	op.k = r.K
	copy(out, kernel.Flat(r.K))
	return ctx.Err()
}

// activeGroup is a group of the gain that a small change of the problem moves.
type activeGroup struct {
	index   int // among the term's groups
	weight  float64
	entries []int     // numbered by rows
	norm    float64   // of the gain on them
	unit    []float64 // the gain on them over that norm, or zero
}

// active returns the groups that are not zero, and those that are free to leave zero.
func (op *sparseOp) active() (groups []activeGroup, entries []int) {
	_, n := op.k.Dims()
	for i, g := range op.term.Groups() {
		a := activeGroup{index: i, weight: g.Weight}
		for at := range g.Rows * g.Cols {
			row, col := g.Row+at/g.Cols, g.Col+at%g.Cols
			a.entries, a.unit = append(a.entries, row*n+col), append(a.unit, op.k.At(row, col))
		}
		if a.norm = floats.Norm(a.unit, 2); a.norm > 0 {
			floats.Scale(1/a.norm, a.unit)
		} else if math.IsInf(g.Weight, 1) || op.term.Level()*g.Weight > 0 {
			continue
		}
		groups, entries = append(groups, a), append(entries, a.entries...)
	}
	return groups, entries
}

// singularPivot is the pivot of the Hessian, relative to its diagonal entry, below which
// round-off would leave the gradient fewer than about three digits.
const singularPivot = 1e-13

func (op *sparseOp) backward(dIn [][]float64, dOut, _ []float64, _ [][]float64) error {
	groups, entries := op.active()
	if len(entries) == 0 {
		return nil
	}
	var loop lqr.Loop
	if err := loop.Close(&op.system, op.k); err != nil {
		return err
	}
	hessian, err := op.hessian(&loop, groups, entries)
	if err != nil {
		return err
	}
	var factor kernel.Cholesky
	if !factor.Definite(hessian, 0, singularPivot) {
		return errors.New("the sparse gain is not an isolated minimum, so it has no derivative; leave out redundant sensors, and let Sx excite every state")
	}
	solution := make([]float64, len(entries))
	for i, at := range entries {
		solution[i] = -dOut[at]
	}
	factor.Solve(solution)

	m, n := op.k.Dims()
	v := mat.NewDense(m, n, nil)
	for i, at := range entries {
		kernel.Flat(v)[at] = solution[i]
	}
	for _, g := range groups {
		slope := floats.Dot(g.unit, solution[:len(g.unit)])
		solution = solution[len(g.unit):]
		if op.Gamma != nil {
			dIn[len(op.nodes)][0] += g.weight * slope
		}
		if op.Weights != nil {
			dIn[len(dIn)-1][op.weightOf[g.index]] = op.term.Level() * op.unit.Groups()[g.index].Weight * slope
		}
	}
	g, err := loop.GradientSensitivity(v)
	if err != nil {
		return err
	}
	return op.store(dIn, 1, g)
}

// hessian returns that of J + γG on the entries. The norm of a group x has the curvature
// (I − xx'/‖x‖²)/‖x‖, which is zero for one entry.
func (op *sparseOp) hessian(loop *lqr.Loop, groups []activeGroup, entries []int) (kernel.Mat, error) {
	m, n := op.k.Dims()
	h := kernel.New(len(entries), len(entries))
	direction, product := mat.NewDense(m, n, nil), mat.NewDense(m, n, nil)
	for i, at := range entries {
		direction.Zero()
		kernel.Flat(direction)[at] = 1
		if err := loop.Hessian(product, direction); err != nil {
			return h, err
		}
		for j, at := range entries {
			h.Row(i)[j] = kernel.Flat(product)[at]
		}
	}
	first := 0
	for _, g := range groups {
		if size := len(g.unit); g.norm > 0 && size > 1 {
			block, curvature := h.View(first, first, size, size), op.term.Level()*g.weight/g.norm
			block.AddDiagonal(curvature)
			kernel.Mul(block, -curvature, kernel.Over(size, 1, g.unit), kernel.Over(1, size, g.unit), kernel.Add)
		}
		first += len(g.unit)
	}
	h.AddTranspose(0.5)
	return h, nil
}

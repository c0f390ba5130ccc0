package adaptive

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/sparsity"
)

// blocks is the memory for groups of several entries.
type blocks struct {
	// The diagonal blocks of R and of L, by their first row.
	left, right      []eigen
	pull, half, next kernel.Mat // of one block's size
	curvatures, work []float64
	trial, change    kernel.Mat
}

// eigen holds a symmetric matrix as vectors·diag(values)·transposed.
type eigen struct {
	vectors, transposed kernel.Mat
	values              []float64
}

func (s *Step) decomposeBlocks() {
	s.left, s.right = kernel.Grow(s.left, s.x.Rows), kernel.Grow(s.right, s.x.Cols)
	for b := range s.bands {
		s.decompose(&s.left[b.row], s.in.R.View(b.row, b.row, b.rows, b.rows))
	}
	for _, g := range s.groups[:s.across] {
		s.decompose(&s.right[g.Col], s.l.View(g.Col, g.Col, g.Cols, g.Cols))
	}
}

func (s *Step) decompose(e *eigen, a kernel.Mat) {
	n := a.Rows
	e.vectors.Set(a)
	e.values, s.work = kernel.Grow(e.values, n), kernel.Grow(s.work, 3*n)
	gonum.Implementation{}.Dsyev(lapack.EVCompute, blas.Upper, n, e.vectors.Data, n, e.values, s.work, len(s.work))
	e.transposed.SetTranspose(e.vectors)
	least := a.At(0, 0)
	for i := range n {
		least = min(least, a.At(i, i))
	}
	for i, v := range e.values {
		e.values[i] = max(math.Abs(v), ridge*least)
	}
}

// updateBlock minimises exactly over one block, and returns a lower bound on the
// model's fall. In the eigenvectors of M's diagonal block, with its eigenvalues h,
// that is the least ½Σhx² − <p, x> + θ‖x‖.
func (s *Step) updateBlock(b band, g *sparsity.Group) (fall float64) {
	threshold := s.threshold(g)
	if groupNorm(s.x, g) == 0 && groupNorm(s.slope, g) <= threshold {
		return 0
	}
	left, right := &s.left[g.Row], &s.right[g.Col]
	rotate := func(dst *kernel.Mat, from kernel.Mat) {
		s.half.SetProduct(1, left.transposed, from.View(g.Row, g.Col, g.Rows, g.Cols), 0)
		dst.SetProduct(1, s.half, right.vectors, 0)
	}
	rotate(&s.next, s.x)
	rotate(&s.pull, s.slope)
	x, p := s.next.Data, s.pull.Data
	s.curvatures = kernel.Grow(s.curvatures, len(x))
	for k := range x {
		s.curvatures[k] = 2 * left.values[k/g.Cols] * right.values[k%g.Cols]
		p[k] = s.curvatures[k]*x[k] - p[k]
	}
	radius := shrunkNorm(p, s.curvatures, threshold)
	for k, h := range s.curvatures {
		next := 0.0
		if radius > 0 {
			next = p[k] / (h + threshold/radius)
		}
		x[k], fall = next, fall+h*(next-x[k])*(next-x[k])/2
	}
	s.half.SetProduct(1, left.vectors, s.next, 0)
	s.next.SetProduct(1, s.half, right.transposed, 0)
	for k, v := range s.next.Data {
		s.move(b, g.Row+k/g.Cols, g.Col+k%g.Cols, v+0) // without a negative zero
	}
	return fall
}

// shrunkNorm returns the norm ρ of that minimiser, which solves Σ(p/(hρ + θ))² = 1.
// The left side to the power −½ is concave in ρ, so Newton's method rises to the
// root from zero. At θ = 0 any positive number serves.
func shrunkNorm(p, h []float64, threshold float64) (radius float64) {
	const maxSteps, accuracy = 50, 1e-10 // the next step would be round-off
	switch {
	case kernel.Norm(p) <= threshold:
		return 0
	case threshold == 0:
		return 1
	}
	for range maxSteps {
		var sum, slope float64
		for k, v := range p {
			inverse := 1 / (h[k]*radius + threshold)
			term := v * inverse * v * inverse
			sum, slope = sum+term, slope+term*h[k]*inverse
		}
		step := sum * (math.Sqrt(sum) - 1) / slope
		if radius += step; !(step > accuracy*radius) {
			break
		}
	}
	return radius
}

// maxNewtonSteps bounds the work on a band whose blocks keep changing.
const maxNewtonSteps = 40

// solveBlocks takes Newton steps on the support. The sweep after each lets blocks
// enter and leave.
func (s *Step) solveBlocks(b band) {
	for range maxNewtonSteps {
		s.factorSupport(b)
		s.setResidual()
		s.setDirection()
		fall := s.search(b)
		if s.fall += fall; s.sweep(b) && s.negligible(fall) {
			return
		}
	}
}

// search moves along the direction, and returns the model's fall. A block's norm
// has a kink at zero, so it tries the whole step with each block that would turn
// about set to zero, and then ever shorter steps, of which one ends at the first turn.
func (s *Step) search(b band) float64 {
	const maxHalvings = 20
	if s.negligible(kernel.Dot(s.residual, s.direction)) {
		return 0
	}
	s.trial.Resize(s.x.Rows, s.x.Cols)
	length := 1.0
	for range maxHalvings {
		turn := s.setTrial(b, length)
		if fall := s.fallToTrial(b); fall > 0 {
			for _, e := range s.entries {
				s.move(b, e.row, e.col, s.trial.At(e.row, e.col))
			}
			return fall
		}
		if turn < length {
			length = turn
		} else {
			length /= 2
		}
	}
	return 0
}

// setTrial sets the band of the trial to X after a step of that length, and returns
// the length at which the first block turns about.
func (s *Step) setTrial(b band, length float64) (firstTurn float64) {
	kernel.Copy(b.of(s.trial), b.of(s.x))
	firstTurn = math.Inf(1)
	for first := 0; first < len(s.entries); {
		g := s.entries[first].group
		entries, direction := s.entries[first:][:g.Rows*g.Cols], s.direction[first:]
		inward, turn := 0.0, math.Inf(1)
		for a, e := range entries {
			inward -= e.unit * direction[a]
		}
		if inward > 0 && s.threshold(g) > 0 {
			turn = groupNorm(s.x, g) / inward
		}
		for a, e := range entries {
			if s.trial.Row(e.row)[e.col] += length * direction[a]; turn <= length {
				s.trial.Row(e.row)[e.col] = 0
			}
		}
		first, firstTurn = first+len(entries), min(firstTurn, turn)
	}
	return firstTurn
}

// fallToTrial returns how much lower the model is at the trial than at X.
func (s *Step) fallToTrial(b band) float64 {
	change := &s.change
	change.Set(b.of(s.trial))
	kernel.Axpy(change.Data, -1, b.of(s.x).Data, change.Data)
	s.product.SetProduct(1, s.in.R.View(b.row, b.row, b.rows, b.rows), *change, 0)
	s.offset.SetProduct(1, s.product, s.l, 0)
	rise := kernel.Dot(change.Data, b.of(s.slope).Data) + kernel.Dot(change.Data, s.offset.Data)
	for k := range b.groups {
		g := &b.groups[k]
		if growth := groupNorm(s.trial, g) - groupNorm(s.x, g); growth != 0 {
			rise += s.threshold(g) * growth
		}
	}
	return -rise
}

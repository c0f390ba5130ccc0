package adaptive

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// blockMemory is a band's scratch for groups of several entries.
type blockMemory struct {
	pull, half, next kernel.Mat // of one block's size
	curvatures       []float64
	trial, change    kernel.Mat // of the band's size
}

// eigen holds a symmetric matrix as vectors·diag(values)·transposed.
type eigen struct {
	vectors, transposed kernel.Mat
	values              []float64
}

func (s *Step) decomposeBlocks() {
	s.left, s.right = kernel.Grow(s.left, s.x.Rows), kernel.Grow(s.right, s.x.Cols)
	for i := range s.bands {
		b := &s.bands[i]
		s.decompose(&s.left[b.row], s.in.R.View(b.row, b.row, b.rows, b.rows))
	}
	for _, g := range s.bands[0].groups {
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
func (b *band) updateBlock(g *Group) (fall float64) {
	threshold := b.threshold(g)
	if groupNorm(b.x, g) == 0 && groupNorm(b.slope, g) <= threshold {
		return 0
	}
	left, right := &b.left[g.Row], &b.right[g.Col]
	rotate := func(dst *kernel.Mat, from kernel.Mat) {
		b.half.SetProduct(1, left.transposed, from.View(g.Row, g.Col, g.Rows, g.Cols), 0)
		dst.SetProduct(1, b.half, right.vectors, 0)
	}
	rotate(&b.next, b.x)
	rotate(&b.pull, b.slope)
	x, p := b.next.Data, b.pull.Data
	b.curvatures = kernel.Grow(b.curvatures, len(x))
	for k := range x {
		b.curvatures[k] = 2 * left.values[k/g.Cols] * right.values[k%g.Cols]
		p[k] = b.curvatures[k]*x[k] - p[k]
	}
	radius := shrunkNorm(p, b.curvatures, threshold)
	for k, h := range b.curvatures {
		next := 0.0
		if radius > 0 {
			next = p[k] / (h + threshold/radius)
		}
		x[k], fall = next, fall+h*(next-x[k])*(next-x[k])/2
	}
	b.half.SetProduct(1, left.vectors, b.next, 0)
	b.next.SetProduct(1, b.half, right.transposed, 0)
	for k, v := range b.next.Data {
		b.move(g.Row+k/g.Cols, g.Col+k%g.Cols, v+0) // without a negative zero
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

// solveBlocks takes Newton steps on the support. A sweep lets blocks enter and leave.
//
// A step whose fall is a share δ off its promise leaves about δ² of that fall. If that is
// accurate enough, only the zero blocks need a look, and the factor serves again.
func (b *band) solveBlocks() {
	for range maxNewtonSteps {
		if b.factored {
			b.turnUnits()
		} else if b.factorSupport(); b.concave {
			return
		}
		b.setResidual()
		b.setDirection()
		promise := kernel.Dot(b.residual, b.direction) / 2
		fall, whole := b.search()
		b.fall += fall
		if miss := fall - promise; whole && miss*miss < b.in.Accuracy*fall*b.fall {
			if b.factored = !b.admitBlocks(); b.factored {
				return
			}
		} else if b.factored = false; b.sweep() && b.negligible(fall) {
			return
		}
	}
}

// turnUnits brings the support's units up to date.
func (b *band) turnUnits() {
	var norm float64
	for a := range b.entries {
		e := &b.entries[a]
		if a == 0 || e.group != b.entries[a-1].group {
			norm = max(groupNorm(b.x, e.group), math.SmallestNonzeroFloat64)
		}
		e.unit = b.x.At(e.row, e.col) / norm
	}
}

// admitBlocks is a sweep over the zero blocks. It reports whether any came in.
func (b *band) admitBlocks() (entered bool) {
	for i := range b.groups {
		if g := &b.groups[i]; b.threshold(g) > 0 && groupNorm(b.x, g) == 0 {
			b.fall += b.updateBlock(g)
			entered = entered || groupNorm(b.x, g) > 0
		}
	}
	return entered
}

// search moves along the direction. It returns the model's fall, and whether it went all
// the way on the same support. A block's norm has a kink at zero, so it tries the whole step with each block
// that would turn about set to zero, and then ever shorter steps, of which one ends at
// the first turn.
func (b *band) search() (fall float64, whole bool) {
	const maxHalvings = 20
	if b.negligible(kernel.Dot(b.residual, b.direction)) {
		return 0, false
	}
	length := 1.0
	for range maxHalvings {
		turn := b.setTrial(length)
		if fall := b.fallToTrial(); fall > 0 {
			kernel.Copy(b.of(b.x), b.trial)
			slope := b.part(b.slope.Data)
			kernel.Axpy(slope, 2, b.offset.Data, slope)
			return fall, length == 1 && turn > 1
		}
		if turn < length {
			length = turn
		} else {
			length /= 2
		}
	}
	return 0, false
}

// setTrial sets the trial to the band of X after a step of that length, and returns
// the length at which the first block turns about.
func (b *band) setTrial(length float64) (firstTurn float64) {
	b.trial.Set(b.of(b.x))
	firstTurn = math.Inf(1)
	for first := 0; first < len(b.entries); {
		g := b.entries[first].group
		entries, direction := b.entries[first:][:g.Rows*g.Cols], b.direction[first:]
		inward, turn := 0.0, math.Inf(1)
		for a, e := range entries {
			inward -= e.unit * direction[a]
		}
		if inward > 0 && b.threshold(g) > 0 {
			turn = groupNorm(b.x, g) / inward
		}
		for a, e := range entries {
			if b.trial.Row(e.row - b.row)[e.col] += length * direction[a]; turn <= length {
				b.trial.Row(e.row - b.row)[e.col] = 0
			}
		}
		first, firstTurn = first+len(entries), min(firstTurn, turn)
	}
	return firstTurn
}

// fallToTrial returns how much lower the model is at the trial than at X. It leaves half
// the change of the slope in b.offset.
func (b *band) fallToTrial() float64 {
	change := &b.change
	change.Set(b.trial)
	kernel.Axpy(change.Data, -1, b.part(b.x.Data), change.Data)
	b.product.SetProduct(1, b.in.R.View(b.row, b.row, b.rows, b.rows), *change, 0)
	b.offset.SetProduct(1, b.product, b.l, 0)
	rise := kernel.Dot(change.Data, b.part(b.slope.Data)) + kernel.Dot(change.Data, b.offset.Data)
	for k := range b.groups {
		g, inTrial := &b.groups[k], b.groups[k]
		inTrial.Row -= b.row
		if growth := groupNorm(b.trial, &inTrial) - groupNorm(b.x, g); growth != 0 {
			rise += b.threshold(g) * growth
		}
	}
	return -rise
}

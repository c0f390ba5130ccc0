package adaptive

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// blockMemory is a subproblem's scratch for groups of several entries.
type blockMemory struct {
	linear, half, next kernel.Mat // of one block's size
	curvatures         []float64
	trial, change      kernel.Mat // of the subproblem's size
}

// eigen holds a symmetric matrix as vectors·diag(values)·transposed.
type eigen struct {
	vectors, transposed kernel.Mat
	values              []float64
}

func (s *Step) decomposeBlocks() {
	s.left, s.right = kernel.Grow(s.left, s.x.Rows), kernel.Grow(s.right, s.x.Cols)
	for i := range s.subproblems {
		sub := &s.subproblems[i]
		s.decompose(&s.left[sub.row], s.in.R.View(sub.row, sub.row, sub.rows, sub.rows))
	}
	for _, g := range s.subproblems[0].groups {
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
// model's decrease. In the eigenvectors of M's diagonal block, with its eigenvalues h,
// that is the least ½Σhx² − <p, x> + θ‖x‖.
func (sub *subproblem) updateBlock(g *Group) (decrease float64) {
	threshold := sub.threshold(g)
	if groupNorm(sub.x, g) == 0 && groupNorm(sub.gradient, g) <= threshold {
		return 0
	}
	left, right := &sub.left[g.Row], &sub.right[g.Col]
	rotate := func(dst *kernel.Mat, from kernel.Mat) {
		sub.half.SetProduct(1, left.transposed, from.View(g.Row, g.Col, g.Rows, g.Cols), 0)
		dst.SetProduct(1, sub.half, right.vectors, 0)
	}
	rotate(&sub.next, sub.x)
	rotate(&sub.linear, sub.gradient)
	x, p := sub.next.Data, sub.linear.Data
	sub.curvatures = kernel.Grow(sub.curvatures, len(x))
	for k := range x {
		sub.curvatures[k] = 2 * left.values[k/g.Cols] * right.values[k%g.Cols]
		p[k] = sub.curvatures[k]*x[k] - p[k]
	}
	radius := shrunkNorm(p, sub.curvatures, threshold)
	for k, h := range sub.curvatures {
		next := 0.0
		if radius > 0 {
			next = p[k] / (h + threshold/radius)
		}
		x[k], decrease = next, decrease+h*(next-x[k])*(next-x[k])/2
	}
	sub.half.SetProduct(1, left.vectors, sub.next, 0)
	sub.next.SetProduct(1, sub.half, right.transposed, 0)
	for k, v := range sub.next.Data {
		sub.move(g.Row+k/g.Cols, g.Col+k%g.Cols, v+0) // without a negative zero
	}
	return decrease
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

// maxNewtonSteps bounds the work on a subproblem whose blocks keep changing.
const maxNewtonSteps = 40

// solveBlocks takes Newton steps on the support. A sweep lets blocks enter and leave.
//
// Where a step's actual and predicted decrease differ by a share δ, about δ² of that decrease
// remains. If that is accurate enough, only the zero blocks are checked, and the factor is kept.
func (sub *subproblem) solveBlocks() {
	for range maxNewtonSteps {
		if sub.factored {
			sub.updateNormGradient()
		} else if sub.factorSupport(); sub.nonconvex {
			return
		}
		sub.setResidual()
		sub.setDirection()
		predicted := kernel.Dot(sub.residual, sub.direction) / 2
		decrease, fullStep := sub.search()
		sub.decrease += decrease
		if miss := decrease - predicted; fullStep && miss*miss < sub.in.Accuracy*decrease*sub.decrease {
			if sub.factored = !sub.addViolatingBlocks(); sub.factored {
				return
			}
		} else if sub.factored = false; sub.sweep() && sub.negligible(decrease) {
			return
		}
	}
}

// updateNormGradient recomputes the gradient of each block's norm.
func (sub *subproblem) updateNormGradient() {
	var norm float64
	for a := range sub.entries {
		e := &sub.entries[a]
		if a == 0 || e.group != sub.entries[a-1].group {
			norm = max(groupNorm(sub.x, e.group), math.SmallestNonzeroFloat64)
		}
		e.normGradient = sub.x.At(e.row, e.col) / norm
	}
}

// addViolatingBlocks is a sweep over the zero blocks. It reports whether any came in.
func (sub *subproblem) addViolatingBlocks() (entered bool) {
	for i := range sub.groups {
		if g := &sub.groups[i]; sub.threshold(g) > 0 && groupNorm(sub.x, g) == 0 {
			sub.decrease += sub.updateBlock(g)
			entered = entered || groupNorm(sub.x, g) > 0
		}
	}
	return entered
}

// search is a backtracking line search along the direction. It returns the model's decrease, and
// whether it took the full step on the same support. A block's norm is not smooth at zero, so
// it first tries the full step with each block that would cross zero set to zero, and then ever
// shorter steps, of which one ends at the first crossing.
func (sub *subproblem) search() (decrease float64, fullStep bool) {
	const maxHalvings = 20
	if sub.negligible(kernel.Dot(sub.residual, sub.direction)) {
		return 0, false
	}
	length := 1.0
	for range maxHalvings {
		crossing := sub.setTrial(length)
		if decrease := sub.decreaseToTrial(); decrease > 0 {
			kernel.Copy(sub.of(sub.x), sub.trial)
			gradient := sub.part(sub.gradient.Data)
			kernel.Axpy(gradient, 2, sub.offset.Data, gradient)
			return decrease, length == 1 && crossing > 1
		}
		if crossing < length {
			length = crossing
		} else {
			length /= 2
		}
	}
	return 0, false
}

// setTrial sets the trial to the subproblem's rows of X after a step of that length, and returns
// the length at which the first block crosses zero.
func (sub *subproblem) setTrial(length float64) (firstCrossing float64) {
	sub.trial.Set(sub.of(sub.x))
	firstCrossing = math.Inf(1)
	for first := 0; first < len(sub.entries); {
		g := sub.entries[first].group
		entries, direction := sub.entries[first:][:g.Rows*g.Cols], sub.direction[first:]
		inward, crossing := 0.0, math.Inf(1)
		for a, e := range entries {
			inward -= e.normGradient * direction[a]
		}
		if inward > 0 && sub.threshold(g) > 0 {
			crossing = groupNorm(sub.x, g) / inward
		}
		for a, e := range entries {
			if sub.trial.Row(e.row - sub.row)[e.col] += length * direction[a]; crossing <= length {
				sub.trial.Row(e.row - sub.row)[e.col] = 0
			}
		}
		first, firstCrossing = first+len(entries), min(firstCrossing, crossing)
	}
	return firstCrossing
}

// decreaseToTrial returns how much lower the model is at the trial than at X. It leaves half
// the change of the gradient in sub.offset.
func (sub *subproblem) decreaseToTrial() float64 {
	change := &sub.change
	change.Set(sub.trial)
	kernel.Axpy(change.Data, -1, sub.part(sub.x.Data), change.Data)
	sub.product.SetProduct(1, sub.in.R.View(sub.row, sub.row, sub.rows, sub.rows), *change, 0)
	sub.offset.SetProduct(1, sub.product, sub.l, 0)
	rise := kernel.Dot(change.Data, sub.part(sub.gradient.Data)) + kernel.Dot(change.Data, sub.offset.Data)
	for k := range sub.groups {
		g, inTrial := &sub.groups[k], sub.groups[k]
		inTrial.Row -= sub.row
		if growth := groupNorm(sub.trial, &inTrial) - groupNorm(sub.x, g); growth != 0 {
			rise += sub.threshold(g) * growth
		}
	}
	return -rise
}

// Package metric is the step of a metric layer, and its backward pass:
//
//	X ≈ argmin  w1 <∇J, X> + <R(X − V)L, X − V> + w2 G(X).
//
// This is a proximal gradient step from V, for the cost J and the penalty G, with
// distance measured by the two factors R and L that lqr.Loop.Metric gives. The
// map D ↦ 2RDL is the part of J's Hessian that needs no Lyapunov solve, so the step
// is nearer to Newton's than a plain one. The weights w1 and w2 are learned.
//
// The minimiser has no closed form. It is approached from X = Y = K by a fixed
// number of accelerated proximal steps (FISTA; Beck and Teboulle 2009):
//
//	Z  = S∘Y − w1 ∇J − 2R(Y − V)L
//	X⁺ = prox(Z)/S,   with the prox of w2 G
//	Y  = X⁺ + β(X⁺ − X)
//
// Products ∘ and quotients go entry by entry. Each entry has its own step 1/S, where
// S[i,j] is twice the absolute sum of row i of R times that of row j of L. By
// Gershgorin's theorem S bounds the curvature 2R⊗L, so no line search is needed.
package metric

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Shrinker is the proximal step of a G that sums norms, with its backward pass.
type Shrinker interface {
	Prox(dst, k *mat.Dense, a float64)
	ProxBackward(dst, gradient, out, k *mat.Dense, a float64) float64
}

// InnerSteps is part of the layer's definition: trained weights depend on it.
const InnerSteps = 30

// momentum holds Nesterov's coefficient β for each inner step.
var momentum = func() (beta [InnerSteps]float64) {
	t := 1.0
	for i := range beta {
		next := (1 + math.Sqrt(1+4*t*t)) / 2
		beta[i], t = (t-1)/next, next
	}
	return beta
}()

// Inputs are the arguments of a step. All are m×n but R and L, which are
// m×m and n×n.
type Inputs struct {
	K, V, Gradient, R, L []float64 // by rows
	W1, W2               float64
}

// Step is the working memory of a step. Call [Step.SetPenalty] before use.
type Step struct {
	penalty Shrinker
	// The sizes of G's groups, in which S must not vary.
	rows, cols []int

	r, l             kernel.Mat
	rowSum, colSum   []float64 // of R and of L: S[i,j] = 2·rowSum[i]·colSum[j]
	rowFrom, colFrom []int     // the row that gave each sum
	scale, inverse   []float64 // S and 1/S

	x, y, z         kernel.Mat
	offset, product kernel.Mat   // Y − V, and R times it
	views           [3]mat.Dense // hand matrices to G without allocating
	tape            []stage      // for Backward
}

// stage records one inner step: the Y that it started from, its Z and its X⁺.
type stage struct{ y, z, x kernel.Mat }

// SetPenalty sets G, whose groups form a grid and are listed row by row.
func (s *Step) SetPenalty(penalty Shrinker, groups []adaptive.Group) {
	if s.penalty == penalty {
		return
	}
	s.penalty, s.rows, s.cols = penalty, s.rows[:0], s.cols[:0]
	for _, g := range groups {
		if g.Col == 0 {
			s.rows = append(s.rows, g.Rows)
		}
		if g.Row == 0 {
			s.cols = append(s.cols, g.Cols)
		}
	}
}

// Forward sets out to X.
func (s *Step) Forward(out []float64, in *Inputs) {
	s.run(in, nil)
	copy(out, s.x.Data)
}

// run leaves X in s.x, and records the stages if it is given a tape.
func (s *Step) run(in *Inputs, tape []stage) {
	s.setUp(in)
	size := len(in.K)
	x, y, z, scale, inverse := s.x.Data[:size], s.y.Data[:size], s.z.Data[:size], s.scale[:size], s.inverse[:size]
	copy(x, in.K)
	copy(y, in.K)
	view := s.z.Share(&s.views[0])
	for i, beta := range momentum {
		kernel.Axpy(s.offset.Data, -1, in.V, y)
		kernel.Mul(s.product, 1, s.r, s.offset, 0)
		for j, g := range in.Gradient[:size] {
			z[j] = scale[j]*y[j] - in.W1*g
		}
		kernel.Mul(s.z, -2, s.product, s.l, kernel.Add)
		if tape != nil {
			tape[i].y.Set(s.y)
			tape[i].z.Set(s.z)
		}
		s.penalty.Prox(view, view, in.W2)
		for j, shrunk := range z {
			next := shrunk * inverse[j]
			x[j], y[j] = next, next+beta*(next-x[j])
		}
		if tape != nil {
			tape[i].x.Set(s.x)
		}
	}
}

func (s *Step) setUp(in *Inputs) {
	m := int(math.Sqrt(float64(len(in.R))))
	n := len(in.K) / m
	s.r, s.l = kernel.Over(m, m, in.R), kernel.Over(n, n, in.L)
	for _, v := range [...]*kernel.Mat{&s.x, &s.y, &s.offset, &s.product, &s.z} {
		v.Resize(m, n)
	}
	s.rowSum, s.rowFrom = rowSums(s.rowSum, s.rowFrom, s.r, s.rows)
	s.colSum, s.colFrom = rowSums(s.colSum, s.colFrom, s.l, s.cols)
	s.scale, s.inverse = kernel.Grow(s.scale, m*n), kernel.Grow(s.inverse, m*n)
	for i, a := range s.rowSum {
		for j, b := range s.colSum {
			s.scale[i*n+j], s.inverse[i*n+j] = 2*a*b, 1/(2*a*b)
		}
	}
}

// leastRowSum keeps 1/S finite where a state is never excited, and has a zero row
// in L. It is too small to change an ordinary sum, and its square does not underflow.
const leastRowSum = 1e-100

// rowSums returns, for each row of a, the largest absolute row sum in its
// block, and the row that has it.
func rowSums(sums []float64, from []int, a kernel.Mat, blocks []int) ([]float64, []int) {
	sums, from = kernel.Grow(sums, a.Rows), kernel.Grow(from, a.Rows)
	for i := range sums {
		sums[i], from[i] = leastRowSum, i
		for _, x := range a.Row(i) {
			sums[i] += math.Abs(x)
		}
	}
	first := 0
	for _, size := range blocks {
		most := first
		for i := first; i < first+size; i++ {
			if sums[i] > sums[most] {
				most = i
			}
		}
		for i := first; i < first+size; i++ {
			sums[i], from[i] = sums[most], most
		}
		first += size
	}
	return sums, from
}

// Backward adds to d the gradients of a loss with respect to the inputs, given
// that with respect to X. It runs the step again to recover its stages, and
// applies the chain rule to them in reverse. dx is the gradient with respect to x,
// and so on. Where R is a constant, a nil d.R saves that gradient's work.
func (s *Step) Backward(d *Inputs, dOut []float64, in *Inputs) {
	s.tape = kernel.Grow(s.tape, InnerSteps)
	s.run(in, s.tape)
	m, n := s.x.Rows, s.x.Cols
	dx, dy, dz, dScale := s.x.Data, s.y.Data, s.z, make([]float64, m*n)
	copy(dx, dOut)
	clear(dy)
	var lt, pulled, transposed kernel.Mat // L', and (Y − V)L with its transpose
	lt.SetTranspose(s.l)
	for i := InnerSteps - 1; i >= 0; i-- {
		at, beta := &s.tape[i], momentum[i]
		// Back through Y = X⁺ + β(X⁺ − X) and X⁺ = prox(Z)/S.
		for j := range dx {
			dz.Data[j], dx[j] = (dx[j]+(1+beta)*dy[j])*s.inverse[j], -beta*dy[j]
			dScale[j] -= dz.Data[j] * at.x.Data[j]
		}
		view := dz.Share(&s.views[0])
		d.W2 += s.penalty.ProxBackward(view, view, at.x.Share(&s.views[1]), at.z.Share(&s.views[2]), in.W2)

		// Back through Z = S∘Y − w1 ∇J − 2R(Y − V)L.
		d.W1 -= kernel.Dot(dz.Data, in.Gradient)
		kernel.Axpy(d.Gradient, -in.W1, dz.Data, d.Gradient)
		kernel.Mul(s.product, 2, s.r, dz, 0)
		kernel.Axpy(s.offset.Data, -1, in.V, at.y.Data)
		kernel.Mul(kernel.Over(n, n, d.L), -1, s.offset, s.product, kernel.TransA|kernel.Add)
		if d.R != nil {
			pulled.SetProduct(1, s.offset, s.l, 0)
			transposed.SetTranspose(pulled)
			kernel.Mul(kernel.Over(m, m, d.R), -2, dz, transposed, kernel.Add)
		}
		kernel.Mul(s.offset, 1, s.product, lt, 0)
		for j, g := range dz.Data {
			dy[j] = s.scale[j]*g - s.offset.Data[j]
			d.V[j] += s.offset.Data[j]
			dScale[j] += g * at.y.Data[j]
		}
	}
	for j := range dx {
		d.K[j] += dx[j] + dy[j] // both started at K
	}
	// S depends on L and R through their absolute row sums.
	for j, row := range s.colFrom {
		dSum := 0.0
		for i, a := range s.rowSum {
			dSum += 2 * a * dScale[i*n+j]
		}
		addSigns(d.L[row*n:], dSum, s.l.Row(row))
	}
	if d.R != nil {
		for i, row := range s.rowFrom {
			addSigns(d.R[row*m:], 2*kernel.Dot(s.colSum, dScale[i*n:][:n]), s.r.Row(row))
		}
	}
}

// addSigns adds to dst the gradient of factor·Σ|row|.
func addSigns(dst []float64, factor float64, row []float64) {
	for k, x := range row {
		dst[k] += factor * math.Copysign(1, x)
	}
}

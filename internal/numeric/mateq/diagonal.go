package mateq

import (
	"math"
	"math/rand/v2"

	"github.com/sparselqr/sparselqr/internal/numeric/eigen"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// diagonal is the real eigendecomposition A = TΛT⁻¹, in the balanced units of the Lyapunov
// solver that holds it. With Y = T'XT, the equation becomes Λ'Y + YΛ + T'WT = 0, which
// [Modal] solves block by block. Errors grow with the square of T's condition number.
type diagonal struct {
	modal         Modal
	t, inverse    kernel.Mat
	values        []complex128 // all eigenvalues, or nil if they were not found
	tried, usable bool         // on this A
	// solutionNorm is ‖X‖ for A'X + XA + I = 0. A stable A stays so under any perturbation
	// below 1/(2‖X‖) (Patel and Toda 1980).
	solutionNorm float64
	decay        float64 // see [Lyapunov.Decay]

	solver  eigen.Solver
	scaling Scaling
	probes  kernel.Mat
}

// FactorModes is [Lyapunov.Factor] for a caller that will ask for [Lyapunov.Modes]. If those
// are accurate the solves use them too, at four matrix products for each pass of
// refinement. Every right side must be symmetric.
func (l *Lyapunov) FactorModes(a kernel.Mat, t *Tuning) bool {
	if !l.load(a, t) {
		return false
	}
	d, usable := &l.diagonal, l.diagonalise()
	if d.values != nil && l.Domain.MostExcess(d.values) >= 0 {
		return false
	}
	if !usable || !(l.Domain.MostExcess(d.values) < -l.margin) {
		return l.factorLoaded(t)
	}
	l.path, d.decay = byModes, smithDecay(l.Domain, d.values, t.shift)
	if a.Rows >= minDropOrder { // at this size, a dozen matrices are worth giving up
		l.smith.powers = nil
	}
	return true
}

// From minStiffOrder on, eigenvectors take less time than stiffSquarings squarings with their
// two solves. Empirical. From minDropOrder on, the squarings may be sparse, and are better shared.
const minStiffOrder, stiffSquarings = 100, 12

// isStiff returns [Tuning.Stiff] for the matrix that Factor has taken.
func (l *Lyapunov) isStiff() bool {
	return l.a.Rows >= minStiffOrder && l.a.Rows < minDropOrder && l.path == bySmith && l.smith.count >= stiffSquarings && l.diagonalise()
}

// Modes sets t and inverse to the T and T⁻¹ of a stable matrix, and returns its Λ, which is
// valid until the next factorisation. It returns nil if it finds no basis of eigenvectors, or
// one too ill-conditioned to solve with.
func (l *Lyapunov) Modes(t, inverse *kernel.Mat) *Modal {
	if !l.diagonalise() {
		return nil
	}
	t.Set(l.diagonal.t)
	inverse.Set(l.diagonal.inverse)
	l.scaling.scale(*t, 1, 0)
	l.scaling.scale(*inverse, 0, -1)
	return &l.diagonal.modal
}

// Eigenvalues returns those of the matrix if the solves rest on them, and otherwise nil.
// They are valid until the next factorisation.
func (l *Lyapunov) Eigenvalues() []complex128 {
	if l.path != byModes {
		return nil
	}
	return l.diagonal.values
}

// diagonalise reports whether there are modes to use, and tries once to find them.
func (l *Lyapunov) diagonalise() bool {
	d := &l.diagonal
	if d.tried {
		return d.usable
	}
	d.tried, d.usable, d.values, d.scaling = true, false, nil, d.scaling[:0]
	l.w.Set(l.a)
	d.scaling.balance(l.w) // a may be far from what the tuning was fitted to
	values, found := d.solver.Vectors(&d.inverse, l.w)
	if !found {
		return false
	}
	if d.values = values; l.Domain.MostExcess(values) >= 0 {
		return false
	}
	d.modal.arrange(&d.t, l.Domain, values, d.inverse)
	d.inverse.Set(d.t)
	if !l.smith.inverter.Invert(d.inverse) {
		return false
	}
	d.scaling.scale(d.t, 1, 0)
	d.scaling.scale(d.inverse, 0, -1)
	d.usable = l.modesAreAccurate()
	return d.usable
}

// modalTolerance is the relative error allowed in the Hessian products that use the modes.
// Two refinements take
// a solve from there to round-off.
const modalTolerance = 1e-6

// probes is the number of random vectors from which a norm is estimated (Hutchinson 1989).
// The chance of an estimate below a hundredth of the norm is about 1e-15.
const probes = 8

// modesAreAccurate solves A'X + XA + I = 0, and checks the residual. It forms neither X nor
// the residual, but their products with a few vectors Z, which saves five sixths of the work.
func (l *Lyapunov) modesAreAccurate() bool {
	d, n := &l.diagonal, l.a.Rows
	inner := &l.w // T'XT
	inner.SetProduct(0.5, d.t, d.t, kernel.TransA|kernel.Symmetric)
	d.modal.Solve(*inner, 0)

	// both is [Z AZ], and then [XZ XAZ].
	both, left, right := &l.residual, &l.smith.t, &l.smith.u
	both.Resize(n, 2*probes)
	z, az := both.View(0, 0, n, probes), both.View(0, probes, n, probes)
	if d.probes.Rows != n {
		d.probes.Resize(n, probes)
		random := rand.New(rand.NewPCG(1, 1))
		for i := range d.probes.Data {
			d.probes.Data[i] = random.NormFloat64()
		}
	}
	kernel.Copy(z, d.probes)
	kernel.Mul(az, 1, l.a, d.probes, 0)
	left.SetProduct(1, d.inverse, *both, 0)
	right.SetProduct(1, *inner, *left, 0)
	both.SetProduct(1, d.inverse, *right, kernel.TransA)
	left.Set(z)   // XZ
	right.Set(az) // XAZ
	d.solutionNorm = kernel.Norm(left.Data) / math.Sqrt(probes)
	if l.Domain == Discrete {
		kernel.Axpy(left.Data, 1, right.Data, left.Data)
	}
	kernel.Mul(*right, 1, l.a, *left, kernel.TransA|kernel.Add)
	kernel.Axpy(right.Data, 1, d.probes.Data, right.Data) // the residual times Z
	return kernel.Norm(right.Data) < modalTolerance*kernel.Norm(d.probes.Data)
}

// solveByModes replaces a symmetric W, in x, by X.
func (l *Lyapunov) solveByModes(x kernel.Mat, form Form) {
	into, back := l.diagonal.t, l.diagonal.inverse
	if form&Adjoint != 0 {
		into, back = back, into
	}
	l.transform(x, 0.5, into, form)
	l.diagonal.modal.Solve(x, form)
	l.transform(x, 1, back, form)
}

// transform replaces a symmetric x by α·t'xt, or by α·txt' in the adjoint form.
func (l *Lyapunov) transform(x kernel.Mat, alpha float64, t kernel.Mat, form Form) {
	if form&Adjoint != 0 {
		l.smith.u.SetTranspose(t)
		t = l.smith.u
	}
	l.smith.sparse.Set(x) // as weights often are
	l.smith.sparse.Times(&l.smith.t, t)
	kernel.Mul(x, alpha, t, l.smith.t, kernel.TransA|kernel.Symmetric)
}

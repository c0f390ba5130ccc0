package lqr

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// ErrUnstable reports a gain that leaves a pole beyond the [Boundary],
// or so near it that stability cannot be proved.
var ErrUnstable = errors.New("the gain does not stabilise the plant")

// Loop is a system closed with a gain. Its zero value is ready for Close, and
// once warm it does not allocate. It is not safe for concurrent use.
//
// The matrices that its methods return belong to it: do not modify them, and
// copy what must outlive the next Close. Unless Close succeeded they are nil,
// and the cost is +Inf.
type Loop struct {
	system *System
	k, f   kernel.Mat // K, and with C the product F = KC
	// drift is Δ, which gives the state's change: Acl in continuous time, and Acl − I in
	// discrete time, as in the delta operator, so that fast sampling loses no digits.
	drift  kernel.Mat
	stable bool
	cost   float64
	decay  float64 // see Decay; in discrete time, for each step

	proved bool

	// The symbols are the package comment's. Until the loop is differentiated, e is RF − N'.
	p, l, e, gradient kernel.Mat
	hasL, hasGradient bool
	left              kernel.Mat // S, in discrete time
	lc, right         kernel.Mat // LC' and CLC', with C
	tl, lt            kernel.Mat // TL and its transpose, in discrete time
	hasTL             bool

	eigenSolver  mateq.Spectrum
	spectrum     []complex128 // the eigenvalues of Δ, or nil until they are needed
	poles, rates []complex128

	modalFactor bool // factor by eigenvectors, since many Hessian products will follow
	products    int  // how many Hessian products were taken at this gain
	*workspace       // nil before the first Close

	// These wrap the matrices above, so that returning one does not allocate.
	kOut, pOut, lOut, gradientOut, leftOut, rightOut mat.Dense
}

// Close factors A − BKC and computes the cost. It returns [ErrUnstable] itself
// for an unstable gain, and another error for one of the wrong size or with
// entries that are not finite. Where round-off could have decided the verdict,
// it demands the proof of [Loop.Verified].
func (l *Loop) Close(s *System, k *mat.Dense) error { return l.close(s, k, false) }

// CloseForHessian is [Loop.Close] for a gain at which many products with the Hessian will
// follow. Those need the loop's eigenvectors, so it finds them first, and has the cost, the
// gradient and the poles from them too. The results differ from Close's by round-off.
//
// Deprecated: It serves only the solvers. Use [Loop.Close].
func (l *Loop) CloseForHessian(s *System, k *mat.Dense) error {
	return l.close(s, k, s != nil && s.States() >= modalMinStates)
}

// Locate forms A − BKC, which is all that [Loop.Poles], [Loop.Rates] and the measures of
// them need. It solves no equation and does not test stability, so the other methods then
// treat the loop as unstable.
func (l *Loop) Locate(s *System, k *mat.Dense) error {
	l.system, l.stable, l.proved, l.hasGradient, l.hasTL, l.spectrum, l.products = nil, false, false, false, false, nil, 0
	l.forget()
	if s == nil || !s.valid {
		return errors.New("the system holds no valid problem; make it with lqr.NewSystem")
	}
	if err := s.checkSize("the gain", k); err != nil {
		return err
	}
	if err := loadFinite(&l.k, "the gain", k); err != nil {
		return err
	}
	l.system = s
	if s.OutputFeedback() {
		l.f.SetProduct(1, l.k, s.c, 0)
	}
	s.eq.SetLoop(&l.drift, l.feedback())
	return nil
}

// feedback returns KC.
func (l *Loop) feedback() kernel.Mat {
	if l.system.OutputFeedback() {
		return l.f
	}
	return l.k
}

func (l *Loop) close(s *System, k *mat.Dense, modalFactor bool) error {
	if err := l.Locate(s, k); err != nil {
		return err
	}
	if l.workspace == nil {
		l.workspace = newWorkspace(s.States())
	}
	l.releaseIfLarge()
	f := l.feedback()
	if l.modalFactor = modalFactor; !l.factor() || l.lyapunov.NeedsProof() && !l.prove() {
		return ErrUnstable
	}
	s.eq.SetWeight(&l.p, &l.e, f)
	if l.stable, l.hasL = l.lyapunov.SolvePair(l.p, &l.l, s.sx); !l.stable {
		return ErrUnstable
	}
	l.spectrum = slices.Clone(l.lyapunov.Eigenvalues())
	l.cost, l.decay = kernel.Dot(l.p.Data, s.sx.Data), l.lyapunov.Decay()
	if l.cost < s.cost || l.cost < 0 {
		l.cost = l.costFromLQR(f)
	}
	return nil
}

// costFromLQR replaces a cost that round-off has put below the least possible.
// With D = F − K_LQR, the cost is LQR's plus <S_LQR DL, D>, which is a sum of squares.
// Without an LQR gain, the cost is <W, L> for the loop's weight W. A negative sum of
// squares can only be round-off, so its magnitude is taken.
func (l *Loop) costFromLQR(f kernel.Mat) float64 {
	s := l.system
	l.differentiate()
	if s.kOut.IsEmpty() {
		s.eq.SetWeight(&l.square, &l.wide, f)
		return math.Abs(kernel.Dot(l.square.Data, l.l.Data))
	}
	l.change.Set(f)
	kernel.Axpy(l.change.Data, -1, kernel.Flat(&s.kOut), l.change.Data)
	l.wide.SetProduct(1, s.curvature, l.change, 0)
	l.square.SetProduct(1, l.change, l.wide, kernel.TransA)
	return s.cost + math.Abs(kernel.Dot(l.square.Data, l.l.Data))
}

func (s *System) checkSize(name string, d *mat.Dense) error {
	m, n := s.Dims()
	if d == nil {
		return fmt.Errorf("%s is missing; give a %d×%d matrix", name, m, n)
	}
	if rows, cols := d.Dims(); rows != m || cols != n {
		column := "state"
		if s.OutputFeedback() {
			column = "output"
		}
		return fmt.Errorf("%s is %d×%d; it must be %d×%d, with a row for each input and a column for each %s",
			name, rows, cols, m, n, column)
	}
	return nil
}

// share returns m wrapped in d, or nil if the loop is unstable.
func (l *Loop) share(m *kernel.Mat, d *mat.Dense) *mat.Dense {
	if !l.stable {
		return nil
	}
	return m.Share(d)
}

// Gain returns the loop's copy of K.
func (l *Loop) Gain() *mat.Dense { return l.share(&l.k, &l.kOut) }

// Cost returns J(K), which is never negative, nor below [System.Cost].
func (l *Loop) Cost() float64 {
	if !l.stable {
		return math.Inf(1)
	}
	return l.cost
}

// CostToGo returns P: the cost from the state x is x'Px.
func (l *Loop) CostToGo() *mat.Dense { return l.share(&l.p, &l.pOut) }

// Covariance returns L, the integral or sum of the state's covariance over time.
func (l *Loop) Covariance() *mat.Dense {
	l.differentiate()
	return l.share(&l.l, &l.lOut)
}

// Metric returns the two factors of V ↦ 2·left·V·right, which is the Hessian at
// the LQR gain and most of it elsewhere, yet costs no Lyapunov solve. Both are
// positive semidefinite. They are S and CLC', where S is R, plus B'PB in discrete
// time. Redundant sensors make right singular. Rely only on their sizes: left has a
// row for each row of K, and right one for each column.
func (l *Loop) Metric() (left, right *mat.Dense) {
	if !l.stable {
		return nil, nil
	}
	l.differentiate()
	left, right = &l.system.rOut, l.Covariance()
	if l.system.discrete() {
		left = l.left.Share(&l.leftOut)
	}
	if l.system.OutputFeedback() {
		l.right.SetProduct(1, l.system.c, l.lc, 0)
		l.right.AddTranspose(0.5)
		right = l.right.Share(&l.rightOut)
	}
	return left, right
}

// curvature returns S, once the loop is differentiated.
func (l *Loop) curvature() kernel.Mat {
	if l.system.discrete() {
		return l.left
	}
	return l.system.eq.R
}

// Gradient returns ∇J(K).
func (l *Loop) Gradient() *mat.Dense {
	l.differentiate()
	return l.share(&l.gradient, &l.gradientOut)
}

// differentiate computes L, E, S and ∇J, once for each gain.
func (l *Loop) differentiate() {
	if l.hasGradient || !l.stable {
		return
	}
	s := l.system
	if !l.hasL {
		l.l.Set(s.sx)
		l.solver().Solve(l.l, mateq.Adjoint)
	}
	if s.discrete() {
		// B'PT is B'P + B'PΔ.
		l.wide.SetProduct(1, s.eq.B, l.p, kernel.TransA)
		kernel.Axpy(l.e.Data, -1, l.wide.Data, l.e.Data)
		kernel.Mul(l.e, -1, l.wide, l.drift, kernel.Add)
		l.left.Set(s.eq.R)
		kernel.Mul(l.left, 1, l.wide, s.eq.B, kernel.Add)
		l.left.AddTranspose(0.5)
	} else {
		kernel.Mul(l.e, -1, s.eq.B, l.p, kernel.TransA|kernel.Add)
	}
	if s.OutputFeedback() {
		l.lc.SetProduct(1, l.l, s.ct, 0)
		l.gradient.SetProduct(2, l.e, l.lc, 0)
	} else {
		l.gradient.SetProduct(2, l.e, l.l, 0)
	}
	l.hasGradient = true
}

// setChange sets change to VC, by which a step V in K changes the feedback.
func (l *Loop) setChange(v kernel.Mat) {
	if l.system.OutputFeedback() {
		l.change.SetProduct(1, v, l.system.c, 0)
	} else {
		l.change.Set(v)
	}
}

// CostAbove returns l's cost minus that of base, a loop on the same system.
// It keeps its relative accuracy where subtracting the costs would leave only
// round-off: with D = (K − K_base)C, it is <(2E_base + S_base D) L, D>.
// It is NaN for a nil base.
//
// Deprecated: It serves only the solvers. Subtract the costs.
func (l *Loop) CostAbove(base *Loop) float64 {
	if l == nil || base == nil {
		return math.NaN()
	}
	if !l.stable || !base.stable || l.system != base.system {
		return l.Cost() - base.Cost()
	}
	l.differentiate()
	base.differentiate()
	l.step.Set(l.k)
	kernel.Axpy(l.step.Data, -1, base.k.Data, l.step.Data)
	l.setChange(l.step)
	l.wide.SetProduct(1, base.curvature(), l.change, 0)
	kernel.Axpy(l.wide.Data, 2, base.e.Data, l.wide.Data)
	l.square.SetProduct(1, l.change, l.wide, kernel.TransA)
	return kernel.Dot(l.square.Data, l.l.Data)
}

package lqr

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// ErrUnstable reports a gain that leaves a pole right of the imaginary axis,
// or so near it that stability cannot be proved.
var ErrUnstable = errors.New("the gain does not stabilise the plant")

// Loop is a system closed with a gain. Its zero value is ready for Close, and
// once warm it does not allocate. It is not safe for concurrent use.
//
// The matrices that its methods return belong to it: do not modify them, and
// copy what must outlive the next Close. Unless Close succeeded they are nil,
// and the cost is +Inf.
type Loop struct {
	system   *System
	k, acl   kernel.Mat
	lyapunov mateq.Lyapunov
	stable   bool
	cost     float64

	proof  mateq.Proof
	proved bool

	p, l, e, gradient kernel.Mat
	hasGradient       bool

	spectrum mateq.Spectrum
	poles    []complex128

	square, wide, change kernel.Mat // scratch: n×n, m×n, m×n
	modal                modalHessian

	kOut, pOut, lOut, gradientOut mat.Dense
}

// Close factors A − BK and computes the cost. It returns [ErrUnstable] itself
// for an unstable gain, and another error for one of the wrong size or with
// entries that are not finite. Where round-off could have decided the verdict,
// it demands the proof of [Loop.Verified].
func (l *Loop) Close(s *System, k *mat.Dense) error {
	l.system, l.stable, l.proved, l.hasGradient, l.poles = nil, false, false, false, nil
	l.modal.reset()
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
	l.acl.Set(s.eq.A)
	kernel.Mul(l.acl, -1, s.eq.B, l.k, kernel.Add)
	if !l.lyapunov.Factor(l.acl, &s.tuning) || l.lyapunov.Doubtful() && !l.prove() {
		return ErrUnstable
	}
	l.e.SetProduct(1, s.r, l.k, 0)
	l.p.Set(s.eq.Q)
	kernel.Mul(l.p, 1, l.k, l.e, kernel.TransA|kernel.Add|kernel.Symmetric)
	if !l.lyapunov.Solve(l.p, 0) {
		return ErrUnstable
	}
	l.cost, l.stable = kernel.Dot(l.p.Data, s.sx.Data), true
	if l.cost < s.cost || l.cost < 0 {
		l.cost = l.costFromLQR()
	}
	return nil
}

// costFromLQR replaces a cost that round-off has put below the least possible.
// With D = K − K_LQR, the cost is LQR's plus <RDL, D>, which is a sum of squares.
// Without an LQR gain, the cost is <Q + K'RK, L>.
func (l *Loop) costFromLQR() float64 {
	s, least := l.system, 0.0
	l.differentiate()
	l.change.Set(l.k)
	if s.kOut.IsEmpty() {
		least = math.Abs(kernel.Dot(s.eq.Q.Data, l.l.Data))
	} else {
		least = s.cost
		kernel.Axpy(l.change.Data, -1, kernel.Flat(&s.kOut), l.change.Data)
	}
	l.wide.SetProduct(1, s.r, l.change, 0)
	l.square.SetProduct(1, l.change, l.wide, kernel.TransA)
	// A negative sum of squares is round-off, and its size the honest estimate.
	return least + math.Abs(kernel.Dot(l.square.Data, l.l.Data))
}

func (s *System) checkSize(name string, d *mat.Dense) error {
	m, n := s.Dims()
	if d == nil {
		return fmt.Errorf("%s is missing; give a %d×%d matrix", name, m, n)
	}
	if rows, cols := d.Dims(); rows != m || cols != n {
		return fmt.Errorf("%s is %d×%d; it must be %d×%d, with a row for each input and a column for each state",
			name, rows, cols, m, n)
	}
	return nil
}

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

// Covariance returns L, the integral of the state's covariance over time.
func (l *Loop) Covariance() *mat.Dense {
	l.differentiate()
	return l.share(&l.l, &l.lOut)
}

// Metric returns the two factors of V ↦ 2·left·V·right, which is the Hessian at
// the LQR gain and most of it elsewhere, yet costs no Lyapunov solve. Both are
// positive semidefinite. They are R and L, but rely only on their sizes: left
// has a row for each row of K, and right one for each column.
func (l *Loop) Metric() (left, right *mat.Dense) {
	if !l.stable {
		return nil, nil
	}
	return &l.system.rOut, l.Covariance()
}

// Gradient returns ∇J(K).
func (l *Loop) Gradient() *mat.Dense {
	l.differentiate()
	return l.share(&l.gradient, &l.gradientOut)
}

func (l *Loop) differentiate() {
	if l.hasGradient || !l.stable {
		return
	}
	l.l.Set(l.system.sx)
	l.lyapunov.Solve(l.l, mateq.Adjoint)
	kernel.Mul(l.e, -1, l.system.eq.B, l.p, kernel.TransA|kernel.Add)
	l.gradient.SetProduct(2, l.e, l.l, 0)
	l.hasGradient = true
}

// CostAbove returns l's cost minus that of base, a loop on the same system.
// It keeps its relative accuracy where subtracting the costs would leave only
// round-off: with D = K − K_base, it is <(2E_base + RD) L, D>.
// It is NaN for a nil base.
func (l *Loop) CostAbove(base *Loop) float64 {
	if l == nil || base == nil {
		return math.NaN()
	}
	if !l.stable || !base.stable || l.system != base.system {
		return l.Cost() - base.Cost()
	}
	l.differentiate()
	base.differentiate()
	l.change.Set(l.k)
	kernel.Axpy(l.change.Data, -1, base.k.Data, l.change.Data)
	l.wide.SetProduct(1, l.system.r, l.change, 0)
	kernel.Axpy(l.wide.Data, 2, base.e.Data, l.wide.Data)
	l.square.SetProduct(1, l.change, l.wide, kernel.TransA)
	return kernel.Dot(l.square.Data, l.l.Data)
}

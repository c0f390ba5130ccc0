package lqr

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/mateq"
)

// System is a validated copy of a [Problem], with its LQR solution. Any number
// of goroutines may close loops on it, as long as none calls Reset.
//
// The matrices that its methods return belong to it: do not modify them.
type System struct {
	eq             mateq.Equation
	dt             float64
	c, ct          kernel.Mat // C and C'; c has no rows for state feedback
	e              kernel.Mat // has no rows without E
	sx             kernel.Mat
	curvature      kernel.Mat // S at the LQR gain
	start          kernel.Mat // with C
	sxGiven        bool
	blocks         [2][]int
	tuning         mateq.Tuning
	cost           float64
	valid          bool
	xOut, kOut     mat.Dense
	rOut, startOut mat.Dense
	borrowed       bool // some of the matrices above belong to another system
	*solveMemory        // nil unless Reset is to reuse it
}

// solveMemory is what validation and the Riccati solve work in.
type solveMemory struct {
	riccati    mateq.Riccati
	cholesky   kernel.Cholesky
	descriptor mateq.Descriptor
	scratch    kernel.Mat
	projection projection
}

// NewSystem validates p and solves its Riccati equation. The error names what
// is wrong with p, and wraps [ErrNoSolution] if no stable gain is optimal.
func NewSystem(ctx context.Context, p *Problem) (*System, error) {
	s := new(System)
	if err := s.Reset(ctx, p); err != nil {
		return nil, err
	}
	leaveToLoop(&s.riccati)
	s.solveMemory, s.eq.RinvBt, s.eq.RinvNt = nil, kernel.Mat{}, kernel.Mat{}
	return s, nil
}

// Reset is [NewSystem] in place, for a control loop: once warm, it does not
// allocate. Loops closed on s must be closed again.
//
// After [ErrNoSolution], s still serves to close loops; its Gain is then empty
// and its Cost NaN.
func (s *System) Reset(ctx context.Context, p *Problem) error {
	if err := s.prepare(p); err != nil {
		return err
	}
	err := s.riccati.Solve(ctx, &s.eq)
	switch {
	case errors.Is(err, mateq.ErrNoSolution):
		err = s.diagnose()
	case err == nil && s.riccati.IllConditioned:
		err = s.checkObservable()
	}
	if err != nil {
		s.leaveUnsolved(mateq.Tuning{})
		s.valid = errors.Is(err, ErrNoSolution)
		return err
	}
	s.riccati.X.Share(&s.xOut)
	s.riccati.K.Share(&s.kOut)
	s.tuning = s.riccati.Tuning
	s.cost, s.valid = max(kernel.Dot(s.riccati.X.Data, s.sx.Data), 0), true
	s.curvature = s.riccati.S
	s.setStart()
	return nil
}

// ResetWithoutLQR is [System.Reset] without the Riccati equation, for a caller that has
// a gain already. s then serves only to close loops: its Gain is empty and its Cost NaN.
//
// near is a solved system with as many states, whose scaling the loops take over. That affects
// their speed and round-off, but no proof. It must not be Reset while s is in use.
func (s *System) ResetWithoutLQR(p *Problem, near *System) error {
	if err := s.prepare(p); err != nil {
		return err
	}
	if near == nil || near == s || near.Gain().IsEmpty() || near.States() != s.States() || near.eq.Domain != s.eq.Domain {
		return errors.New("the nearby system is not solved, or has other states or another time domain; make it with lqr.NewSystem")
	}
	s.leaveUnsolved(near.tuning)
	s.valid = true
	return nil
}

// prepare validates p and takes it in. It leaves s invalid.
func (s *System) prepare(p *Problem) error {
	if s.valid = false; s.borrowed {
		*s = System{}
	}
	if s.solveMemory == nil {
		s.solveMemory = new(solveMemory)
	}
	if err := s.load(p); err != nil {
		return err
	}
	s.eq.R.Share(&s.rOut)
	s.sxGiven = p.Sx != nil
	s.blocks = [2][]int{append(s.blocks[0][:0], p.InputBlocks...), append(s.blocks[1][:0], p.StateBlocks...)}
	return nil
}

func (s *System) leaveUnsolved(tuning mateq.Tuning) {
	s.xOut, s.kOut, s.startOut, s.tuning, s.cost = mat.Dense{}, mat.Dense{}, mat.Dense{}, tuning, math.NaN()
}

// Dims returns the size of a gain: m inputs by n states, or by n outputs with C.
func (s *System) Dims() (m, n int) {
	if s.OutputFeedback() {
		return s.eq.B.Cols, s.c.Rows
	}
	return s.eq.B.Cols, s.eq.B.Rows
}

// OutputFeedback reports whether the problem has a C.
func (s *System) OutputFeedback() bool { return s.c.Rows > 0 }

// FullState returns the same system without C, on which [System.Gain] closes the
// LQR loop. It shares memory with s, which must not be Reset while it is in use.
func (s *System) FullState() *System {
	full := *s
	full.solveMemory, full.borrowed = nil, true
	if s.OutputFeedback() {
		full.c, full.ct, full.blocks = kernel.Mat{}, kernel.Mat{}, [2][]int{}
	}
	return &full
}

// Problem returns a copy of the validated problem. Its weights are filled in, and a
// descriptor matrix has been divided into A and B.
func (s *System) Problem() *Problem {
	p := &Problem{
		A: s.eq.A.Dense(), B: s.eq.B.Dense(), Q: s.eq.Q.Dense(), R: s.eq.R.Dense(), Sx: s.sx.Dense(), Dt: s.dt,
		InputBlocks: slices.Clone(s.blocks[0]), StateBlocks: slices.Clone(s.blocks[1]),
	}
	if s.eq.Nt.Rows > 0 {
		p.N = mat.DenseCopyOf(s.eq.Nt.Dense().T())
	}
	if s.OutputFeedback() {
		p.C = s.c.Dense()
	}
	return p
}

// SampleTime returns the problem's Dt, which is zero in continuous time.
func (s *System) SampleTime() float64 { return s.dt }

func (s *System) discrete() bool { return s.eq.Domain == mateq.Discrete }

// States returns the number of states.
func (s *System) States() int { return s.eq.A.Rows }

// Blocks returns the problem's split of a gain's rows and columns by agent.
func (s *System) Blocks() (rows, cols []int) { return s.blocks[0], s.blocks[1] }

// singularPivot is the pivot, relative to its diagonal entry, below which Sx
// counts as singular.
const singularPivot = 1e-12

// HidesModes reports whether Sx is singular. The cost then may not see some
// modes, and does not keep those stable.
func (s *System) HidesModes() bool {
	return s.sxGiven && !new(kernel.Cholesky).Definite(s.sx, 0, singularPivot)
}

// Riccati returns the stabilising solution X of the Riccati equation: LQR's cost
// from the state x is x'Xx. It is exactly symmetric.
func (s *System) Riccati() *mat.Dense { return &s.xOut }

// Gain returns the LQR gain, which is proved stable. It has a column for each
// state, also with C; see [System.Start].
func (s *System) Gain() *mat.Dense { return &s.kOut }

// Cost returns the cost of the LQR gain, which no gain undercuts. With C it is
// still the cost of feeding back every state.
func (s *System) Cost() float64 { return s.cost }

// InputWeight returns R. For the curvature of the cost, see [Loop.Metric].
func (s *System) InputWeight() *mat.Dense { return &s.rOut }

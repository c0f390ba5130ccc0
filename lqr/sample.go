package lqr

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Sample returns the discrete problem of running the continuous p with its input
// held for periods of h. It is exact: a gain's cost on it is the integral of p's
// cost under that hold, which is why it has a cross weight. With Z = [A B; 0 0],
//
//	[Ad Bd; 0 I] = exp(Zh)      [Qd Nd; Nd' Rd] = ∫₀ʰ exp(Z't) [Q N; N' R] exp(Zt) dt
//
// The result has no E, and copies of p's Sx, C and blocks.
func Sample(p *Problem, h float64) (*Problem, error) {
	s, err := loadToSample(p, h)
	if err != nil {
		return nil, err
	}
	n, m := p.B.Dims()
	z, weight := s.held()
	step, cost := zeroOrderHold(z, weight, h)
	if !(max(kernel.MaxAbs(step.Data), kernel.MaxAbs(cost.Data)) <= maxMagnitude) {
		return nil, fmt.Errorf("over a period of %g the plant or its cost grows beyond %g; sample it faster", h, maxMagnitude)
	}
	return &Problem{
		Dt: h, A: block(step, 0, 0, n, n), B: block(step, 0, n, n, m),
		Q: block(cost, 0, 0, n, n), N: block(cost, 0, n, n, m), R: block(cost, n, n, m, m),
		Sx: copyOf(p.Sx), C: copyOf(p.C), InputBlocks: slices.Clone(p.InputBlocks), StateBlocks: slices.Clone(p.StateBlocks),
	}, nil
}

// loadToSample returns a system that is validated, and not solved.
func loadToSample(p *Problem, h float64) (*System, error) {
	if !isPeriod(h) {
		return nil, fmt.Errorf("the sampling period is %g; give a positive time", h)
	}
	s := &System{solveMemory: new(solveMemory)}
	if err := s.load(p); err != nil {
		return nil, err
	}
	if s.discrete() {
		return nil, fmt.Errorf("the plant is already in discrete time, with a sample time of %g; use it as it is, or sample the continuous plant", p.Dt)
	}
	return s, nil
}

// held returns the dynamics Z and the weight of the state together with a constant input.
func (s *System) held() (z, weight kernel.Mat) {
	n, m := s.eq.B.Rows, s.eq.B.Cols
	s.setJointWeight(&weight)
	z = kernel.New(n+m, n+m)
	kernel.Copy(z.View(0, 0, n, n), s.eq.A)
	kernel.Copy(z.View(0, n, n, m), s.eq.B)
	return z, weight
}

func block(of kernel.Mat, i, j, rows, cols int) *mat.Dense { return dense(of.View(i, j, rows, cols)) }

func copyOf(d *mat.Dense) *mat.Dense {
	if d == nil {
		return nil
	}
	return mat.DenseCopyOf(d)
}

// With ‖Z‖t at most maxSeriesNorm, term k of either series in zeroOrderHold is below 2⁻ᵏ/k!
// of the first, which is far below round-off after seriesTerms.
const (
	maxSeriesNorm = 0.25
	seriesTerms   = 18
)

// zeroOrderHold returns Φ = exp(Zh) and W = ∫₀ʰ exp(Z't) weight exp(Zt) dt. It scales and
// squares (Van Loan 1978): it sums their Taylor series for a short time t, and doubles that by
// W ← W + Φ'WΦ and Φ ← Φ².
// Nothing runs backward in time, so stiff modes do not overflow; and it carries
// Φ − I, so slow ones are not rounded away.
func zeroOrderHold(z, weight kernel.Mat, h float64) (step, cost kernel.Mat) {
	_, doublings := math.Frexp(kernel.Norm(z.Data) * h / maxSeriesNorm)
	doublings = max(doublings, 0)
	t := math.Ldexp(h, -doublings)

	var drift, power, term, work kernel.Mat
	power.SetScaled(t, z)
	term.SetScaled(t, weight)
	drift.Set(power)
	cost.Set(term)
	for k := 2.0; k <= seriesTerms; k++ {
		work.SetProduct(t/k, power, z, 0)
		power.Set(work)
		kernel.Axpy(drift.Data, 1, power.Data, drift.Data)
		work.SetProduct(t/k, term, z, 0)
		term.Set(work)
		term.AddTranspose(1)
		kernel.Axpy(cost.Data, 1, term.Data, cost.Data)
	}
	for ; ; doublings-- {
		step.Set(drift)
		step.AddDiagonal(1)
		if doublings == 0 {
			return step, cost
		}
		work.SetProduct(1, cost, step, 0)
		kernel.Mul(cost, 1, step, work, kernel.TransA|kernel.Add)
		cost.AddTranspose(0.5)
		work.SetProduct(1, drift, drift, 0)
		kernel.Axpy(drift.Data, 2, drift.Data, work.Data)
	}
}

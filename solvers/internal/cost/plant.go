package cost

import (
	"context"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Plant is the cost of one plant, with what limits on its poles and margin need.
type Plant struct {
	Function Function
	System   *lqr.System
	Arrival  *mat.Dense // as in solvers.Plant

	reference *lqr.System
	delay     float64    // the longest, or zero
	selection *selection // of the system's gain
	barriers  sync.Map   // from Limits to *barrier
	margins   func() *lqr.System
}

// NewPlant returns the plant of a system, whose loss is measured against the reference's
// LQR gain. Unless split is nil, the system's gain is [K∘(1 − split); K∘split].
func NewPlant(system, reference *lqr.System, split *mat.Dense, delay float64) *Plant {
	p := &Plant{Function: against(system, reference), System: system, reference: reference, delay: delay}
	p.margins = sync.OnceValue(func() *lqr.System {
		if !p.Delayed() {
			return system
		}
		return marginSystem(system.Problem(), reference.InputWeight())
	})
	if split == nil {
		return p
	}
	m, n := split.Dims()
	p.selection = newSelection(2*m, n, 1, func(i, j int) int {
		if (split.At(i%m, j) != 0) != (i >= m) {
			return none
		}
		return i%m*n + j
	})
	s := &sum{parts: parts{p.Function}, selections: []*selection{p.selection}, shares: []float64{1}, scales: []float64{1}, traits: *p.Function.Traits()}
	s.traits.Rows, p.Function = m, s
	return p
}

// Counts reports whether a pole counts for the damping. A delay adds lightly damped poles
// whatever the gain, and those that decay by more than a factor e within it do not.
func Counts(rate complex128, delay float64) bool { return -real(rate)*delay <= 1 }

// Damping returns the damping ratio of a pole, or 1 if it does not count.
func (p *Plant) Damping(rate complex128) float64 {
	if !Counts(rate, p.delay) {
		return 1
	}
	return lqr.Damping(rate)
}

// Delayed reports whether the plant has a reference other than itself.
func (p *Plant) Delayed() bool { return p.System != p.reference }

// Blocks returns the split of the gain by agent.
func (p *Plant) Blocks() sparsity.Blocks {
	rows, cols := p.reference.Blocks()
	return sparsity.Blocks{Rows: rows, Cols: cols}
}

// CheckGain refuses a gain of the wrong size, or one that is not finite.
func (p *Plant) CheckGain(k *mat.Dense) error { return new(lqr.Loop).Locate(p.reference, k) }

// Locate returns the loop that has the poles and the margins under a valid gain.
func (p *Plant) Locate(k *mat.Dense) *lqr.Loop {
	loop, k := new(lqr.Loop), p.selection.apply(new(mat.Dense), mat.DenseCopyOf(k))
	if p.Arrival != nil {
		_ = loop.Locate(p.brokenAtSum(k))
	} else {
		_ = loop.Locate(p.margins(), k)
	}
	return loop
}

// brokenAtSum returns the loop of a split gain as a system with one way to each input, and its
// gain. With the ways' inputs −F₁x and −F₂x, their sum is −Fx for F = F₁ − Arrival·[I; −F₂].
// The system has B₁, and the A for which A − B₁F is the closed loop.
func (p *Plant) brokenAtSum(k *mat.Dense) (*lqr.System, *mat.Dense) {
	split, r := p.System.Problem(), p.reference.InputWeight()
	n, m := split.States(), r.RawMatrix().Rows
	both := k
	if split.C != nil {
		both = new(mat.Dense)
		both.Mul(k, split.C)
	}
	var f, closed, a mat.Dense
	f.Mul(p.Arrival.Slice(0, m, n, n+m), both.Slice(m, 2*m, 0, n))
	f.Sub(&f, p.Arrival.Slice(0, m, 0, n))
	f.Add(&f, both.Slice(0, m, 0, n))
	closed.Mul(split.B, both)
	closed.Sub(split.A, &closed)
	first := mat.DenseCopyOf(split.B.Slice(0, n, 0, m))
	a.Mul(first, &f)
	a.Add(&a, &closed)
	return marginSystem(&lqr.Problem{A: &a, B: first, Dt: split.Dt}, r), &f
}

// marginSystem returns the problem's system with the reference's R, by which a disk margin scales
// the inputs. The system's own R says nothing of an input that is still on its way.
func marginSystem(problem *lqr.Problem, r *mat.Dense) *lqr.System {
	inputs, system := problem.B.RawMatrix().Cols, new(lqr.System)
	problem.Q, problem.N, problem.R = nil, nil, mat.NewDense(inputs, inputs, nil)
	for i := range inputs {
		own := i % r.RawMatrix().Rows
		problem.R.Set(i, i, r.At(own, own))
	}
	_ = system.Reset(context.Background(), problem) // without an LQR gain it still closes loops
	return system
}

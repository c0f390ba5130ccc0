// Package adaptive is the step of the adaptive layer and of the solver Metric,
// with its backward pass:
//
//	X = argmin  t<∇J, X> + θG(X) + ½<X − V, M(X − V)>,      M: D ↦ 2RDL.
//
// R and L are the factors of the metric of a [Loop], and G sums weighted norms of entries
// or blocks. [Length] chooses t, and [Step] finds X. M is only part of the
// Hessian, so a layer ([Layers]) then corrects X by two more such steps, with the
// gradients that a [Model] of the whole Hessian predicts.
//
// X is found a band at a time. A band is the rows of one row of G's groups, so where
// R does not couple two bands, they are separate problems. Each gets sweeps of
// coordinate descent, which are enough on an easy plant. Once those have cost as much
// as a factorisation would, a solve on the support (the nonzero groups) takes over,
// which stiffness does not slow. Neither depends on the units of states or inputs,
// and all tolerances are shares of the fall in the model above.
package adaptive

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
)

// Inputs are the arguments of a step.
type Inputs struct {
	K, V, Gradient    kernel.Mat // the search for X starts from K
	R, L              kernel.Mat
	Length, Threshold float64 // t and θ
	// Accuracy is the share of the model's fall that may be left. Zero asks for round-off.
	Accuracy float64
	// Indefinite allows any symmetric L. X is then a local minimiser, if the model is
	// convex on every support that the search meets.
	Indefinite bool
}

// Step is the working memory of a step. Its zero value is ready, and once warm it
// allocates only for a gain that is large enough to share among cores.
type Step struct {
	in    Inputs
	bands []band
	whole band // all rows, for where R couples the bands

	byEntries, coupled bool
	left, right        []eigen // the diagonal blocks of R and of L, by their first row

	fall    float64 // of the model, in the last solve
	settled float64 // the share of the model's fall below which more is not worth seeking

	x, l, ridged kernel.Mat // X; L with its ridge, if it gets one; and the memory for that
	slope        kernel.Mat // the gradient of the model's smooth part, kept up in the band at hand

	work []float64 // scratch
}

const (
	// settled is tiny because a sweep on a stiff plant gains little of what is left.
	settled = 1e-20
	// passSettled is the same for a pass over coupled bands, which costs far more.
	passSettled = 1e-12
	// ridge, as a share of L's diagonal, makes the minimiser unique where L is singular.
	ridge = 1e-12
	// leastVariance, as a share of L's trace, stands in for that of a state that is
	// never excited.
	leastVariance = 1e-30
	// maxJoint is the largest support on which coupled bands are solved as one. Beyond
	// it the factorisation costs more than maxPasses passes over the bands.
	maxJoint, maxPasses = 300, 20
	// minParallelEntries is the size of gain from which the bands are shared among
	// cores. Empirical: below it, handing out the work costs more than it saves.
	minParallelEntries = 2048
)

// Solve sets out to X, for the groups of a sum of norms. It reports false if an
// Indefinite model has no X.
func (s *Step) Solve(out kernel.Mat, groups []Group, in Inputs) bool {
	s.setUp(groups, in)
	s.x.Set(in.K)
	for k := range s.whole.groups {
		if g := &s.whole.groups[k]; g.Weight > math.MaxFloat64 { // forbidden
			for i := range g.Rows {
				clear(s.x.Row(g.Row + i)[g.Col:][:g.Cols])
			}
		}
	}
	if !s.byEntries {
		s.decomposeBlocks()
	}
	s.whole.setSlope()
	s.minimise(out)
	for i := range s.bands {
		if s.bands[i].concave {
			return false
		}
	}
	return true
}

// Continue is Solve for inputs that have the last groups and metric, and the last X for
// both K and V. It saves most of the work, since the factors on the support still hold.
func (s *Step) Continue(out kernel.Mat, in Inputs) {
	s.in = in
	s.slope.SetScaled(in.Length, in.Gradient)
	s.minimise(out)
}

func (s *Step) setUp(groups []Group, in Inputs) {
	across := 0
	for across < len(groups) && groups[across].Row == 0 {
		across++
	}
	s.in, s.byEntries, s.coupled = in, len(groups) == len(in.K.Data), false
	s.whole.setUp(s, groups)
	s.bands = kernel.Grow(s.bands, len(groups)/across)
	for i := range s.bands {
		b := &s.bands[i]
		b.setUp(s, groups[i*across:][:across])
		for row := b.row; row < b.row+b.rows; row++ {
			s.coupled = s.coupled || nonzeros(in.R.Row(row)[:b.row]) > 0
		}
	}
	s.slope.Resize(in.K.Rows, in.K.Cols)
	if s.l, s.settled = in.L, settled; in.Indefinite {
		return
	}
	s.ridged.Set(in.L)
	s.l = s.ridged
	least := max(leastVariance*in.L.Trace(), math.SmallestNonzeroFloat64/kernel.Eps)
	for j := range s.l.Rows {
		s.l.Row(j)[j] = math.Abs(s.l.At(j, j))*(1+ridge) + least
	}
	if in.Accuracy > 0 {
		s.settled = max(in.Accuracy*s.leastPivot(), settled)
	}
}

// leastPivot returns about the share of what is left that a sweep is sure to gain: the
// least part of a state's variance that the states before it do not explain.
func (s *Step) leastPivot() float64 {
	factor, least := &s.whole.factor, 1.0
	factor.Definite(s.l, 0, ridge)
	for j := range s.l.Rows {
		inverse := factor.Row(j)[j]
		if share := 1 / (inverse * inverse * s.l.At(j, j)); !(share >= least) {
			least = share
		}
	}
	if math.IsNaN(least) {
		return 0
	}
	return least
}

// minimise moves X, whose slope is set, to the minimiser, and copies that to out.
func (s *Step) minimise(out kernel.Mat) {
	switch {
	case s.coupled:
		s.minimiseCoupled()
	case len(s.x.Data) < minParallelEntries:
		for i := range s.bands {
			s.bands[i].minimise(0) // a band in small units deserves the same accuracy
		}
	default:
		parallel.Each(len(s.bands), func(i int) { s.bands[i].minimise(0) })
	}
	if !s.coupled {
		s.fall = 0
		for i := range s.bands {
			s.fall += s.bands[i].fall
		}
	}
	kernel.Copy(out, s.x)
}

// minimiseCoupled passes over the bands. If X is to be exact, it solves them as one once
// the support is small enough.
func (s *Step) minimiseCoupled() {
	s.fall = 0
	for pass := 0; pass < maxPasses && !s.whole.factored; pass++ {
		start := s.fall
		for i := range s.bands {
			s.bands[i].setSlope()
			s.fall = s.bands[i].minimise(s.fall)
		}
		if s.in.Accuracy == 0 && nonzeros(s.x.Data) <= maxJoint {
			s.whole.setSlope()
			break
		}
		if !(s.fall-start > max(passSettled, s.in.Accuracy)*s.fall) || pass == maxPasses-1 {
			return
		}
	}
	s.fall = s.whole.minimise(s.fall)
	for i := range s.bands {
		s.bands[i].factored = false
	}
}

// threshold returns θ times a group's weight. A forbidden group stays so at θ = 0.
func (s *Step) threshold(g *Group) float64 {
	if g.Weight > math.MaxFloat64 {
		return g.Weight
	}
	return s.in.Threshold * g.Weight
}

func nonzeros(x []float64) (count int) {
	for _, v := range x {
		if v != 0 {
			count++
		}
	}
	return count
}

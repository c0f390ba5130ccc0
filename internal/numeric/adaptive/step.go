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
// The groups of G form a grid. The rows of X that one row of that grid covers are a
// subproblem, and the subproblems are independent where R is block diagonal. Each starts with
// sweeps of coordinate descent, which are enough on a well-conditioned plant. Once those have
// cost as much as a factorisation would, a direct solve on the support (the nonzero groups)
// takes over. Neither depends on the units of states or inputs, and all tolerances are
// relative to the decrease of the function above, which is called the model.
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
	// Accuracy is the relative suboptimality that is allowed in the model. Zero asks for round-off.
	Accuracy float64
	// Indefinite allows any symmetric L. X is then a local minimiser, if the model is
	// convex on every support that the search meets.
	Indefinite bool
}

// Step is the working memory of a step. Its zero value is ready, and once warm it
// allocates only for a gain that is large enough to share among cores.
type Step struct {
	in          Inputs
	subproblems []subproblem
	whole       subproblem // all rows, for where R couples the subproblems

	byEntries, coupled bool
	left, right        []eigen // the diagonal blocks of R and of L, by their first row

	decrease  float64 // of the model, in the last solve
	tolerance float64 // a further decrease below this share of the total is negligible

	x, l, ridged kernel.Mat // X; L with its ridge, if it gets one; and the memory for that
	gradient     kernel.Mat // t∇J + 2R(X − V)L, the gradient of the model's smooth part; up to date in the current subproblem

	work []float64 // scratch
}

const (
	// exactTolerance is tiny because, where L is ill-conditioned, a sweep achieves little of
	// the decrease that remains.
	exactTolerance = 1e-20
	// passTolerance is the same for a pass over coupled subproblems, which costs far more.
	passTolerance = 1e-12
	// ridge, as a share of L's diagonal, makes the minimiser unique where L is singular.
	ridge = 1e-12
	// leastVariance, as a share of L's trace, stands in for that of a state that is
	// never excited.
	leastVariance = 1e-30
	// maxJoint is the largest support on which coupled subproblems are solved as one. Beyond
	// it the factorisation costs more than maxPasses passes over the subproblems.
	maxJoint, maxPasses = 300, 20
	// minParallelEntries is the size of gain from which the subproblems are shared among
	// cores. Empirical: below it, handing out the work costs more than it saves.
	minParallelEntries = 2048
	// From minSharedCols columns on, the factors of a smaller gain are still worth a core that is idle.
	minSharedCols = 40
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
	s.whole.setGradient()
	s.minimise(out)
	for i := range s.subproblems {
		if s.subproblems[i].nonconvex {
			return false
		}
	}
	return true
}

// Continue is Solve for inputs that have the last groups and metric. It starts from the last X,
// which saves most of the work, since the factors on its support still hold.
func (s *Step) Continue(out kernel.Mat, in Inputs) {
	s.in = in
	s.whole.setGradient()
	s.minimise(out)
}

func (s *Step) setUp(groups []Group, in Inputs) {
	across := 0
	for across < len(groups) && groups[across].Row == 0 {
		across++
	}
	s.in, s.byEntries, s.coupled = in, len(groups) == len(in.K.Data), false
	s.whole.setUp(s, groups)
	s.subproblems = kernel.Grow(s.subproblems, len(groups)/across)
	for i := range s.subproblems {
		sub := &s.subproblems[i]
		sub.setUp(s, groups[i*across:][:across])
		for row := sub.row; row < sub.row+sub.rows; row++ {
			s.coupled = s.coupled || nonzeros(in.R.Row(row)[:sub.row]) > 0
		}
	}
	s.gradient.Resize(in.K.Rows, in.K.Cols)
	if s.l, s.tolerance = in.L, exactTolerance; in.Indefinite {
		return
	}
	s.ridged.Set(in.L)
	s.l = s.ridged
	least := max(leastVariance*in.L.Trace(), math.SmallestNonzeroFloat64/kernel.Eps)
	for j := range s.l.Rows {
		s.l.Row(j)[j] = math.Abs(s.l.At(j, j))*(1+ridge) + least
	}
	if in.Accuracy > 0 {
		s.tolerance = max(in.Accuracy*s.leastPivot(), exactTolerance)
	}
}

// leastPivot returns the smallest Cholesky pivot of L, scaled to a unit diagonal. That
// estimates the share of the remaining decrease that one sweep achieves.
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

// minimise moves X, whose gradient is set, to the minimiser, and copies that to out.
func (s *Step) minimise(out kernel.Mat) {
	switch {
	case s.coupled:
		s.minimiseCoupled()
	case len(s.x.Data) < minParallelEntries && (s.x.Cols < minSharedCols || !parallel.Idle()):
		for i := range s.subproblems {
			s.subproblems[i].minimise(0) // a subproblem in small units deserves the same accuracy
		}
	default:
		parallel.Each(len(s.subproblems), func(i int) { s.subproblems[i].minimise(0) })
	}
	if !s.coupled {
		s.decrease = 0
		for i := range s.subproblems {
			s.decrease += s.subproblems[i].decrease
		}
	}
	kernel.Copy(out, s.x)
}

// minimiseCoupled passes over the subproblems. If X is to be exact, it solves them as one once
// the support is small enough.
func (s *Step) minimiseCoupled() {
	s.decrease = 0
	for pass := 0; pass < maxPasses && !s.whole.factored; pass++ {
		start := s.decrease
		for i := range s.subproblems {
			s.subproblems[i].setGradient()
			s.decrease = s.subproblems[i].minimise(s.decrease)
		}
		if s.in.Accuracy == 0 && nonzeros(s.x.Data) <= maxJoint {
			s.whole.setGradient()
			break
		}
		if !(s.decrease-start > max(passTolerance, s.in.Accuracy)*s.decrease) || pass == maxPasses-1 {
			return
		}
	}
	s.decrease = s.whole.minimise(s.decrease)
	for i := range s.subproblems {
		s.subproblems[i].factored = false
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

// Package adaptive is the step of the adaptive layer and of the solver Metric,
// with its backward pass:
//
//	X = argmin  t<∇J, X> + θG(X) + ½<X − V, M(X − V)>,      M: D ↦ 2RDL.
//
// R and L are the factors of [lqr.Loop.Metric], and G sums weighted norms of entries
// or blocks. [Length] chooses t, and [Step] finds X.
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

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Inputs are the arguments of a step.
type Inputs struct {
	K, V, Gradient    kernel.Mat // the search for X starts from K
	R, L              kernel.Mat
	Length, Threshold float64 // t and θ
}

// At returns the inputs that a stable loop gives, with V = K.
func At(loop *lqr.Loop) Inputs {
	left, right := loop.Metric()
	k := kernel.Of(loop.Gain())
	return Inputs{K: k, V: k, Gradient: kernel.Of(loop.Gradient()), R: kernel.Of(left), L: kernel.Of(right)}
}

// Step is the working memory of a step. Its zero value is ready, and once warm it
// does not allocate.
type Step struct {
	in     Inputs
	groups []sparsity.Group
	across int // groups in a band

	x, l  kernel.Mat // X, and L with its ridge
	slope kernel.Mat // the gradient of the model's smooth part, kept up in the band at hand
	fall  float64    // of the model so far

	offset, product kernel.Mat // scratch
	before          []float64
	support
	blocks
}

// band is a range of rows, with their groups.
type band struct {
	row, rows int
	groups    []sparsity.Group
}

func (b band) of(m kernel.Mat) kernel.Mat { return m.View(b.row, 0, b.rows, m.Cols) }

const (
	// settled is the share of the model's fall below which more is not worth seeking.
	// It is tiny because a sweep on a stiff plant gains little of what is left.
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
)

// Solve sets out to X. The term must be a sum of norms.
func (s *Step) Solve(out *mat.Dense, term *sparsity.Term, in Inputs) {
	s.setUp(term, in)
	s.x.Set(in.K)
	for _, g := range s.groups {
		if math.IsInf(g.Weight, 1) {
			for i := range g.Rows {
				clear(s.x.Row(g.Row + i)[g.Col:][:g.Cols])
			}
		}
	}
	if s.fall = 0; !s.byEntries() {
		s.decomposeBlocks()
	}
	if s.coupled() {
		s.minimiseCoupled()
	} else {
		s.setSlope(s.whole())
		for b := range s.bands {
			s.fall = 0 // a band in small units deserves the same accuracy
			s.minimise(b)
		}
	}
	kernel.Copy(kernel.Of(out), s.x)
}

func (s *Step) setUp(term *sparsity.Term, in Inputs) {
	s.in, s.groups, s.across = in, term.Groups(), 0
	for s.across < len(s.groups) && s.groups[s.across].Row == 0 {
		s.across++
	}
	s.l.Set(in.L)
	least := max(leastVariance*in.L.Trace(), math.SmallestNonzeroFloat64/kernel.Eps)
	for j := range s.l.Rows {
		s.l.Row(j)[j] = math.Abs(s.l.At(j, j))*(1+ridge) + least
	}
	s.slope.Resize(in.K.Rows, in.K.Cols)
}

func (s *Step) byEntries() bool { return len(s.groups) == len(s.x.Data) }

func (s *Step) whole() band { return band{0, s.x.Rows, s.groups} }

func (s *Step) bands(yield func(band) bool) {
	for i := 0; i < len(s.groups); i += s.across {
		if g := &s.groups[i]; !yield(band{g.Row, g.Rows, s.groups[i:][:s.across]}) {
			return
		}
	}
}

// coupled reports whether R joins any two bands.
func (s *Step) coupled() bool {
	for b := range s.bands {
		for i := range b.rows {
			if kernel.MaxAbs(s.in.R.Row(b.row + i)[:b.row]) > 0 {
				return true
			}
		}
	}
	return false
}

// setSlope computes t∇J + 2R(X − V)L in a band.
func (s *Step) setSlope(b band) {
	s.offset.Resize(s.x.Rows, s.x.Cols)
	kernel.Axpy(s.offset.Data, -1, s.in.V.Data, s.x.Data)
	s.product.SetProduct(2, b.of(s.in.R), s.offset, 0)
	slope := b.of(s.slope)
	kernel.Mul(slope, 1, s.product, s.l, 0)
	kernel.Axpy(slope.Data, s.in.Length, b.of(s.in.Gradient).Data, slope.Data)
}

// minimiseCoupled passes over the bands until the support is small enough to be
// solved as one.
func (s *Step) minimiseCoupled() {
	for range maxPasses {
		start := s.fall
		for b := range s.bands {
			s.setSlope(b)
			s.minimise(b)
		}
		if nonzeros(s.x.Data) <= maxJoint {
			s.setSlope(s.whole())
			s.minimise(s.whole())
			return
		}
		if !(s.fall-start > passSettled*s.fall) {
			return
		}
	}
}

func (s *Step) negligible(fall float64) bool { return !(fall > settled*s.fall) }

// minimise solves for one band, with the others held.
func (s *Step) minimise(b band) {
	x := b.of(s.x).Data
	for sweeps := 1; !s.sweep(b); sweeps++ {
		// A sweep takes at most size·len(x) multiplications, and a factorisation size³/6.
		if size := nonzeros(x); 6*sweeps*len(x) < size*size {
			continue
		}
		if s.byEntries() {
			s.solveEntries(b)
		} else {
			s.solveBlocks(b)
		}
		return
	}
}

// sweep minimises over each group in turn, and reports whether that gained next to nothing.
func (s *Step) sweep(b band) bool {
	fall := 0.0
	if s.byEntries() {
		for i := range b.rows {
			fall += s.sweepRow(b, b.row+i)
		}
	} else {
		for i := range b.groups {
			fall += s.updateBlock(b, &b.groups[i])
		}
	}
	s.fall += fall
	return s.negligible(fall)
}

// move changes one entry of X, and with it the band's slope.
func (s *Step) move(b band, i, j int, to float64) {
	change := to - s.x.At(i, j)
	s.x.Row(i)[j] = to
	for k := b.row; k < b.row+b.rows && change != 0; k++ {
		if r := s.in.R.At(k, i); r != 0 {
			kernel.Axpy(s.slope.Row(k), 2*r*change, s.l.Row(j), s.slope.Row(k))
		}
	}
}

// threshold returns θ times a group's weight. A forbidden group stays so at θ = 0.
func (s *Step) threshold(g *sparsity.Group) float64 {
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

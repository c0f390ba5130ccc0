package quadratic

import (
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/kernel"
)

// curvature is a symmetric matrix over the entries of a strip.
type curvature interface {
	// addColumn adds x times the column for an entry to dst.
	addColumn(dst []float64, x float64, entry int)
	diagonal(entry int) float64
}

// strip is a band of rows on which a penalised quadratic is minimised exactly.
// Vectors here are the strip's rows of a gain.
type strip struct {
	curvature
	groups    []Group
	top, cols int
	face
	// strict stops a minimisation once the curvature is seen to be indefinite.
	strict, indefinite bool

	slope, trial, change, image []float64
}

func (s *strip) setUp(c curvature, groups []Group, pieceSize int) {
	last := groups[len(groups)-1]
	s.curvature, s.groups, s.top, s.cols = c, groups, groups[0].Row, last.Col+last.Cols
	for _, v := range []*[]float64{&s.slope, &s.trial, &s.change, &s.image} {
		*v = kernel.Grow(*v, (last.Row+last.Rows-s.top)*s.cols)
	}
	s.pieceSize, s.factoredScale, s.indefinite = pieceSize, 0, false
}

// of returns the strip's part of a whole gain.
func (s *strip) of(v []float64) []float64 { return v[s.top*s.cols:][:len(s.slope)] }

// entry returns the index of a group's k-th entry.
func (s *strip) entry(g *Group, k int) int {
	if k < g.Cols {
		return (g.Row-s.top)*s.cols + g.Col + k
	}
	return (g.Row-s.top+k/g.Cols)*s.cols + g.Col + k%g.Cols
}

func (s *strip) norm(g *Group, x []float64) float64 {
	if g.Rows*g.Cols == 1 {
		return math.Abs(x[s.entry(g, 0)])
	}
	sum := 0.0
	for k := range g.Rows * g.Cols {
		at := s.entry(g, k)
		sum += x[at] * x[at]
	}
	return math.Sqrt(sum)
}

// penaltyAbove returns the penalty at x less that at base.
func (s *strip) penaltyAbove(x, base []float64) float64 {
	sum := 0.0
	for i := range s.groups {
		g, squares := &s.groups[i], 0.0
		for k := range g.Rows * g.Cols {
			at := s.entry(g, k)
			squares += (x[at] - base[at]) * (x[at] + base[at])
		}
		if squares != 0 {
			sum += g.Price * squares / (s.norm(g, x) + s.norm(g, base))
		}
	}
	return sum
}

const maxStripRounds = 60

// minimise sets x to the minimiser of
//
//	<gradient, x − centre> + scale/2 <x − centre, C(x − centre)> + penalty(x).
//
// C is the strip's curvature. A sweep of coordinate descent opens the groups that pay, and Newton's step
// on the open ones does what sweeps would take forever to do.
func (s *strip) minimise(x, centre, gradient []float64, scale, accuracy float64) {
	copy(x, centre)
	copy(s.slope, gradient)
	total := 0.0
	for range maxStripRounds {
		gained := s.sweep(x, scale)
		if s.factorFace(x, scale); s.indefinite && s.strict {
			return
		}
		gained += s.newtonStep(x, scale)
		if total += gained; !(gained > 1e-2*accuracy*total) {
			return
		}
	}
}

// sweep takes a proximal gradient step in each group in turn, and returns a
// lower bound on the decrease. It keeps s.slope up to date.
func (s *strip) sweep(x []float64, scale float64) (gained float64) {
	for i := range s.groups {
		g := &s.groups[i]
		if s.norm(g, x) == 0 && !(s.norm(g, s.slope) > g.Price) {
			continue
		}
		bound := 0.0 // the trace bounds the group's eigenvalues
		for k := range g.Rows * g.Cols {
			bound += scale * s.diagonal(s.entry(g, k))
		}
		if !(bound > 0) {
			s.indefinite = true
			continue
		}
		for k := range g.Rows * g.Cols {
			at := s.entry(g, k)
			s.trial[at] = x[at] - s.slope[at]/bound
		}
		keep := 0.0
		if norm := s.norm(g, s.trial); norm > g.Price/bound {
			keep = 1 - g.Price/bound/norm
		}
		for k := range g.Rows * g.Cols {
			at := s.entry(g, k)
			moved := keep*s.trial[at] + 0
			change := moved - x[at]
			x[at] = moved
			s.addColumn(s.slope, scale*change, at)
			gained += bound * change * change / 2
		}
	}
	return gained
}

// newtonStep moves x along the path that the face gives, and returns the decrease.
func (s *strip) newtonStep(x []float64, scale float64) float64 {
	copy(s.trial, x)
	s.followPath(s.trial)
	kernel.Axpy(s.change, -1, x, s.trial)
	clear(s.image)
	for at, d := range s.change {
		if d != 0 {
			s.addColumn(s.image, scale*d, at)
		}
	}
	linear, square := kernel.Dot(s.slope, s.change), kernel.Dot(s.image, s.change)
	// The path is exact for entries. For blocks it is Newton's, and may overshoot.
	for t := 1.0; t > 1e-4 && slices.ContainsFunc(s.change, func(d float64) bool { return d != 0 }); t /= 2 {
		if t < 1 {
			kernel.Axpy(s.trial, t, s.change, x)
		}
		if change := t*linear + t*t/2*square + s.penaltyAbove(s.trial, x); change < 0 {
			copy(x, s.trial)
			kernel.Axpy(s.slope, t, s.image, s.slope)
			return -change
		}
	}
	return 0
}

package prune

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/solvers/internal/cost"
)

// Point is a stable gain, polished enough to compare it with others.
type Point struct {
	Size, Cost float64
	Gain       func() *mat.Dense
	Stage      cost.Function // that the gain minimises
	pattern    pattern
}

func (s *Search) point(n *node) *Point {
	if n == nil {
		return nil
	}
	frozen := *n
	return &Point{n.size, n.cost, func() *mat.Dense { return mat.NewDense(s.layout.rows, s.layout.cols, s.gain(&frozen)) }, n.f, n.pattern}
}

// Cheapest returns the best gain within a budget, or nil.
func (s *Search) Cheapest(budget float64) *Point { return s.point(s.best(budget)) }

// Smallest returns the sparsest gain that costs at most limit, or nil.
func (s *Search) Smallest(limit float64) *Point { return s.point(s.smallest(limit)) }

// Front returns, from sparse to dense, the gains that cost less than all sparser ones.
func (s *Search) Front() (points []*Point) {
	for _, n := range s.front() {
		points = append(points, s.point(n))
	}
	return points
}

// Reached returns the smallest size with a stable gain, which may miss a limit.
func (s *Search) Reached() float64 { return s.nodes[0].size }

// Solves returns about how many Lyapunov solves the search has taken for each plant.
func (s *Search) Solves() int { return 2 * s.loops }

const (
	// finishedAtOnce points lie between two reports of progress.
	finishedAtOnce = 32
	// After cancellation, about lastPoints of those that are left are still handed over.
	lastPoints = 20
)

// Finish polishes the points to round-off, on all cores, and lends each closed
// loop to use. It calls progress itself, with the number of points behind it.
func (s *Search) Finish(points []*Point, use func(i int, loop cost.Point), progress func(done int)) {
	for from := 0; from < len(points); from += finishedAtOnce {
		batch := points[from:min(from+finishedAtOnce, len(points))]
		cancelled := s.ctx.Err() != nil
		s.each(len(batch), func(p *polisher, i int) {
			if cancelled && (from+i)%(len(points)/lastPoints+1) != 0 {
				return
			}
			p.start(batch[i].Stage, s.layout.support(batch[i].pattern), kernel.Flat(batch[i].Gain()))
			s.finishStage(p)
			use(from+i, p.at)
		})
		progress(from + len(batch))
	}
}

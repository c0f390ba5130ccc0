package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Path is a path as the command prints it.
type Path struct {
	Points []*Design `json:"points"`
	// Chosen is for --max-loss. Its K is the polished gain, which meets the loss,
	// and its objective and residual are those of polishing.
	Chosen *Design        `json:"chosen,omitempty"`
	Plant  *plants.Report `json:"plant"`
	// LQRMargin is, for a family, the least.
	LQRMargin *Number `json:"lqr_disk_margin,omitempty"`
	plants.Names
	// Warnings are those about the input. Each point has its own.
	Warnings Warnings `json:"warnings,omitempty"`

	term     *sparsity.Term
	chosen   int     // the index of Chosen among the points, or −1
	maxLoss  float64 // or NaN
	frontier bool
}

// PathRequest is what a path was traced for.
type PathRequest struct {
	Problem  *lqr.Problem
	Plant    *plants.Report
	Family   *Family // nil for a plant by itself
	Limits   solvers.Limits
	Term     *sparsity.Term
	MaxLoss  *float64 // in percent; nil chooses no point
	Warnings []string // about the input
	// Frontier is set if the search chose the levels, and so how many points there are.
	Frontier bool
	Sampled  bool // as in [Design]
}

// DescribePath reports the points of a path, and chooses the sparsest within the loss.
func DescribePath(points []*solvers.Result, request PathRequest) *Path {
	out := &Path{Plant: request.Plant, Warnings: request.Warnings, term: request.Term, chosen: -1, maxLoss: math.NaN(), frontier: request.Frontier}
	var each []subject
	if request.Family != nil {
		each = request.Family.subjects(request.Term)
	} else {
		each = []subject{newSubject(request.Problem, request.Plant, request.Term, prepare(new(lqr.System), request.Problem))}
	}
	describe := func(r *solvers.Result) *Design {
		d := Describe(r, request.Term)
		if request.Family != nil {
			d.setSubjects(request.Family, each, request.Plant)
		} else {
			d.setSubject(each[0])
		}
		d.SetLimits(request.Limits)
		d.Sampled = request.Sampled
		return d
	}
	out.Points = make([]*Design, len(points))
	parallel.Each(len(points), func(i int) { out.Points[i] = describe(points[i]) })
	if out.Names = out.Points[0].userNames; request.MaxLoss != nil {
		out.maxLoss = *request.MaxLoss
	}
	if out.chosen = sparsest(out.Points, out.maxLoss); out.chosen >= 0 {
		chosen := *points[out.chosen]
		chosen.Design, chosen.Plants, chosen.Pattern = chosen.Polished.Design, chosen.Polished.Plants, chosen.Polished.Pattern
		if chosen.Status == solvers.Converged {
			chosen.Status = chosen.Polished.Status
		}
		out.Chosen = describe(&chosen)
		out.Chosen.MaxLoss, out.Chosen.Names = new(Number(out.maxLoss)), out.Names
		out.Chosen.Warnings = slices.Concat(request.Warnings, chosen.Warnings) // --out saves it alone
	}
	return out
}

// AddMargins computes LQR's disk margin and the margins of the chosen point. With
// [AllMargins], every point gets its disk margin.
func (c *Path) AddMargins(ctx context.Context, detail Detail) error {
	if detail == NoMargins || ctx.Err() != nil {
		return ctx.Err()
	}
	var err error
	first := c.Points[0]
	lqrMargin := func(own *Design) Number { return own.baseline.diskMargin(own.system) }
	parallel.Both(func() {
		parallel.Each(len(first.each()), func(i int) { lqrMargin(first.each()[i]) })
	}, func() {
		if c.Chosen != nil {
			err = c.Chosen.AddMargins(ctx, detail)
		}
	})
	if c.LQRMargin = new(lqrMargin(first.least(lqrMargin))); err != nil || detail < AllMargins {
		return err
	}
	errs := make([]error, len(c.Points))
	parallel.Each(len(errs), func(i int) { errs[i] = c.Points[i].AddMargins(ctx, DiskMargins) })
	return cmp.Or(errs...)
}

// LeastLoss returns the least of the losses that --max-loss limits.
func (c *Path) LeastLoss() float64 {
	return float64(slices.MinFunc(c.Points, func(a, b *Design) int { return cmp.Compare(a.heldLoss(), b.heldLoss()) }).heldLoss())
}

// sparsest returns the index of the smallest point whose polished loss is at most
// maxLoss, and of the cheapest among equals. It is −1 if there is none.
func sparsest(points []*Design, maxLoss float64) int {
	best := -1
	for i, p := range points {
		if !(float64(p.heldLoss()) <= max(maxLoss, lossRoundOff)) {
			continue
		}
		if best < 0 || cmp.Or(cmp.Compare(p.size(), points[best].size()), cmp.Compare(p.heldLoss(), points[best].heldLoss()), cmp.Compare(p.PolishedCost, points[best].PolishedCost)) < 0 {
			best = i
		}
	}
	return best
}

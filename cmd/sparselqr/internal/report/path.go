package report

import (
	"cmp"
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
	of := newSubject(request.Problem, request.Plant, request.Term, prepare(new(lqr.System), request.Problem))
	describe := func(r *solvers.Result) *Design {
		d := Describe(r, request.Term)
		d.setSubject(of)
		d.Sampled = request.Sampled
		return d
	}
	out.Names, out.Points = of.names, make([]*Design, len(points))
	parallel.Each(len(points), func(i int) { out.Points[i] = describe(points[i]) })
	if request.MaxLoss != nil {
		out.maxLoss = *request.MaxLoss
	}
	if out.chosen = sparsest(out.Points, out.maxLoss); out.chosen >= 0 {
		chosen := *points[out.chosen]
		if chosen.Design = chosen.Polished.Design; chosen.Status == solvers.Converged {
			chosen.Status = chosen.Polished.Status
		}
		out.Chosen = describe(&chosen)
		out.Chosen.MaxLoss, out.Chosen.Names = new(Number(out.maxLoss)), of.names
		out.Chosen.Warnings = slices.Concat(request.Warnings, chosen.Warnings) // --out saves it alone
	}
	return out
}

// sparsest returns the index of the smallest point whose polished loss is at most
// maxLoss, and of the cheapest among equals. It is −1 if there is none.
func sparsest(points []*Design, maxLoss float64) int {
	best := -1
	for i, p := range points {
		if !(float64(p.PolishedLoss) <= max(maxLoss, lossRoundOff)) {
			continue
		}
		if best < 0 || cmp.Or(cmp.Compare(p.size(), points[best].size()), cmp.Compare(p.PolishedCost, points[best].PolishedCost)) < 0 {
			best = i
		}
	}
	return best
}

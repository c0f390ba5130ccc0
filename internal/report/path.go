package report

import (
	"slices"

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
	// Warnings are those about the input. Each point has its own.
	Warnings Warnings `json:"warnings,omitempty"`

	term   *sparsity.Term
	chosen int // the index of Chosen among the points, or −1
}

// DescribePath reports the points of a path, with the doubts about its input. It
// chooses the sparsest within maxLoss percent, and none if that is NaN.
func DescribePath(points []*solvers.Result, term *sparsity.Term, maxLoss float64, doubts []string) *Path {
	out := &Path{Warnings: doubts, term: term, chosen: -1}
	for _, p := range points {
		out.Points = append(out.Points, Describe(p, term))
	}
	if best := solvers.Sparsest(points, maxLoss, term.ByBlocks()); best != nil {
		chosen := *best
		if chosen.Design = best.Polished.Design; best.Status == solvers.Converged {
			chosen.Status = best.Polished.Status
		}
		out.Chosen, out.chosen = Describe(&chosen, term), slices.Index(points, best)
		out.Chosen.Warnings = slices.Concat(doubts, chosen.Warnings) // --out saves it alone
	}
	return out
}

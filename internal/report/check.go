package report

import (
	"fmt"
	"math"

	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// yardstick is the goal behind the objective and residual of a checked gain.
// Unlike a solver's gain, that one may have been made for any other.
type yardstick struct {
	Penalty sparsity.PenaltyName `json:"penalty,omitempty" file:"-"`
	Ball    sparsity.BallName    `json:"ball,omitempty" file:"-"`
	// Assumed is set where no γ or budget was given. The text then leaves the
	// objective and residual out, and JSON has them for the default γ.
	Assumed       bool   `json:"goal_assumed" file:"-"`
	JudgedAgainst string `json:"judged_against" file:"-"`
}

// DescribeChecked reports a gain from any source, judged against a term. Assumed
// says that the term's level is a default, and files names those of its weights and mask, in words.
func DescribeChecked(assessed *solvers.Design, term *sparsity.Term, assumed bool, files []string) *Design {
	d, goal := describe(assessed, term, term.Level()), term.Goal()
	d.yardstick = &yardstick{goal.Penalty, goal.Ball, assumed, goalInWords(term, assumed, files)}
	if math.IsNaN(assessed.LQRCost) {
		d.Warnings = append(d.Warnings, "the problem has no LQR solution to compare with; solve says why")
	}
	switch used := term.Value(assessed.K); {
	case math.IsInf(used, 1):
		d.Warnings = append(d.Warnings, "the gain uses forbidden entries")
	case !term.Admits(assessed.K):
		d.Warnings = append(d.Warnings, fmt.Sprintf("the gain is over the budget, with %.6g against %g", used, term.Level()))
	}
	return d
}

// Level words a term's γ or budget, as in "gamma 2" or "the budget 40".
func Level(term *sparsity.Term) string {
	if term.Is(sparsity.AnyBall) {
		return fmt.Sprintf("the budget %g", term.Level())
	}
	return fmt.Sprintf("gamma %g", term.Level())
}

func goalInWords(term *sparsity.Term, assumed bool, files []string) string {
	goal, words := term.Goal(), fmt.Sprintf("%s with %s", term, Level(term))
	if assumed {
		words += " (the default, since none was given)"
	}
	if goal.FreeDiagonal {
		words += ", a free diagonal"
	}
	for _, file := range files {
		words += ", " + file
	}
	if goal.Reweights != 0 {
		words += ", before any reweighting"
	}
	return words
}

// Instability says why the design is not stable. It is nil for one that is. Held says
// that a continuous plant was sampled, so that the period may be at fault.
func (d *Design) Instability(held bool) error {
	abscissa := float64(d.Abscissa)
	switch {
	case d.Stable:
		return nil
	case d.Unproved:
		return fmt.Errorf("not stable: cannot be proved. The computed poles lie %s (%s), but round-off could hide one on it or beyond; "+
			"rescale the states, or design a gain with more margin with solve", d.kind.Region().Inside, d.kind.Extent(abscissa))
	case held:
		return fmt.Errorf("the gain is unstable when run every %g s: a pole has %s by more than round-off; "+
			"try a shorter period, or design a gain for this one with solve --sample %[1]g", d.kind.Dt, d.kind.Fault(abscissa))
	default:
		return fmt.Errorf("the gain is unstable: a pole has %s by more than round-off; "+
			"check that it is for %s, or design one with solve", d.kind.Fault(abscissa), d.kind.Law())
	}
}

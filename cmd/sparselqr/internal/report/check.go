package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// checkedGoal is the goal behind the objective and residual of a checked gain.
// Unlike a solver's gain, that one may have been made for any other.
type checkedGoal struct {
	Penalty sparsity.PenaltyName `json:"penalty,omitempty" file:"-"`
	Ball    sparsity.BallName    `json:"ball,omitempty" file:"-"`
	// Assumed is set where no γ or budget was given. The text then leaves the
	// objective and residual out, and JSON has them for the default γ.
	Assumed       bool   `json:"goal_assumed" file:"-"`
	JudgedAgainst string `json:"judged_against" file:"-"`
}

// DescribeChecked reports a gain from any source, judged against a term. Assumed
// says that the term's level is a default, and files names those of its weights and mask, in words.
func DescribeChecked(assessed *solvers.Result, term *sparsity.Term, assumed bool, files []string) *Design {
	d, goal := describe(assessed, term, term.Level()), term.Goal()
	d.checkedGoal = &checkedGoal{goal.Penalty, goal.Ball, assumed, goalInWords(term, assumed, files)}
	if math.IsNaN(assessed.LQRCost) {
		d.Warnings = append(d.Warnings, "the problem has no LQR solution to compare with; solve says why")
	}
	k := d.k
	switch used := term.Value(k); {
	case math.IsInf(used, 1):
		d.Warnings = append(d.Warnings, "the gain uses forbidden entries")
	case d.isSchedule() && !term.Is(sparsity.CountingBall): // a pattern has no norm
	case !term.Admits(k):
		d.Warnings = append(d.Warnings, fmt.Sprintf("the gain is over the budget, with %.6g against %g", used, term.Level()))
	}
	return d
}

// polishedVerdict is what check adds on the second gain of a design that holds two.
type polishedVerdict struct {
	PolishedStable   bool    `json:"polished_stable" file:"-"`
	PolishedUnproved bool    `json:"polished_unproved,omitempty" file:"-"`
	PolishedAbscissa Number  `json:"polished_abscissa"`
	PolishedRadius   *Number `json:"polished_spectral_radius,omitempty"`
}

// AddPolished adds polished_K to a checked design, once that has been checked on the same plant.
func (d *Design) AddPolished(second *Design) {
	d.second, d.polished = second, &polished{
		PolishedCost: second.Cost, PolishedLoss: second.Loss, PolishedDamping: second.Damping, PolishedK: second.K, k: second.k, abscissa: second.Abscissa,
	}
	if d.onFamily != nil {
		d.PolishedWorstLoss = &second.WorstLoss
		for i, own := range d.Plants {
			own.AddPolished(second.Plants[i])
		}
	}
	d.polishedVerdict = &polishedVerdict{second.Stable, second.Unproved, second.Abscissa, second.Radius}
	for _, warning := range second.Warnings {
		if !slices.Contains(d.Warnings, warning) {
			d.Warnings = append(d.Warnings, "polished_K: "+warning)
		}
	}
}

// unstableGain returns the first of the design's gains that is not proved stable, or nil.
// Its name is "" unless check has judged two.
func (d *Design) unstableGain() (gain *Design, name string) {
	switch {
	case !d.Stable && d.second == nil:
		return d, ""
	case !d.Stable:
		return d, "K"
	case d.second != nil && !d.second.Stable:
		return d.second, "polished_K"
	}
	return nil, ""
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

// Instability says why a gain of the design is not stable. It is nil if all are.
func (d *Design) Instability() error {
	gain, name := d.unstableGain()
	switch {
	case gain == nil:
		return nil
	case name != "":
		return fmt.Errorf("the design holds two gains, and %s fails: %w", name, gain.instability())
	}
	return gain.instability()
}

func (d *Design) instability() error {
	if d.onFamily != nil {
		unstable := slices.DeleteFunc(slices.Clone(d.Plants), func(own *Design) bool { return own.Stable })
		first := *unstable[0]
		first.Sampled = d.Sampled
		return fmt.Errorf("on %d of the %d plants, first%s, %w", len(unstable), len(d.Plants), first.at(), first.instability())
	}
	switch abscissa := float64(d.Abscissa); {
	case d.Unproved:
		return fmt.Errorf("not stable: cannot be proved. The computed poles lie %s (%s), but round-off could hide one on it or beyond; "+
			"rescale the states, or design a gain with more margin with solve", d.kind.Region().Inside, d.kind.Extent(abscissa))
	case d.isDelayed():
		return fmt.Errorf("the gain is unstable with that delay: a pole has %s by more than round-off; design one with solve and the same delay", d.kind.Fault(abscissa))
	case d.Sampled:
		return fmt.Errorf("the gain is unstable when run every %g s: a pole has %s by more than round-off; "+
			"try a shorter period, or design a gain for this one with solve --sample %[1]g", d.kind.Dt, d.kind.Fault(abscissa))
	default:
		return fmt.Errorf("the gain is unstable: a pole has %s by more than round-off; "+
			"check that it is for %s, or design one with solve", d.kind.Fault(abscissa), d.kind.Law())
	}
}

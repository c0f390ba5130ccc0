package main

import (
	"math"

	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// searchFlags steer the method prune.
type searchFlags struct {
	MaxLoss       *float64 `group:"Sparsity" placeholder:"PERCENT" help:"Give the sparsest gain whose cost is at most this far above LQR's: by nonzeros, or by what --count names. On a path, choose that point, polished."`
	Effort        *float64 `group:"Solver" placeholder:"1" help:"For prune: multiplies the work of the search."`
	NoEnumeration bool     `group:"Solver" help:"For prune: keep to the search, even where all patterns could be tried."`
}

func (f *searchFlags) checkSearch() error {
	if f.MaxLoss != nil && !(*f.MaxLoss >= 0) {
		return usagef("--max-loss is %g; give a percentage that is not negative", *f.MaxLoss)
	}
	_, err := positive("--effort", f.Effort)
	return err
}

func (f *searchFlags) prune() solvers.Prune {
	return solvers.Prune{Effort: valueOr(f.Effort, 0), NoEnumeration: f.NoEnumeration}
}

// steer gives the flags to prune, if that is the method or the default for the term.
func (f *searchFlags) steer(a *app, method solvers.Method, term *sparsity.Term) solvers.Method {
	if _, isPrune := method.(solvers.Prune); isPrune || method == nil && term.Is(sparsity.CountingBall) {
		return f.prune()
	}
	if f.Effort != nil || f.NoEnumeration {
		a.warnOfInput("--effort and --no-enumeration apply only to the method prune, with a budget on a count, and are ignored")
	}
	return method
}

// leaveBudgetOpen sets the flags for a search that finds the budget itself, and refuses
// those that contradict it. The messages name the search, and what to do instead.
func (c *solveCommand) leaveBudgetOpen(search, instead string) error {
	switch ball := sparsity.BallName(valueOr(c.Ball, "")); {
	case c.Penalty != nil || c.Gamma != nil || c.Reweights != nil:
		return usagef("%s counts, and takes no penalty; leave out --penalty, --gamma and --reweights, or %s --gammas LO:HI:COUNT", search, instead)
	case c.Budget != nil:
		return usagef("%s finds the budget itself; leave out either that or --budget", search)
	case ball == sparsity.L1Ball || ball == sparsity.BlockBall:
		return usagef("%s needs something to count, and --ball %s is a norm; give --count entries, links, sensors or actuators, or %s --budgets FROM:TO:STEP", search, ball, instead)
	case c.Method != nil && *c.Method != c.prune().Name():
		return usagef("%s is a search by prune; leave out --method %s, or %s --gammas or --budgets", search, *c.Method, instead)
	}
	c.Budget = new(0.0)
	return nil
}

// limit returns --max-loss for the library, which takes no infinity.
func (f *searchFlags) limit() float64 { return min(*f.MaxLoss, math.MaxFloat64) }

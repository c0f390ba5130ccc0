package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// goalFlags describe the sparsity wanted.
type goalFlags struct {
	Penalty      *string  `group:"Sparsity" placeholder:"l1" enum:"l1,block,weighted-l1,weighted-block,card,block-card,log,block-log" help:"One of ${enum}."`
	Gamma        *float64 `group:"Sparsity" placeholder:"1" help:"The weight of the penalty."`
	Reweights    *int     `group:"Sparsity" placeholder:"5" help:"The most solves of a weighted penalty; 0 reweights at every iteration."`
	Count        *string  `group:"Sparsity" placeholder:"entries" enum:"entries,links,sensors,actuators" help:"What --budget or --max-loss counts: one of ${enum}. Links are between agents, whose own states are free."`
	Ball         *string  `group:"Sparsity" placeholder:"l0" enum:"l0,block-l0,sensors,actuators,l1,block" help:"What a budget limits, as --count does or by a norm: one of ${enum}."`
	Budget       *float64 `group:"Sparsity" placeholder:"S" help:"A budget, in place of a penalty."`
	Blocks       string   `group:"Sparsity" placeholder:"2x3" help:"Each agent's inputs by states, as 2x3, or 2,1x3,4 for unequal agents. A size may be 0."`
	FreeDiagonal bool     `group:"Sparsity" help:"An agent's own states cost nothing."`
	Weights      string   `group:"Sparsity" placeholder:"FILE" help:"A weight for each entry, block, sensor or actuator: 0 is free, Inf is forbidden."`
	Mask         string   `group:"Sparsity" placeholder:"FILE" help:"For each entry, block, sensor or actuator: 1 or true is allowed, 0 or false is forbidden."`

	weights, mask plants.WeightsFile // read once, for any number of plants
}

// AfterApply is called by kong, for every command that has these flags. It turns
// --count into the flags that it stands for.
func (f *goalFlags) AfterApply() error {
	if f.Count == nil {
		return nil
	}
	goal := sparsity.Count(*f.Count).Goal(0)
	if f.Ball != nil && *f.Ball != string(goal.Ball) {
		return fmt.Errorf("--count %s means --ball %s, and so contradicts --ball %s; give only one of them", *f.Count, goal.Ball, *f.Ball)
	}
	f.Ball, f.FreeDiagonal = new(string(goal.Ball)), f.FreeDiagonal || goal.FreeDiagonal
	return nil
}

// readFiles reads the weights and the mask, as [goalFlags.term] needs, and returns any warning.
func (f *goalFlags) readFiles(a *app) (warnings []string, err error) {
	if f.Weights != "" {
		f.weights, err = await(a.ctx, plants.OpenWeights, f.Weights)
	}
	if f.Mask != "" && err == nil {
		f.mask, err = await(a.ctx, plants.OpenMask, f.Mask)
	}
	if f.weights.LooksLikeMask() {
		warnings = append(warnings, fmt.Sprintf("the weights in %s are all 0 or 1, and a weight of 0 makes an entry free, not forbidden; "+
			"if 1 means allowed and 0 forbidden, give the file as --mask", f.Weights))
	}
	return warnings, err
}

// filesInWords names the files of the weights and the mask.
func (f *goalFlags) filesInWords() (words []string) {
	if f.Weights != "" {
		words = append(words, "the weights in "+f.Weights)
	}
	if f.Mask != "" {
		words = append(words, "the mask in "+f.Mask)
	}
	return words
}

// goal returns the complete goal of [goalFlags.term].
func (f *goalFlags) goal(p *lqr.Problem, names plants.Names, method string) (sparsity.Goal, error) {
	term, err := f.term(p, names, method)
	if err != nil {
		return sparsity.Goal{}, err
	}
	return term.Goal(), nil
}

// term applies the goal to a plant's gains, for a method, which may be "".
func (f *goalFlags) term(p *lqr.Problem, names plants.Names, method string) (*sparsity.Term, error) {
	return f.termOn(subject{problem: p, report: &plants.Report{Names: names}}, method)
}

// termOn is [goalFlags.term] for any subject.
func (f *goalFlags) termOn(of subject, method string) (_ *sparsity.Term, err error) {
	p, names := of.problem, of.givenNames()
	var goal sparsity.Goal
	goal.FreeDiagonal = f.FreeDiagonal
	penalised := f.Penalty != nil || f.Gamma != nil
	switch budgeted := f.Ball != nil || f.Budget != nil; {
	case f.Count != nil && penalised:
		return nil, usagef("--count says what --budget or --max-loss counts, and takes no penalty; leave out either it or --penalty and --gamma")
	case f.Count != nil && f.Budget == nil:
		return nil, usagef("--count needs a limit; give --budget, the number of %s allowed, or in solve and path --max-loss", *f.Count)
	case budgeted && penalised:
		return nil, errors.New("a penalty and a budget cannot both apply; give --penalty and --gamma, or --ball and --budget")
	case f.Budget == nil && (budgeted || !penalised && needsBudget(method)):
		return nil, usagef("%s needs a budget; give --budget, such as the number of nonzeros allowed", cmp.Or(method, "--ball"))
	case budgeted:
		goal.Ball, goal.Budget = sparsity.BallName(valueOr(f.Ball, "l0")), *f.Budget
	default:
		goal.Penalty, goal.Gamma = sparsity.PenaltyName(valueOr(f.Penalty, "l1")), valueOr(f.Gamma, 1)
	}
	if f.Reweights != nil {
		if *f.Reweights < 0 {
			return nil, usagef("--reweights is %d; give a count, or 0 to reweight at every iteration", *f.Reweights)
		}
		goal.Reweights = cmp.Or(*f.Reweights, sparsity.EveryIteration)
	}
	if f.Blocks != "" && !of.changed {
		if goal.Blocks, err = parseBlocks(f.Blocks, p); err != nil {
			return nil, err
		}
	}
	if f.Weights != "" {
		if goal.Weights, err = f.weights.For(p, names); err != nil {
			return nil, err
		}
		goal.Weights = of.order().ToSolver(goal.Weights)
	}
	term, err := solvers.TermFor(p, goal)
	if err != nil || f.Mask == "" {
		return term, err
	}
	mask, err := f.mask.For(p, names)
	if err != nil {
		return nil, err
	}
	return term.Masked(of.order().ToSolver(mask))
}

func parseBlocks(text string, p *lqr.Problem) (sparsity.Blocks, error) {
	left, right, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(text), "×", "x"), "x")
	var sizes [2][]int
	for i, list := range []string{left, right} {
		for field := range strings.SplitSeq(list, ",") {
			size, err := strconv.Atoi(strings.TrimSpace(field))
			if err != nil {
				return sparsity.Blocks{}, usagef("--blocks %q is not inputs by states; write 2x3, or 2,1x3,4 for unequal agents", text)
			}
			sizes[i] = append(sizes[i], size)
		}
	}
	m, n := p.Dims()
	if len(sizes[0]) == 1 && len(sizes[1]) == 1 {
		return sparsity.Uniform(m, n, sizes[0][0], sizes[1][0])
	}
	for i, total := range []int{m, n} { // one size beside a list repeats
		if size := sizes[i][0]; len(sizes[i]) == 1 && size > 0 && total%size == 0 {
			sizes[i] = slices.Repeat(sizes[i], total/size)
		}
	}
	return sparsity.Blocks{Rows: sizes[0], Cols: sizes[1]}, nil
}

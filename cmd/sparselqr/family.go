package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/augment"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

// familyFlags say which plants one design is for: those of a list, and each under its delays.
type familyFlags struct {
	Common    bool `group:"Several plants" help:"One gain for all the plants of a list."`
	Schedule  bool `group:"Several plants" help:"One zero pattern for all, and a gain on it for each."`
	WorstCase bool `group:"Several plants" help:"With either, or with several delays: minimise the largest loss, or hold it to --max-loss, in place of the mean."`
	changeFlags
}

func (f *familyFlags) together() bool { return f.Common || f.Schedule }

func (f *familyFlags) checkFamily() error {
	switch {
	case f.Common && f.Schedule:
		return usagef("--common asks for one gain, and --schedule for one for each plant; give only one of them")
	case f.WorstCase && !f.together() && !f.severalDelays():
		return usagef("--worst-case is about one design for several plants; add --common or --schedule")
	case f.Schedule && f.severalDelays():
		return usagef("a schedule takes one value of --delay and of --link-delay; design it for the longest, and check it with each of the others, or use --common")
	}
	return nil
}

// limitFlags bound every closed loop.
type limitFlags struct {
	MinDamping float64 `group:"Limits" placeholder:"Z" help:"The least damping ratio of any closed-loop pole, below 1."`
	MinDecay   float64 `group:"Limits" placeholder:"RATE" help:"The least rate at which any mode decays, per second."`
	MinMargin  float64 `group:"Limits" placeholder:"ALPHA" help:"The least disk margin, up to 2. A search passes over gains that miss it, but does not tune for it."`
}

func (f *limitFlags) limits() solvers.Limits {
	return solvers.Limits{MinDamping: f.MinDamping, MinDecay: f.MinDecay, MinMargin: f.MinMargin}
}

func (f *limitFlags) checkLimits() error {
	const largestMargin = 2
	switch {
	case !(f.MinDamping >= 0 && f.MinDamping < 1):
		return usagef("--min-damping is %g; give a ratio from 0 to below 1, such as 0.05 for 5%%", f.MinDamping)
	case !(f.MinDecay >= 0 && f.MinDecay <= math.MaxFloat64):
		return usagef("--min-decay is %g; give a positive rate, which keeps every pole to the left of its negative", f.MinDecay)
	case !(f.MinMargin >= 0 && f.MinMargin <= largestMargin):
		return usagef("--min-margin is %g; give a disk margin from 0 to 2, such as 0.67 for a factor of 2 in gain and 37 degrees", f.MinMargin)
	}
	return nil
}

// subject is what one design is for: a plant, or a family.
type subject struct {
	// For a family, problem has the size and the agents of the gain, and report the names that the plants share.
	problem *lqr.Problem
	report  *plants.Report
	family  *report.Family // nil for a plant by itself, unless it is changed

	changed bool // by delays or integrals. The problem then has the agents of --blocks.
	given   bool // the plant itself names the gain's columns
}

func alone(at listed) subject { return subject{problem: at.problem, report: &at.report} }

// one returns the subject for a plant by itself. Blocks is the text of --blocks.
func (f *familyFlags) one(a *app, at listed, blocks string) (subject, error) {
	return f.apply(a, alone(at), []listed{at}, blocks)
}

// all is [familyFlags.one] for the plants of a list.
func (f *familyFlags) all(a *app, list []listed, blocks string) (subject, error) {
	of, err := f.join(list, blocks != "")
	if err != nil {
		return subject{}, err
	}
	return f.apply(a, of, list, blocks)
}

// order converts between the user's gains and the solvers'.
func (s subject) order() augment.Order {
	if s.family == nil {
		return nil
	}
	return s.family.Order
}

// givenNames returns the names by which to match a file, which are not those made up to stand beside an integral's.
func (s subject) givenNames() plants.Names {
	names := s.report.Names
	if s.changed && !s.given {
		names.States, names.Outputs = nil, nil
	}
	return names
}

// setOn tells a design what it is for. The system of a plant by itself may be given.
func (s subject) setOn(d *report.Design, system *lqr.System) {
	if s.family != nil {
		d.SetFamily(s.family, s.report)
	} else {
		d.SetPlant(s.problem, s.report, system)
	}
}

// join makes a family of a list, unless its plants cannot share a design. If ownAgents is
// set, the goal says what the agents are, so the plants need not agree on them.
func (f *familyFlags) join(list []listed, ownAgents bool) (subject, error) {
	family := &report.Family{Family: solvers.Family{Schedule: f.Schedule, WorstCase: f.WorstCase}}
	first, withAgents, uses := list[0], list[0], map[string]int{}
	for _, at := range list {
		uses[at.Name()]++
	}
	for _, at := range list {
		m, n := first.problem.Dims()
		if rows, cols := at.problem.Dims(); rows != m || cols != n {
			return subject{}, fmt.Errorf("the gain would be %d×%d for %s, but %d×%d for %s; plants that share a design need the same inputs, and the same states or outputs",
				m, n, first.Place, rows, cols, at.Place)
		}
		switch p, q := at.problem, withAgents.problem; {
		case q.InputBlocks == nil && p.InputBlocks != nil:
			withAgents = at
		case !ownAgents && p.InputBlocks != nil && (!slices.Equal(p.InputBlocks, q.InputBlocks) || !slices.Equal(p.StateBlocks, q.StateBlocks)):
			return subject{}, fmt.Errorf("%s and %s have different agents; give the blocks for all with --blocks", withAgents.Place, at.Place)
		}
		name := at.Name()
		if at.report.ID = at.Key(); uses[name] > 1 {
			name = at.String()
		}
		family.Plants, family.Reports = append(family.Plants, solvers.Plant{Problem: at.problem, Name: name}), append(family.Reports, at.report)
	}
	shared := sharedReport(list)
	err := shareNames(&shared.Names, list)
	return subject{problem: withAgents.problem, report: &shared, family: family}, err
}

// sharedReport is the first plant's, but counts as used what it passed over and another
// plant used, such as an InputDelay that is zero only there.
func sharedReport(list []listed) plants.Report {
	shared := list[0].report
	shared.Used, shared.Ignored = slices.Clone(shared.Used), slices.Clone(shared.Ignored)
	for _, at := range list {
		for _, use := range at.report.Used {
			if i := slices.Index(shared.Ignored, use.From); i >= 0 {
				shared.Used, shared.Ignored = append(shared.Used, use), slices.Delete(shared.Ignored, i, i+1)
			}
		}
	}
	return shared
}

// shareNames sets each list of names to the one that the plants give. Plants that give
// none are passed over. Under output feedback the states may differ, and then have no names.
func shareNames(shared *plants.Names, list []listed) error {
	for _, kind := range []struct {
		unit string
		of   func(*plants.Names) *[]string
	}{
		{"state", func(n *plants.Names) *[]string { return &n.States }},
		{"input", func(n *plants.Names) *[]string { return &n.Inputs }},
		{"output", func(n *plants.Names) *[]string { return &n.Outputs }},
		{"agent", func(n *plants.Names) *[]string { return &n.Agents }},
	} {
		named := slices.IndexFunc(list, func(at listed) bool { return *kind.of(&at.report.Names) != nil })
		if named < 0 {
			continue
		}
		names, mayDiffer := *kind.of(&list[named].report.Names), kind.unit == "state" && list[0].problem.C != nil
		*kind.of(shared) = names
		for _, at := range list {
			own := *kind.of(&at.report.Names)
			switch {
			case mayDiffer && !slices.Equal(own, names):
				*kind.of(shared) = nil
			case own != nil && !slices.Equal(own, names):
				i := 0
				for i < min(len(own), len(names)) && own[i] == names[i] {
					i++
				}
				return fmt.Errorf("%s %d is %s at %s, but %s at %s; put the %[1]ss of all plants in one order, with the same names, or go by position with --ignore %[1]s_names",
					kind.unit, i+1, nameAt(names, i), list[named].Place, nameAt(own, i), at.Place)
			}
		}
	}
	return nil
}

func nameAt(names []string, i int) string {
	if i >= len(names) {
		return "missing"
	}
	return fmt.Sprintf("%.60q", names[i])
}

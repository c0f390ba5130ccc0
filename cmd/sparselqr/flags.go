package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// plantFlags name a plant and say how to read it.
type plantFlags struct {
	Plant string `arg:"" help:"A file (.mat, .npz, .json or a .m script), a folder of CSV files, or a built-in name such as multiagent or springs:50."`
	variableFlags
}

// variableFlags say how to take a file's variables.
type variableFlags struct {
	Var    map[string]string `mapsep:"none" placeholder:"NAME=VALUE" group:"Plant" help:"Take a matrix from another variable (A=a_mat), or set it (R=1)."`
	Ignore []string          `placeholder:"NAME" group:"Plant" help:"Pass over a variable, such as Ts, E or N."`

	Sample         *period `placeholder:"H" group:"Plant" help:"Sample a continuous plant and its cost, with the input held for H seconds."`
	OutputFeedback bool    `group:"Plant" help:"Feed back the plant's outputs, u = −KCx. Otherwise C is ignored."`
}

// period is a sampling period. Zero is refused, since the library would take it for none.
type period float64

// Validate is called by kong.
func (h *period) Validate() error {
	if h != nil && (!(*h > 0) || math.IsInf(float64(*h), 1)) {
		return fmt.Errorf("the period is %g; give a positive number of seconds, or leave it out", *h)
	}
	return nil
}

func (f *variableFlags) options() plants.Options {
	return plants.Options{Vars: f.Var, Ignore: f.Ignore, OutputFeedback: f.OutputFeedback, Sample: float64(valueOr(f.Sample, 0))}
}

func (f *plantFlags) read(a *app) (*lqr.Problem, *plants.Report, error) {
	p, report, err := plants.ReadContext(a.ctx, f.Plant, f.options())
	a.doubt(report.Warnings...)
	return p, &report, err
}

// goalFlags describe the sparsity wanted.
type goalFlags struct {
	Penalty      *string  `group:"Sparsity" placeholder:"l1" enum:"l1,block,weighted-l1,weighted-block,card,block-card,log,block-log" help:"One of ${enum}."`
	Gamma        *float64 `group:"Sparsity" placeholder:"1" help:"The weight of the penalty."`
	Reweights    *int     `group:"Sparsity" placeholder:"5" help:"The most solves of a weighted penalty; 0 reweights at every iteration."`
	Ball         *string  `group:"Sparsity" placeholder:"l0" enum:"l0,block-l0,sensors,actuators,l1,block" help:"What a budget limits, or a search counts: one of ${enum}."`
	Budget       *float64 `group:"Sparsity" placeholder:"S" help:"A budget, in place of a penalty."`
	Blocks       string   `group:"Sparsity" placeholder:"2x3" help:"Each agent's inputs by states, as 2x3, or 2,1x3,4 for unequal agents. A size may be 0."`
	FreeDiagonal bool     `group:"Sparsity" help:"An agent's own states cost nothing."`
	Weights      string   `group:"Sparsity" placeholder:"FILE" help:"A weight for each entry, block, sensor or actuator: 0 is free, Inf is forbidden."`

	openWeights func() (plants.WeightsFile, error) // once, for any number of plants
}

// AfterApply is called by kong, for every command that has these flags.
func (f *goalFlags) AfterApply(a *app) error { //nolint:unparam // kong sets the signature
	f.openWeights = sync.OnceValues(func() (plants.WeightsFile, error) {
		if f.Weights == "" {
			return plants.WeightsFile{}, nil
		}
		return await(a.ctx, plants.OpenWeights, f.Weights)
	})
	return nil
}

func valueOr[T any](given *T, byDefault T) T {
	if given == nil {
		return byDefault
	}
	return *given
}

// goal returns the complete goal of [goalFlags.term].
func (f *goalFlags) goal(p *lqr.Problem, names plants.Names, method string) (sparsity.Goal, error) {
	term, err := f.term(p, names, method)
	if err != nil {
		return sparsity.Goal{}, err
	}
	return term.Goal(), nil
}

// term lays the goal over a plant's gains, for a method, which may be "".
func (f *goalFlags) term(p *lqr.Problem, names plants.Names, method string) (_ *sparsity.Term, err error) {
	var goal sparsity.Goal
	goal.FreeDiagonal = f.FreeDiagonal
	penalised := f.Penalty != nil || f.Gamma != nil
	switch budgeted := f.Ball != nil || f.Budget != nil; {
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
	if f.Blocks != "" {
		if goal.Blocks, err = parseBlocks(f.Blocks, p); err != nil {
			return nil, err
		}
	}
	if f.Weights != "" {
		weights, err := f.openWeights()
		if err != nil {
			return nil, err
		}
		if goal.Weights, err = weights.For(p, names); err != nil {
			return nil, err
		}
	}
	return solvers.TermFor(p, goal)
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

// positive returns a flag's value, or the zero that the library takes for its default.
func positive[T int | float64](flag string, given *T) (T, error) {
	if given == nil || *given > 0 {
		return valueOr(given, 0), nil
	}
	return 0, fmt.Errorf("%s is %v; give a positive number, or leave it out", flag, *given)
}

// outputFlags name the files to write.
type outputFlags struct {
	Out  string `group:"Output" placeholder:"FILE" help:"Write the result as .json, .mat, .npz or .csv, or the controller as a C header, .h."`
	Plot string `group:"Output" placeholder:"FILE" help:"Draw it as .png, .svg or .pdf."`
	reportFlag
	headerFlags
}

type reportFlag struct {
	Report string `group:"Output" placeholder:"FILE.html" help:"Explain it on one page, with the modes and time responses beside LQR's."`
}

// check finds out before the work whether the files can be written.
func (f *outputFlags) check(inputs ...string) error {
	if err := f.checkOut(inputFiles(inputs)); err != nil {
		return err
	}
	if f.Report != "" {
		if err := report.CheckPage(f.Report, inputFiles(inputs)...); err != nil {
			return err
		}
	}
	return checkPlot(f.Plot, inputs...)
}

// refuseList refuses files for a list of plants.
func (f *outputFlags) refuseList() error {
	if f.Out != "" || f.Plot != "" || f.Report != "" {
		return usagef("--out and --plot take one plant, as does --report; for several, redirect standard output")
	}
	return nil
}

func checkPlot(path string, inputs ...string) error {
	if path == "" {
		return nil
	}
	return plots.Check(path, inputFiles(inputs)...)
}

// inputFiles drops empty names, and the variable of "file.mat:K".
func inputFiles(names []string) (files []string) {
	for _, name := range names {
		if _, err := os.Stat(name); err != nil {
			name = name[:max(strings.LastIndex(name, ":"), 0)]
		}
		if name != "" {
			files = append(files, name)
		}
	}
	return files
}

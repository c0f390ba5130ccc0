package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
)

type pathCommand struct {
	Gammas  string   `xor:"levels" required:"" placeholder:"LO:HI:COUNT" help:"Values of gamma, log-spaced."`
	Budgets string   `xor:"levels" required:"" placeholder:"FROM:TO:STEP" help:"Budgets, best from large to small."`
	MaxLoss *float64 `placeholder:"PERCENT" help:"Choose the sparsest gain whose polished cost is at most this far above LQR's."`
	solveCommand
}

func (*pathCommand) Help() string {
	return example("path springs:50 --penalty weighted-l1 --gammas 1e-4:0.1:50 --max-loss 3 --plot path.png", "path multiagent --budgets 140:20:10")
}

// curve is a path as the command prints it.
type curve struct {
	Points []*design `json:"points"`
	// Chosen is for --max-loss. Its K is the polished gain, which meets the loss,
	// and its objective and residual are those of polishing.
	Chosen *design        `json:"chosen,omitempty"`
	Plant  *plants.Report `json:"plant"`
	// Warnings are those about the input. Each point has its own.
	Warnings report.Warnings `json:"warnings,omitempty"`

	level   string // "gamma" or "budget"
	byLinks bool
	chosen  int
}

func (c *pathCommand) Run(a *app) error {
	levels, err := c.levels(a)
	if err != nil {
		return err
	}
	if c.MaxLoss != nil && !(*c.MaxLoss >= 0) {
		return usagef("--max-loss is %g; give a percentage that is not negative", *c.MaxLoss)
	}
	t, err := c.task(a)
	if err != nil {
		return err
	}
	bar := a.progress("path")
	t.settings.Progress = func(p solvers.Progress) { bar.count(p.Point, len(levels)) }
	points, errPath := solvers.Path(a.ctx, t.problem, t.method, t.settings, levels)
	bar.finish()
	if len(points) == 0 {
		return errPath
	}

	out := c.curve(points, t, a.doubts)
	errFiles := c.write(out) // first, as in deliver
	stopped := a.warnAboutPath(points)
	if err := cmp.Or(errFiles, errPath, a.show(out)); err != nil {
		return err
	}
	switch {
	case stopped:
		return errStopped
	case c.MaxLoss != nil && out.Chosen == nil:
		return fmt.Errorf("no point is within %s%% of the LQR cost; raise --max-loss, or start at a smaller gamma or a larger budget",
			strconv.FormatFloat(*c.MaxLoss, 'f', -1, 64))
	}
	return nil
}

func (c *pathCommand) curve(points []*solvers.Result, t *task, doubts []string) *curve {
	goal := t.settings.Goal
	out := &curve{Plant: t.report, Warnings: doubts, level: "gamma", chosen: -1, byLinks: strings.Contains(string(goal.Penalty)+string(goal.Ball), "block")}
	if c.Budgets != "" {
		out.level = "budget"
	}
	for _, p := range points {
		out.Points = append(out.Points, describeResult(p, goal))
	}
	if best := solvers.Sparsest(points, valueOr(c.MaxLoss, math.NaN()), out.byLinks); best != nil {
		chosen := *best
		if chosen.Design = best.Polished.Design; best.Status == solvers.Converged {
			chosen.Status = best.Polished.Status
		}
		out.Chosen, out.chosen = describeResult(&chosen, goal), slices.Index(points, best)
		out.Chosen.Warnings = slices.Concat(doubts, chosen.Warnings) // --out saves it alone
	}
	return out
}

// warnAboutPath reports whether any point was cut short. One that ended by its
// method's own rule on the step is not, though its status may be stalled: its
// pattern stands, and polishing converged on it. Newton has no such rule.
func (a *app) warnAboutPath(points []*solvers.Result) (stopped bool) {
	warned := 0
	for _, p := range points {
		stopped = stopped || unfinished(p.Polished) || unfinished(p) && (p.Status != solvers.Stalled || p.Method == solvers.Newton{}.Name())
		if len(p.Warnings) == 0 {
			continue
		}
		if warned++; warned <= 3 {
			a.warn(fmt.Sprintf("at %.4g: %s", p.Level, strings.Join(p.Warnings, "; ")))
		}
	}
	if warned > 3 {
		a.warn(fmt.Sprintf("%d more points have warnings; see their status, or --json", warned-3))
	}
	return stopped
}

func (d *design) level() float64 { return *cmp.Or(d.Gamma, d.Budget) }

func (c *curve) print(w io.Writer) {
	fmt.Fprintf(w, "plant: %v\n", c.Plant)
	t := table(w)
	fmt.Fprintf(t, "%s\tnonzeros\tlinks\tloss %%\tpolished loss %%\tresidual\tstatus\n", c.level)
	for i, p := range c.Points {
		links, mark := "-", ""
		if p.Links != nil {
			links = strconv.Itoa(*p.Links)
		}
		if i == c.chosen {
			mark = "  ← chosen"
		}
		fmt.Fprintf(t, "%.4g\t%d\t%s\t%s\t%s\t%.2g\t%s%s\n", p.level(), p.Nonzeros, links, percent(p.Loss, 4), percent(p.PolishedLoss, 4), p.Residual, p.Status, mark)
	}
	_ = t.Flush()
}

func (c *pathCommand) write(out *curve) error {
	var err error
	switch {
	case c.Out == "":
	case out.Chosen != nil:
		err = out.Chosen.save(c.Out)
	case c.MaxLoss == nil:
		err = out.save(c.Out)
	}
	if c.Plot == "" {
		return err
	}
	unit, points := "nonzeros", make([]plots.Point, len(out.Points))
	for i, p := range out.Points {
		if points[i] = (plots.Point{Count: p.Nonzeros, Loss: float64(p.Loss), PolishedLoss: float64(p.PolishedLoss)}); out.byLinks {
			unit, points[i].Count = "links", *p.Links
		}
	}
	return cmp.Or(err, plots.Tradeoff(c.Plot, unit, points, out.chosen))
}

// save writes a vector for each measure and, except in CSV, each point's gains.
func (c *curve) save(path string) error {
	if hasExtension(path, ".json") {
		return saveJSON(path, c)
	}
	names := []string{c.level, "nonzeros", "cost", "polished_cost", "residual", "converged"}
	columns := mat.NewDense(len(c.Points), len(names), nil)
	var entries []vars.Entry
	for i, p := range c.Points {
		converged := 0.0
		if p.Status == solvers.Converged {
			converged = 1
		}
		columns.SetRow(i, []float64{p.level(), float64(p.Nonzeros), float64(p.Cost), float64(p.PolishedCost), float64(p.Residual), converged})
		entries = append(entries, vars.Matrix(fmt.Sprint("K_", i+1), p.K.Dense), vars.Matrix(fmt.Sprint("polished_K_", i+1), p.PolishedK.Dense))
	}
	if hasExtension(path, ".csv") {
		return datafile.Write(path, vars.Matrix("path", columns))
	}
	for j, name := range names {
		entries = append(entries, vars.Vector(name, mat.Col(nil, j, columns)))
	}
	return datafile.Write(path, append(entries, vars.Scalar("lqr_cost", float64(c.Points[0].LQRCost)))...)
}

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/datafile"
	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// number is null in JSON where it is not finite.
type number float64

func (x number) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(x), 0) || math.IsNaN(float64(x)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(x))
}

// design is a gain as the commands print it. Scripts rely on these names.
type design struct {
	K         jsonmat.Matrix `json:"K"`
	Stable    bool           `json:"stable"`
	Cost      number         `json:"cost"`
	Objective number         `json:"objective"`
	LQRCost   number         `json:"lqr_cost"`
	Loss      number         `json:"loss_percent"`
	Nonzeros  int            `json:"nonzeros"`
	Links     *int           `json:"links,omitempty"`
	Blocks    *int           `json:"nonzero_blocks,omitempty"`
	Abscissa  number         `json:"abscissa"`
	Unproved  bool           `json:"unproved,omitempty"`
	Residual  number         `json:"residual"`
	Gamma     *float64       `json:"gamma,omitempty"`
	Budget    *float64       `json:"budget,omitempty"`
	*yardstick
	*effort
	*polished
	Warnings report.Warnings `json:"warnings,omitempty"`
	Plant    *plants.Report  `json:"plant,omitempty"`
	ID       json.RawMessage `json:"id,omitempty"`

	blocks sparsity.Blocks
}

type effort struct {
	Method     string         `json:"method"`
	Iterations int            `json:"iterations"`
	Solves     int            `json:"lyapunov_solves"`
	Status     solvers.Status `json:"status"`
	Seconds    float64        `json:"seconds"`
}

type polished struct {
	PolishedCost   number         `json:"polished_cost"`
	PolishedLoss   number         `json:"polished_loss_percent"`
	PolishedStatus solvers.Status `json:"polished_status"`
	PolishedK      jsonmat.Matrix `json:"polished_K"`
}

// describe takes a goal whose blocks are filled in.
func describe(d *solvers.Design, goal sparsity.Goal) *design {
	out := &design{
		K: jsonmat.Of(d.K), Stable: d.Stable, Unproved: d.Unproved, Cost: number(d.Cost), Objective: number(d.Objective), LQRCost: number(d.LQRCost),
		Loss: number(d.Loss()), Nonzeros: d.Nonzeros, Abscissa: number(d.Abscissa), Residual: number(d.Residual), blocks: goal.Blocks,
	}
	if !goal.Blocks.IsZero() {
		out.Links, out.Blocks = &d.Links, &d.Blocks
	}
	return out
}

func describeResult(r *solvers.Result, goal sparsity.Goal) *design {
	out := describe(&r.Design, goal)
	out.effort, out.Warnings = &effort{r.Method, r.Iterations, r.Solves, r.Status, r.Elapsed.Seconds()}, r.Warnings
	if goal.Ball != "" {
		out.Budget = &r.Level
	} else {
		out.Gamma = &r.Level
	}
	if p := r.Polished; p != nil {
		out.polished = &polished{number(p.Cost), number(p.Loss()), p.Status, jsonmat.Of(p.K)}
	}
	return out
}

// unfinished reports whether a solver stopped short of a solution.
func unfinished(r *solvers.Result) bool {
	return r != nil && (r.Status != solvers.Converged && r.Status != solvers.Approximate || unfinished(r.Polished))
}

func table(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

func (d *design) print(w io.Writer) {
	t := table(w)
	if d.Plant != nil {
		fmt.Fprintf(t, "plant\t%v\n", d.Plant)
	}
	if d.effort != nil {
		fmt.Fprintf(t, "method\t%s, %d iterations, %.3g s\nstatus\t%s\n", d.Method, d.Iterations, d.Seconds, d.Status)
	}
	m, n := d.K.Dense.Dims()
	switch {
	case d.Stable:
		fmt.Fprintf(t, "stable\tyes, abscissa %.4g\n", d.Abscissa)
		d.printCosts(t)
	case d.Unproved:
		fmt.Fprintf(t, "stable\tNO, it cannot be proved; the computed abscissa %.4g may be round-off\n", d.Abscissa)
	default:
		fmt.Fprintf(t, "stable\tNO, abscissa %.4g\n", d.Abscissa)
	}
	fmt.Fprintf(t, "nonzeros\t%d of %d\n", d.Nonzeros, m*n)
	if d.Links != nil {
		fmt.Fprintf(t, "links\t%d (%d of %d blocks are nonzero)\n", *d.Links, *d.Blocks, len(d.blocks.Rows)*len(d.blocks.Cols))
	}
	if d.polished != nil {
		fmt.Fprintf(t, "polished J\t%.8g, %s%% above LQR\n", d.PolishedCost, percent(d.PolishedLoss, 3))
	}
	_ = t.Flush()
	d.printGain(w)
}

func (d *design) printCosts(t io.Writer) {
	fmt.Fprintf(t, "cost J\t%.8g", d.Cost)
	if !math.IsNaN(float64(d.LQRCost)) {
		fmt.Fprintf(t, ", %s%% above LQR's %.8g", percent(d.Loss, 3), d.LQRCost)
	}
	fmt.Fprintln(t)
	if d.yardstick != nil && d.Assumed {
		fmt.Fprintln(t, "judged against\tLQR alone; --gamma or --budget adds the objective and residual")
		return
	}
	if d.yardstick != nil {
		fmt.Fprintf(t, "judged against\t%s\n", d.JudgedAgainst)
	}
	fmt.Fprintf(t, "objective F\t%.8g\nresidual\t%.3g\n", d.Objective, d.Residual)
}

// printGain prints a gain that fits a screen.
func (d *design) printGain(w io.Writer) {
	name, k := "K", d.K.Dense
	if d.polished != nil {
		name, k = "polished K", d.PolishedK.Dense
	}
	m, n := k.Dims()
	if m > 20 || n > 15 {
		fmt.Fprintf(w, "%s is %d×%d: get it with --out or --json\n", name, m, n)
		return
	}
	fmt.Fprintf(w, "%s, for u = −Kx, rounded:\n", name)
	printMatrix(w, k)
}

func hasExtension(path, extension string) bool {
	return strings.EqualFold(filepath.Ext(path), extension)
}

func saveJSON(path string, result printable) error {
	return atomicfile.Write(path, func(w io.Writer) error { return writeJSON(w, result) })
}

// best returns the polished gain, if there is one.
func (d *design) best() *mat.Dense {
	if d.polished != nil {
		return d.PolishedK.Dense
	}
	return d.K.Dense
}

func (d *design) save(path string) error {
	switch {
	case hasExtension(path, ".json"):
		return saveJSON(path, d)
	case hasExtension(path, ".csv"):
		return datafile.Write(path, vars.Matrix("K", d.best()))
	}
	entries := []vars.Entry{
		vars.Matrix("K", d.K.Dense), vars.Scalar("cost", float64(d.Cost)), vars.Scalar("objective", float64(d.Objective)),
		vars.Scalar("lqr_cost", float64(d.LQRCost)), vars.Scalar("loss_percent", float64(d.Loss)), vars.Scalar("nonzeros", d.Nonzeros),
		vars.Scalar("abscissa", float64(d.Abscissa)), vars.Scalar("residual", float64(d.Residual)),
	}
	if d.Links != nil {
		entries = append(entries, vars.Scalar("links", *d.Links))
	}
	if d.Gamma != nil {
		entries = append(entries, vars.Scalar("gamma", *d.Gamma))
	}
	if d.Budget != nil {
		entries = append(entries, vars.Scalar("budget", *d.Budget))
	}
	if d.effort != nil {
		entries = append(entries, vars.Text("method", d.Method), vars.Scalar("iterations", d.Iterations),
			vars.Text("status", string(d.Status)), vars.Scalar("seconds", d.Seconds))
	}
	if d.polished != nil {
		entries = append(entries, vars.Scalar("polished_cost", float64(d.PolishedCost)),
			vars.Text("polished_status", string(d.PolishedStatus)), vars.Matrix("polished_K", d.PolishedK.Dense))
	}
	return datafile.Write(path, entries...)
}

// deliver saves a design and then prints it. Printing can block or fail, and
// must not cost the files; a file that fails does not stop the printing.
func (a *app) deliver(d *design, p *lqr.Problem, files outputFlags) error {
	untold := d.Warnings
	d.Warnings = slices.Concat(a.doubts, untold)
	var errOut, errPlot error
	if files.Out != "" {
		errOut = d.save(files.Out)
	}
	if files.Plot != "" {
		errPlot = plotDesign(files.Plot, d, p)
	}
	a.warn(untold...)
	return cmp.Or(errOut, errPlot, a.show(d))
}

func plotDesign(path string, d *design, p *lqr.Problem) error {
	system := new(lqr.System)
	_ = system.Reset(context.Background(), p) // p has passed, or lacks only an LQR solution; Ctrl-C is no bar
	var loop lqr.Loop
	_ = loop.Close(system, d.best()) // an unstable loop has poles too
	return plots.Design(path, d.best(), d.blocks.Rows, d.blocks.Cols, loop.Poles())
}

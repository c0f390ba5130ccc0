package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/datasets"
	scoring "github.com/sparselqr/sparselqr/evaluation"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

type evalCommand struct {
	Checkpoint string `arg:"" help:"A file, or an embedded name such as general."`
	Dataset    string `arg:"" help:"Labelled plants that the network has not seen."`
	WarmStart  bool   `help:"Also run ista, or ispa for a budget, from the LQR gain and from the network's."`
	Plot       string `placeholder:"FILE" help:"Draw NMSE against Lyapunov solves and time, beside the baselines, as .png, .svg or .pdf."`
}

func (*evalCommand) Help() string { return example("eval net.json test.npz --plot eval.png") }

type score struct {
	Method   string  `json:"method"`
	NMSE     number  `json:"nmse"`
	Gap      number  `json:"objective_gap"`
	Unstable int     `json:"unstable"`
	Nonzeros float64 `json:"nonzeros"`
	Solves   float64 `json:"lyapunov_solves"`
	Seconds  float64 `json:"seconds"`
}

func scores(all ...scoring.Score) (out []score) {
	for _, s := range all {
		out = append(out, score{s.Method, number(s.NMSE), number(s.Gap), s.Unstable, s.Nonzeros, s.Solves, s.Seconds})
	}
	return out
}

type solverEffort struct {
	Iterations  float64 `json:"iterations"`
	Seconds     float64 `json:"seconds"`
	Cost        float64 `json:"cost"`
	Nonzeros    float64 `json:"nonzeros"`
	Unconverged int     `json:"unconverged"`
}

type warmStart struct {
	Method string       `json:"method"`
	Cold   solverEffort `json:"cold"`
	Warm   solverEffort `json:"warm"`
}

// evaluation has the network's own score at its top level.
type evaluation struct {
	score
	Samples     int             `json:"samples"`
	EqualSolves []score         `json:"equal_solves"`
	EqualTime   []score         `json:"equal_time"`
	References  []score         `json:"references"`
	WarmStart   *warmStart      `json:"warm_start,omitempty"`
	Warnings    report.Warnings `json:"warnings,omitempty"`

	bySolves, byTime []plots.Series
}

func (e *evaluation) Print(w io.Writer) {
	t := table(w)
	fmt.Fprintf(t, "means over %d plants\tNMSE\tobjective gap\tnonzeros\tLyapunov solves\tms\n", e.Samples)
	rows := func(note string, all ...score) {
		for _, s := range all {
			fmt.Fprintf(t, "%s%s\t%.2e\t%.2e\t%.1f\t%.1f\t%.3f", s.Method, note, s.NMSE, s.Gap, s.Nonzeros, s.Solves, 1000*s.Seconds)
			if s.Unstable > 0 {
				fmt.Fprintf(t, "  (%d unstable)", s.Unstable)
			}
			fmt.Fprintln(t)
		}
	}
	rows("", e.score)
	rows(", equal solves", e.EqualSolves...)
	rows(", equal time", e.EqualTime...)
	rows("", e.References...)
	_ = t.Flush()
	if i := slices.IndexFunc(e.EqualSolves, func(s score) bool { return s.Method == (solvers.Metric{}).Name() }); i >= 0 {
		fmt.Fprintf(w, "metric is the adaptive layer without training; at equal solves its NMSE is %.2g times the network's\n", e.EqualSolves[i].NMSE/max(e.NMSE, math.SmallestNonzeroFloat64))
	}
	if s := e.WarmStart; s != nil {
		fmt.Fprintf(w, "%s takes %.1f iterations (%.2f ms) from the LQR gain, and %.1f (%.2f ms) from the network's\n",
			s.Method, s.Cold.Iterations, 1000*s.Cold.Seconds, s.Warm.Iterations, 1000*s.Warm.Seconds)
		if s.Cold.Unconverged+s.Warm.Unconverged > 0 {
			fmt.Fprintf(w, "%d and %d of those runs did not converge\n", s.Cold.Unconverged, s.Warm.Unconverged)
		}
	}
}

func (c *evalCommand) Run(a *app) error {
	model, err := a.loadModel(c.Checkpoint)
	if err != nil && c.swapped(a) {
		network := "CHECKPOINT"
		if _, err := await(a.ctx, checkpoints.Load, c.Dataset); err == nil {
			network = c.Dataset
		}
		return fmt.Errorf("%s is a dataset, and the checkpoint comes first; swap them, as in: sparselqr eval %s %[1]s", c.Checkpoint, network)
	}
	if err = cmp.Or(err, checkPlot(c.Plot, c.Checkpoint, c.Dataset)); err != nil {
		return err
	}
	data, err := await(a.ctx, datasets.Load, c.Dataset)
	if err != nil {
		return err
	}
	out, err := a.evaluate(model, data, c.WarmStart)
	if err != nil {
		return err
	}
	if c.Plot != "" {
		err = plots.Comparison(c.Plot, out.bySolves, out.byTime)
	}
	return cmp.Or(a.show(out), err)
}

// swapped reports whether the first argument is a dataset.
func (c *evalCommand) swapped(a *app) bool {
	if !atomicfile.Holds(c.Checkpoint) {
		return false
	}
	_, err := await(a.ctx, datasets.Load, c.Checkpoint)
	return err == nil
}

// labelNMSE is the labels' own accuracy, below which a curve means nothing.
const labelNMSE = 1e-13

// series scales the efforts by a factor.
func series(name string, points []scoring.Point, factor float64) plots.Series {
	s := plots.Series{Name: name}
	for _, p := range points {
		s.X, s.Y = append(s.X, factor*p.Effort), append(s.Y, max(p.NMSE, labelNMSE))
	}
	return s
}

func (a *app) evaluate(model *checkpoints.Model, data *datasets.Dataset, warm bool) (*evaluation, error) {
	bar := a.progress("evaluating")
	e, err := scoring.Evaluate(a.ctx, model, data, bar.count)
	bar.finish()
	if err != nil {
		return nil, err
	}
	a.warn(e.Warnings...)
	e.Converged.Method += ", to the end"
	out := &evaluation{
		score: scores(e.Network)[0], Samples: e.Samples, Warnings: e.Warnings,
		EqualSolves: scores(e.EqualSolves...), EqualTime: scores(e.EqualTime...), References: scores(e.Converged),
	}
	for _, c := range e.Curves {
		out.bySolves, out.byTime = append(out.bySolves, series(c.Method, c.BySolves, 1)), append(out.byTime, series(c.Method, c.ByTime, 1000))
	}
	if e.Nominal != nil {
		out.References = append(out.References, scores(*e.Nominal)...)
		level := plots.Series{Name: "nominal", Y: []float64{e.Nominal.NMSE}, Level: true}
		out.bySolves, out.byTime = append(out.bySolves, level), append(out.byTime, level)
	}
	if e.Start != nil {
		out.References = append(out.References, scores(*e.Start)...)
	}
	if e.FromNominal != nil {
		e.FromNominal.Method += ", to the end"
		out.References, out.EqualTime = append(out.References, scores(*e.FromNominal)...), append(out.EqualTime, scores(*e.FromNominalInTime)...)
	}
	if !warm {
		return out, nil
	}
	bar, method := a.progress("warm starts"), unrolledMethod(model)
	defer bar.finish()
	cold, warmed, err := scoring.WarmStart(a.ctx, model, data, method, bar.count)
	out.WarmStart = &warmStart{method.Name(), solverEffort(cold), solverEffort(warmed)}
	return out, err
}

// unrolledMethod returns the solver that a warm start goes on with by default.
func unrolledMethod(model *checkpoints.Model) solvers.Method {
	if term, err := model.Term(); err == nil && term.Is(sparsity.AnyBall) {
		return solvers.ISPA{}
	}
	return solvers.ISTA{}
}

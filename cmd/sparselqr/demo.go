package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

type demoCommand struct{}

func (*demoCommand) Help() string { return example("demo") }

type demoResult struct {
	General    []trial         `json:"general"`
	Training   trainingSummary `json:"training"`
	Evaluation *evaluation     `json:"evaluation"`
	Design     *report.Design  `json:"design"`
}

func (r demoResult) Print(w io.Writer) {
	fmt.Fprintln(w, "The embedded network general, on plants that it never saw. The gap is the share of")
	fmt.Fprintln(w, "Newton's fall in the objective that 10 layers leave.")
	t := table(w)
	fmt.Fprintln(t, "plant\tgamma\tnonzeros\tgap\tgap without training\tms\tNewton's ms")
	for _, g := range r.General {
		fmt.Fprintf(t, "%s\t%g\t%d\t%.1e\t%.1e\t%.2f\t%.2f\n", g.Plant, g.Gamma, g.Nonzeros, g.Gap, g.UntrainedGap, 1000*g.Seconds, 1000*g.NewtonSeconds)
	}
	_ = t.Flush()
	fmt.Fprintf(w, "\nTraining for one family: labelling and training on %d perturbed copies of multiagent\n", demoSamples)
	r.Training.Print(w)
	fmt.Fprintln(w, "\nOn plants that the network never saw")
	r.Evaluation.Print(w)
	fmt.Fprintln(w, "\nThe network's gain for one of them")
	r.Design.Print(w)
}

// A short training is enough to show what it adds.
const demoSamples, demoLayers, demoSteps, demoTests = 300, 3, 40, 30

// trial sets the network general beside its untrained layers and Newton.
type trial struct {
	Plant         string  `json:"plant"`
	Gamma         float64 `json:"gamma"`
	Nonzeros      int     `json:"nonzeros"`
	Gap           number  `json:"gap"`
	UntrainedGap  number  `json:"untrained_gap"`
	Seconds       float64 `json:"seconds"`
	NewtonSeconds float64 `json:"newton_seconds"`
}

func (t *trial) run(ctx context.Context, general *infer.Network) error {
	p, errPlant := plants.Load(t.Plant)
	net, errNet := general.With(infer.Options{Gamma: &t.Gamma})
	if err := cmp.Or(errPlant, errNet); err != nil {
		return err
	}
	got, err := net.GainContext(ctx, p)
	if err != nil {
		return err
	}
	goal := sparsity.Goal{Gamma: t.Gamma}
	dense, errStart := solvers.Solve(ctx, p, solvers.LQR{}, solvers.Settings{})
	untrained, errUntrained := solvers.Solve(ctx, p, solvers.Adaptive{}, solvers.Settings{Goal: goal, MaxIter: got.Iterations})
	best, errBest := solvers.Solve(ctx, p, solvers.Newton{}, solvers.Settings{Goal: goal})
	if err := cmp.Or(ctx.Err(), errStart, errUntrained, errBest); err != nil {
		return err
	}
	start := dense.Cost + t.Gamma*floats.Norm(dense.K.RawMatrix().Data, 1)
	gap := func(r *solvers.Result) number {
		return number(max(r.Objective-best.Objective, 0) / (start - best.Objective))
	}
	t.Nonzeros, t.Gap, t.UntrainedGap, t.Seconds, t.NewtonSeconds = got.Nonzeros, gap(got), gap(untrained), got.Elapsed.Seconds(), best.Elapsed.Seconds()
	return nil
}

func tryGeneral(ctx context.Context) ([]trial, error) {
	model, err := checkpoints.Load("general")
	if err != nil {
		return nil, err
	}
	net, err := infer.New(model)
	trials := []trial{{Plant: "multiagent", Gamma: 1}, {Plant: "swing", Gamma: 0.1}, {Plant: "network:30", Gamma: 0.1}, {Plant: "springs:50", Gamma: 0.1}}
	for i := 0; i < len(trials) && err == nil; i++ {
		err = trials[i].run(ctx, net)
	}
	return trials, err
}

func (*demoCommand) Run(a *app) error {
	trials, err := tryGeneral(a.ctx)
	if err != nil {
		return err
	}
	began := time.Now()
	plant, err := plants.Load("multiagent")
	if err != nil {
		return err
	}
	data, err := a.label(plant, demoSamples, 1)
	if err != nil {
		return err
	}
	model, err := a.fit(fitting.Settings{Start: fitting.LearnedStart, Architecture: checkpoints.Adaptive, Layers: demoLayers, StageSteps: demoSteps}, data)
	if err != nil {
		return err
	}
	result := demoResult{General: trials, Training: summarise(model, "", began)}
	if model, err = throughFile(model); err != nil {
		return err
	}
	unseen, err := a.label(plant, demoTests, 2)
	if err != nil {
		return err
	}
	if result.Evaluation, err = a.evaluate(model, unseen, true); err != nil {
		return err
	}
	net, err := infer.New(model)
	if err == nil {
		net, err = net.With(infer.Options{LQRCost: true})
	}
	if err != nil {
		return err
	}
	gain, err := net.Gain(unseen.Samples[0].Problem)
	if err != nil {
		return err
	}
	term, err := net.Term(unseen.Samples[0].Problem)
	if err != nil {
		return err
	}
	result.Design = report.Describe(gain, term)
	result.Design.SetPlant(unseen.Samples[0].Problem, nil, nil)
	a.warn(gain.Warnings...)
	return a.show(result)
}

func (a *app) label(plant *lqr.Problem, count int, seed uint64) (*datasets.Dataset, error) {
	bar := a.progress("labelling")
	defer bar.finish()
	return datasets.Generate(a.ctx, plant, datasets.Sampling{Count: count, Noise: 0.1, Seed: seed, Progress: bar.count})
}

// throughFile saves a checkpoint and loads it again, leaving nothing behind.
func throughFile(model *checkpoints.Model) (*checkpoints.Model, error) {
	dir, err := os.MkdirTemp("", "sparselqr-demo")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "demo.json")
	if err := checkpoints.Save(path, model); err != nil {
		return nil, err
	}
	return checkpoints.Load(path)
}

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/solvers"
)

// networkFlags describe a network and its training.
type networkFlags struct {
	Arch         *string  `group:"Network" placeholder:"fista" help:"The default suits the dataset's goal, and is adaptive for several datasets."`
	Layers       *int     `group:"Network" placeholder:"10" help:"The depth. It may be 0 with --start learned."`
	Start        *string  `group:"Network" placeholder:"lqr" enum:"lqr,learned" help:"Where the first layer starts: lqr, the plant's LQR gain; or learned, a gain that is predicted from the plant."`
	Loss         *string  `group:"Network" placeholder:"nmse" enum:"nmse,gap,objective" help:"nmse; gap, which suits unlike plants; or objective, which needs no labels."`
	Steps        *int     `group:"Network" placeholder:"200" help:"The most updates for each new layer."`
	BatchSize    *int     `group:"Network" placeholder:"12" help:"Samples in each update."`
	LearningRate *float64 `group:"Network" placeholder:"0.03" help:"Adam's largest step; 0.01 for adaptive layers."`
}

// BeforeReset is called by kong before it prints help. It lists the architectures there.
func (*networkFlags) BeforeReset(ctx *kong.Context) error { //nolint:unparam // kong needs a hook to return an error
	choices := "One of " + strings.Join(arch.Names(), ",") + ". "
	for _, flag := range ctx.Flags() {
		if flag.Name == "arch" && !strings.HasPrefix(flag.Help, choices) {
			flag.Help = choices + flag.Help
		}
	}
	return nil
}

// depth returns the setting for --layers, which may be 0 only after a learned start.
func depth(flag *int, learned bool) (int, error) {
	switch {
	case flag == nil || *flag != 0:
		return positive("--layers", flag)
	case learned:
		return checkpoints.NoLayers, nil
	}
	return 0, errors.New("--layers is 0, which only a network that is trained with --start learned can be; give a positive number, or leave it out")
}

// settings returns those of the flags. inherits says that a checkpoint may give the start.
func (f *networkFlags) settings(inherits bool) (s fitting.Settings, err error) {
	if f.Arch != nil && !slices.Contains(arch.Names(), *f.Arch) {
		return s, usagef("--arch must be one of %s, not %q", strings.Join(arch.Names(), ", "), *f.Arch)
	}
	s.Architecture, s.Loss = checkpoints.Architecture(valueOr(f.Arch, "")), graph.Loss(valueOr(f.Loss, ""))
	var errs [4]error
	s.Start = fitting.Start(valueOr(f.Start, ""))
	s.Layers, errs[0] = depth(f.Layers, s.Start == fitting.LearnedStart || inherits)
	s.StageSteps, errs[1] = positive("--steps", f.Steps)
	s.BatchSize, errs[2] = positive("--batch-size", f.BatchSize)
	s.LearningRate, errs[3] = positive("--learning-rate", f.LearningRate)
	return s, cmp.Or(errs[:]...)
}

type trainCommand struct {
	Datasets []string `arg:"" name:"dataset" help:"A file from dataset or merge. Adaptive layers take several, of any size and gamma."`
	Out      string   `required:"" placeholder:"FILE" help:"The checkpoint to write, as JSON."`
	Seed     uint64   `help:"Chooses the validation split and the batches."`
	Resume   bool     `help:"Go on from the checkpoint in --out, after an interruption or to more layers."`
	From     string   `placeholder:"CHECKPOINT" help:"Go on from the weights of this file or embedded network, on other data."`
	Plot     string   `placeholder:"FILE" help:"Draw the learning curve and the weights as .png, .svg or .pdf."`
	networkFlags
}

func (*trainCommand) Help() string {
	return example("train train.npz --start learned --layers 3 --out net.json", "train small.npz large.npz --arch adaptive --out net.json", "train train.npz --arch fista --layers 20 --out net.json")
}

type trainingSummary struct {
	Out            string                   `json:"out,omitempty"`
	Architecture   checkpoints.Architecture `json:"architecture"`
	Layers         int                      `json:"layers"`
	Start          fitting.Start            `json:"start"`
	Loss           string                   `json:"loss"`
	ValidationLoss float64                  `json:"validation_loss"`
	UntrainedLoss  float64                  `json:"untrained_loss,omitempty"`
	Steps          int                      `json:"steps"`
	Status         solvers.Status           `json:"status"`
	Seconds        float64                  `json:"seconds"`
	Warnings       report.Warnings          `json:"warnings,omitempty"`
}

func summarise(m *checkpoints.Model, out string, began time.Time) trainingSummary {
	t, start := m.Training, fitting.LQRStart
	if m.Start != nil {
		start = fitting.LearnedStart
	}
	return trainingSummary{out, m.Architecture, len(m.Layers), start, t.Loss, t.ValidationLoss, t.UntrainedLoss, t.Steps, "finished", time.Since(began).Seconds(), nil}
}

func (s trainingSummary) Print(w io.Writer) {
	network := fmt.Sprintf("%d %s layers", s.Layers, s.Architecture)
	if s.Layers == 0 {
		network = "a learned start"
	} else if s.Start == fitting.LearnedStart {
		network = "a learned start and " + network
	}
	fmt.Fprintf(w, "%s: %s, %d updates, %.3g s; validation %s %.3g\n", s.Status, network, s.Steps, s.Seconds, s.Loss, s.ValidationLoss)
	if s.UntrainedLoss > 0 {
		fmt.Fprintf(w, "the same layers score %.3g without training\n", s.UntrainedLoss)
	}
	if s.Out != "" {
		fmt.Fprintln(w, "wrote", s.Out)
	}
}

func (c *trainCommand) Run(a *app) error {
	began := time.Now()
	settings, err := c.settings(c.Resume || c.From != "")
	if err = cmp.Or(err, atomicfile.CheckWritable(c.Out, c.Datasets...), checkPlot(c.Plot, slices.Concat(c.Datasets, []string{c.Out, c.From})...)); err != nil {
		return err
	}
	file := &checkpointFile{app: a, path: c.Out}
	var all []*datasets.Dataset
	for _, path := range c.Datasets {
		data, err := await(a.ctx, datasets.Load, path)
		if err != nil {
			return err
		}
		if shard := data.Shard(); shard.Count > 1 {
			file.warn(fmt.Sprintf("%s is only shard %v of a dataset; merge joins them all", path, shard))
		}
		all = append(all, data)
	}
	if c.From != "" {
		if settings.From, err = a.loadModel(c.From); err != nil {
			return err
		}
	}
	if settings.Resume, err = file.open(c.Resume); err != nil {
		return err
	}
	settings.Seed, settings.Save = c.Seed, file.saveProgress
	model, errFit := a.fit(settings, all...)
	if model == nil {
		return errFit
	}
	if err := file.save(model); err != nil {
		return err
	}
	summary, errPlot := summarise(model, c.Out, began), plotTraining(c.Plot, model)
	if errors.Is(errFit, context.Canceled) {
		summary.Status, errFit = solvers.Interrupted, errStopped
		file.warn("interrupted; the best weights so far are saved, and --resume goes on from them")
	}
	for _, warning := range model.Training.Warnings() {
		file.warn(warning)
	}
	summary.Warnings = file.warnings
	return cmp.Or(a.show(summary), errPlot, errFit)
}

// checkpointFile is where a training run saves, again and again.
type checkpointFile struct {
	app  *app
	path string
	// keep is set until a backup has what the run found at path. That is
	// anything but unfinished training, which must not displace a backup.
	keep     bool
	failed   bool // a save of progress has failed
	warnings []string
}

func (f *checkpointFile) warn(warning string) {
	f.app.warn(warning)
	f.warnings = append(f.warnings, warning)
}

// open looks at what the file holds, and returns the model to resume, if any.
func (f *checkpointFile) open(resume bool) (*checkpoints.Model, error) {
	if !atomicfile.Holds(f.path) {
		if resume {
			f.warn(fmt.Sprintf("there is no %s to resume, so training starts afresh", f.path))
		}
		return nil, nil
	}
	old, err := await(f.app.ctx, checkpoints.Load, f.path)
	if err := f.app.ctx.Err(); err != nil {
		return nil, err
	}
	f.keep = err != nil || !interrupted(old)
	if resume {
		return old, err
	}
	if !f.keep {
		f.warn(fmt.Sprintf("%s holds unfinished training, which this run replaces; --resume would have gone on from it", f.path))
	}
	return nil, nil
}

// saveProgress lets training go on when a save fails, since a later one may
// not. A pipe or a device gets only the result.
func (f *checkpointFile) saveProgress(m *checkpoints.Model) error {
	if info, err := os.Stat(f.path); !interrupted(m) || err == nil && !info.Mode().IsRegular() {
		return nil
	}
	if err := f.save(m); err != nil && !f.failed {
		f.failed = true
		f.warn(fmt.Sprintf("progress is not being saved: %v", err))
	}
	return nil
}

func (f *checkpointFile) save(m *checkpoints.Model) error {
	if !f.keep || !atomicfile.Holds(f.path) {
		f.keep = false
		return checkpoints.Save(f.path, m)
	}
	if old, err := checkpoints.Load(f.path); err == nil && reflect.DeepEqual(old, m) {
		return nil // there was nothing left to resume
	}
	backup, err := atomicfile.BackUp(f.path)
	if err != nil {
		return err
	}
	f.keep = false
	defer f.warn(fmt.Sprintf("what was in %s is now in %s", f.path, backup))
	return checkpoints.Save(f.path, m)
}

func interrupted(m *checkpoints.Model) bool {
	return m.Training != nil && (m.Training.Unfinished != nil || len(m.Layers) < m.Training.Target)
}

func (a *app) fit(settings fitting.Settings, all ...*datasets.Dataset) (*checkpoints.Model, error) {
	bar := a.progress("training")
	defer bar.finish()
	settings.Progress = func(p fitting.Progress) {
		bar.update(p.Fraction, func() string { return fmt.Sprintf("%d layers, validation loss %.2e", p.Layers, p.ValidationLoss) })
	}
	return fitting.FitAll(a.ctx, all, settings)
}

func plotTraining(path string, m *checkpoints.Model) error {
	if path == "" {
		return nil
	}
	losses := []plots.Series{{Name: "training"}, {Name: "validation"}}
	for _, p := range m.Training.Curve {
		for i, y := range []float64{p.Training, p.Validation} {
			losses[i].X, losses[i].Y = append(losses[i].X, float64(p.Step)), append(losses[i].Y, y)
		}
	}
	definition, err := m.Definition()
	if err != nil {
		return err
	}
	var weights []plots.Series
	for j, w := range definition.Weights() {
		if w.Unused {
			continue
		}
		series := plots.Series{Name: w.Name}
		if w.Meaning != "" {
			series.Name += " (" + w.Meaning + ")"
		}
		for _, layer := range m.Table() {
			series.Y = append(series.Y, layer[j])
		}
		weights = append(weights, series)
	}
	return plots.Training(path, losses, weights)
}

// loadModel warns about a model whose training was cut short.
func (a *app) loadModel(name string) (*checkpoints.Model, error) {
	m, err := await(a.ctx, checkpoints.Load, name)
	if err == nil && interrupted(m) {
		a.warn(fmt.Sprintf("the training of %s was interrupted at layer %d of %d; train --resume finishes it", name, len(m.Layers), m.Training.Target))
	}
	return m, err
}

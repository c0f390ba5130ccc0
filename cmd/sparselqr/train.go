package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/atomicfile"
	"github.com/sparselqr/sparselqr/internal/plots"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/train"
)

// networkFlags describe a network and its training.
type networkFlags struct {
	Arch         *string  `group:"Network" placeholder:"fista" enum:"ista,fista,ispa,metric" help:"One of ${enum}. ispa is for a dataset with a budget."`
	Layers       *int     `group:"Network" placeholder:"10" help:"The depth."`
	Loss         *string  `group:"Network" placeholder:"nmse" enum:"nmse,objective" help:"nmse, or objective, which needs no labels."`
	Steps        *int     `group:"Network" placeholder:"200" help:"The most updates for each new layer."`
	BatchSize    *int     `group:"Network" placeholder:"12" help:"Samples in each update."`
	LearningRate *float64 `group:"Network" placeholder:"0.03" help:"Adam's largest step."`
}

func (f *networkFlags) settings() (s train.Settings, err error) {
	s.Architecture, s.Loss = checkpoints.Architecture(valueOr(f.Arch, "")), graph.Loss(valueOr(f.Loss, ""))
	var errs [4]error
	s.Layers, errs[0] = positive("--layers", f.Layers)
	s.StageSteps, errs[1] = positive("--steps", f.Steps)
	s.BatchSize, errs[2] = positive("--batch-size", f.BatchSize)
	s.LearningRate, errs[3] = positive("--learning-rate", f.LearningRate)
	return s, cmp.Or(errs[:]...)
}

type trainCommand struct {
	Dataset string `arg:"" help:"A file from dataset or merge."`
	Out     string `required:"" placeholder:"FILE" help:"The checkpoint to write, as JSON."`
	Seed    uint64 `help:"Chooses the validation split and the batches."`
	Resume  bool   `help:"Go on from the checkpoint in --out, after Ctrl-C or to more layers."`
	Plot    string `placeholder:"FILE" help:"Draw the learning curve and the weights as .png or .svg."`
	networkFlags
}

func (*trainCommand) Help() string {
	return example("train train.npz --arch fista --layers 20 --out net.json")
}

type trainingSummary struct {
	Out            string                   `json:"out,omitempty"`
	Architecture   checkpoints.Architecture `json:"architecture"`
	Layers         int                      `json:"layers"`
	Loss           string                   `json:"loss"`
	ValidationLoss float64                  `json:"validation_loss"`
	Steps          int                      `json:"steps"`
	Status         solvers.Status           `json:"status"`
	Seconds        float64                  `json:"seconds"`
}

func summarise(m *checkpoints.Model, out string, began time.Time) trainingSummary {
	t := m.Training
	return trainingSummary{out, m.Architecture, len(m.Layers), t.Loss, t.ValidationLoss, t.Steps, "finished", time.Since(began).Seconds()}
}

func (s trainingSummary) print(w io.Writer) {
	fmt.Fprintf(w, "%s: %d %s layers, %d updates, %.3g s; validation %s %.3g\n", s.Status, s.Layers, s.Architecture, s.Steps, s.Seconds, s.Loss, s.ValidationLoss)
	if s.Out != "" {
		fmt.Fprintln(w, "wrote", s.Out)
	}
}

func (c *trainCommand) Run(a *app) error {
	began := time.Now()
	settings, err := c.settings()
	if err = cmp.Or(err, atomicfile.CheckWritable(c.Out, c.Dataset), checkPlot(c.Plot, c.Dataset, c.Out)); err != nil {
		return err
	}
	data, err := train.LoadDataset(c.Dataset)
	if err != nil {
		return err
	}
	if shard := data.Shard(); shard.Count > 1 {
		a.warn(fmt.Sprintf("%s is only shard %v of a dataset; merge joins them all", c.Dataset, shard))
	}
	if _, err := os.Stat(c.Out); c.Resume && err != nil {
		a.warn(fmt.Sprintf("there is no %s to resume, so training starts afresh", c.Out))
	} else if c.Resume {
		if settings.Resume, err = checkpoints.Load(c.Out); err != nil {
			return err
		}
	}
	settings.Seed = c.Seed
	model, errFit := a.fit(data, settings)
	if model == nil {
		return errFit
	}
	if errFit != nil {
		a.keepFinished(c.Out)
	}
	if err := checkpoints.Save(c.Out, model); err != nil {
		return err
	}
	summary := summarise(model, c.Out, began)
	if errors.Is(errFit, context.Canceled) {
		summary.Status, errFit = solvers.Interrupted, errStopped
		a.warn("interrupted; the best weights so far are saved, and --resume goes on from them")
	}
	return cmp.Or(a.show(summary), plotTraining(c.Plot, model), errFit)
}

// keepFinished copies a finished checkpoint that an interrupted one is about to replace.
func (a *app) keepFinished(path string) {
	if _, err := os.Stat(path); err != nil {
		return
	}
	if old, err := checkpoints.Load(path); err == nil && !interrupted(old) && checkpoints.Save(path+".bak", old) == nil {
		a.warn(fmt.Sprintf("the finished checkpoint that was in %s is now in %[1]s.bak", path))
	}
}

func interrupted(m *checkpoints.Model) bool {
	return m.Training != nil && (m.Training.Unfinished != nil || len(m.Layers) < m.Training.Target)
}

func (a *app) fit(data *train.Dataset, settings train.Settings) (*checkpoints.Model, error) {
	bar := a.progress("training")
	defer bar.finish()
	settings.Progress = func(p train.Progress) {
		bar.update(p.Fraction, func() string { return fmt.Sprintf("%d layers, validation loss %.2e", p.Layers, p.ValidationLoss) })
	}
	return train.Fit(a.ctx, data, settings)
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
	weights := []plots.Series{{Name: "w1 (step)"}, {Name: "w2 (threshold)"}, {Name: "w3 (mix)"}}
	for _, w := range m.Layers {
		for i, y := range []float64{w.W1, w.W2, w.W3} {
			weights[i].Y = append(weights[i].Y, y)
		}
	}
	used := map[checkpoints.Architecture]int{checkpoints.ISPA: 1, checkpoints.ISTA: 2}[m.Architecture]
	return plots.Training(path, losses, weights[:cmp.Or(used, 3)])
}

// loadModel warns about a model whose training was cut short.
func (a *app) loadModel(name string) (*checkpoints.Model, error) {
	m, err := checkpoints.Load(name)
	if err == nil && interrupted(m) {
		a.warn(fmt.Sprintf("the training of %s was interrupted at layer %d of %d; train --resume finishes it", name, len(m.Layers), m.Training.Target))
	}
	return m, err
}

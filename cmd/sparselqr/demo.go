package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

type demoCommand struct{}

func (*demoCommand) Help() string { return example("demo") }

type demoResult struct {
	Training   trainingSummary `json:"training"`
	Evaluation *evaluation     `json:"evaluation"`
	Design     *design         `json:"design"`
}

func (r demoResult) print(w io.Writer) {
	fmt.Fprintf(w, "Labelling and training on %d perturbed copies of multiagent\n", demoSamples)
	r.Training.print(w)
	fmt.Fprintln(w, "\nOn plants that the network never saw")
	r.Evaluation.print(w)
	fmt.Fprintln(w, "\nThe network's gain for one of them")
	r.Design.print(w)
}

const demoSamples = 300

func (*demoCommand) Run(a *app) error {
	began := time.Now()
	plant, err := plants.Load("multiagent")
	if err != nil {
		return err
	}
	data, err := a.label(plant, demoSamples, 1)
	if err != nil {
		return err
	}
	model, err := a.fit(data, fitting.Settings{})
	if err != nil {
		return err
	}
	result := demoResult{Training: summarise(model, "", began)}
	if model, err = throughFile(model); err != nil {
		return err
	}
	unseen, err := a.label(plant, 100, 2)
	if err != nil {
		return err
	}
	if result.Evaluation, err = a.evaluate(model, unseen, true); err != nil {
		return err
	}
	net, err := infer.New(model)
	if err != nil {
		return err
	}
	gain, err := net.Gain(unseen.Samples[0].Problem)
	if err != nil {
		return err
	}
	result.Design = describeResult(gain, model.Goal)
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

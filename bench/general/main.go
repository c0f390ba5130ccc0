// General trains the embedded network "general", on generated plants alone.
//
//	go run ./bench/general checkpoints/trained/general.json
//
// It then scores the network, beside the embedded one and its untrained layers, on plants of another seed.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
	"github.com/sparselqr/sparselqr/internal/numeric/seeded"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

const (
	trainingSeed, testSeed = 1, 2
	// Each nominal plant gives a dataset of a few perturbed copies.
	nominals, copies, noise = 200, 3, 0.2
	// One plant in sampledOneIn is in discrete time.
	sampledOneIn = 7
	// Only the first layers learn, and the rest keep their starting weights. Trained as
	// one, all ten are no better in the end, and far worse when fewer are run.
	trainedLayers, layers = 5, 10
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the checkpoint to write")
	}
	if err := run(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, path string) error {
	model, err := fitting.FitAll(ctx, collect(ctx, trainingSeed, copies), fitting.Settings{
		Layers: trainedLayers, Loss: graph.Gap, BatchSize: 1, StageSteps: 150, LearningRate: 0.015,
	})
	if err != nil {
		return err
	}
	model.Goal.Gamma = 1 // the default everywhere
	untrained, err := checkpoints.Untrained(nil, checkpoints.Adaptive, model.Goal, layers)
	if err != nil {
		return err
	}
	model.Layers = append(model.Layers, untrained.Layers[trainedLayers:]...)
	embedded, err := checkpoints.Load("general")
	if err != nil {
		return err
	}
	unseen := collect(ctx, testSeed, 1)
	return errors.Join(checkpoints.Save(path, model), score(ctx, "new", model, unseen), score(ctx, "embedded", embedded, unseen), score(ctx, "untrained", untrained, unseen))
}

// collect passes over the few plants that have no LQR gain, or no converged labels.
func collect(ctx context.Context, seed uint64, count int) (all []*datasets.Dataset) {
	for i := 0; len(all) < nominals; i++ {
		rng := seeded.Stream(seed, seeded.Samples, i, 1)
		plant := generate(rng, i%len(families))
		system, err := lqr.NewSystem(ctx, plant)
		if err != nil {
			continue
		}
		// At γ = J/‖K‖₁ the penalty on the LQR gain equals its cost.
		gamma := between(rng, 0.03, 0.7) * system.Cost() / floats.Norm(kernel.Flat(system.Gain()), 1)
		sampling := datasets.Sampling{Count: count, Noise: noise, Relative: true, Seed: rng.Uint64(), Goal: sparsity.Goal{Gamma: gamma}}
		if i%sampledOneIn == 0 {
			sampling.Period = between(rng, 0.01, 0.3)
		}
		if data, err := datasets.Generate(ctx, plant, sampling); err == nil && len(data.Samples) == count {
			all = append(all, data)
		}
	}
	return all
}

// score prints the gaps (F − F*)/(F(K₀) − F*) on the first sample of each dataset.
func score(ctx context.Context, name string, model *checkpoints.Model, all []*datasets.Dataset) error {
	const leastGap = 1e-10 // about round-off
	net, err := infer.New(model)
	if err != nil {
		return err
	}
	for _, layers := range []int{trainedLayers, layers, 2 * layers} {
		var gaps []float64
		for _, data := range all {
			sample := data.Samples[0]
			at, err := net.With(infer.Options{Goal: &data.Goal, Layers: layers})
			if err != nil {
				return err
			}
			got, errGot := at.Gain(sample.Problem)
			system, err := lqr.NewSystem(ctx, sample.Problem)
			if err != nil {
				return err
			}
			start, errStart := solvers.Check(ctx, sample.Problem, system.Gain(), data.Goal)
			best, errBest := solvers.Check(ctx, sample.Problem, sample.Label, data.Goal)
			if err := errors.Join(errGot, errStart, errBest); err != nil {
				return err
			}
			gaps = append(gaps, math.Max((got.Objective-best.Objective)/(start.Objective-best.Objective), leastGap))
		}
		slices.Sort(gaps)
		fmt.Printf("%-9s %2d layers: median gap %.1e, upper quartile %.1e, geometric mean %.1e\n",
			name, layers, gaps[len(gaps)/2], gaps[3*len(gaps)/4], stat.GeometricMean(gaps, nil))
	}
	return nil
}

// Training labels perturbed plants, trains a network, saves it and tests it.
//
//	go run ./examples/training [-steps 200] [-tests 100] [CHECKPOINT]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/train"
)

var (
	steps   = flag.Int("steps", 200, "the most updates for each new layer")
	samples = flag.Int("samples", 300, "the number of plants to train on")
	tests   = flag.Int("tests", 100, "the number of unseen plants")
)

func main() {
	flag.Parse()
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	plant, err := plants.Load("multiagent")
	if err != nil {
		return err
	}
	data, err := train.Generate(ctx, plant, train.Sampling{Count: *samples, Noise: 0.1, Seed: 1})
	if err != nil {
		return err
	}
	model, err := train.Fit(ctx, data, train.Settings{Architecture: checkpoints.FISTA, Layers: 10, StageSteps: *steps})
	if err != nil {
		return err
	}
	if flag.NArg() > 0 {
		if err := checkpoints.Save(flag.Arg(0), model); err != nil {
			return err
		}
	}

	unseen, err := train.Generate(ctx, plant, train.Sampling{Count: *tests, Noise: 0.1, Seed: 2})
	if err != nil {
		return err
	}
	scores, err := train.Evaluate(ctx, model, unseen, nil)
	if err != nil {
		return err
	}
	for _, s := range append([]train.Score{scores.Network}, scores.EqualSolves...) {
		fmt.Printf("%-13s NMSE %.2e in %.0f Lyapunov solves\n", s.Method, s.NMSE, s.Solves)
	}
	return nil
}

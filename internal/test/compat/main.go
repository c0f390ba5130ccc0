// Compat writes datasets and checkpoints, with a record of what they hold and of
// the gains that they give:
//
//	go run ./internal/test/compat NEW-FOLDER
//
// .ci/release-guard runs it inside the source of the last release, and the tests here
// open its files with today's code. So it may use only what that release exports.
// testdata/version1 is such a folder from release 29ac683, and testdata/version2 has
// the files of format 2 from 35bc835. Never rewrite them.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: compat NEW-FOLDER")
	}
	if err := write(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func write(ctx context.Context, dir string) error {
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	for _, c := range scenarios() {
		if err := c.write(ctx, dir); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return nil
}

func (c scenario) write(ctx context.Context, dir string) error {
	var data []*datasets.Dataset
	for i, source := range c.sources {
		d, err := datasets.Generate(ctx, source.plant, source.sampling)
		if err != nil {
			return err
		}
		if err := datasets.Save(c.datasetPath(dir, i), d); err != nil {
			return err
		}
		data = append(data, d)
	}
	if c.shardName != "" {
		if err := errors.Join(c.writeShard(ctx, dir, 0), c.writeShard(ctx, dir, 1)); err != nil {
			return err
		}
	}
	model, err := c.fit(ctx, data)
	if err != nil {
		return err
	}
	gains, err := c.gains(ctx, model, data)
	if err != nil {
		return err
	}
	text, err := json.Marshal(record{contentsOf(data[0]), allContents(data[1:]), gains})
	if err != nil {
		return err
	}
	return errors.Join(checkpoints.Save(c.modelPath(dir), model), os.WriteFile(c.recordPath(dir), append(text, '\n'), 0o666))
}

func (c scenario) fit(ctx context.Context, data []*datasets.Dataset) (*checkpoints.Model, error) {
	settings := c.settings
	settings.Layers, settings.StageSteps, settings.BatchSize, settings.Seed = depth, stageSteps, 4, 7
	if !c.interrupted {
		return fitting.FitAll(ctx, data, settings)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	updates := 0
	settings.Progress = func(fitting.Progress) {
		if updates++; updates == stageSteps+stageSteps/3 {
			cancel()
		}
	}
	model, err := fitting.FitAll(ctx, data, settings)
	if model == nil || model.Training.Unfinished == nil {
		return nil, errors.Join(errors.New("training did not stop in mid-stage"), err)
	}
	return model, nil
}

// writeShard writes one half of the scenario's first dataset.
func (c scenario) writeShard(ctx context.Context, dir string, index int) error {
	first := c.sources[0]
	first.sampling.Shard = datasets.Shard{Index: index, Count: 2}
	_, err := datasets.GenerateFile(ctx, c.shardPath(dir, index), first.plant, first.sampling)
	return err
}

// Compat writes datasets and checkpoints, with a record of what they hold and of
// the gains that they give:
//
//	go run ./internal/test/compat NEW-FOLDER
//
// .ci/release-guard runs it inside the source of the release, and the tests here
// open its files with today's code. So it may use only what the release exports.
// testdata/version1 is such a folder, from release 29ac683. Never rewrite it.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/train"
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
	for i := range shards {
		if err := writeShard(ctx, shardPath(dir, i), i); err != nil {
			return err
		}
	}
	return nil
}

func (c scenario) write(ctx context.Context, dir string) error {
	data, err := train.Generate(ctx, plant(), c.sampling)
	if err != nil {
		return err
	}
	model, err := c.fit(ctx, data)
	if err != nil {
		return err
	}
	gains, err := c.gains(ctx, model, data)
	if err != nil {
		return err
	}
	text, err := json.Marshal(record{contentsOf(data), gains})
	if err != nil {
		return err
	}
	return errors.Join(train.SaveDataset(c.datasetPath(dir), data), checkpoints.Save(c.modelPath(dir), model),
		os.WriteFile(c.recordPath(dir), append(text, '\n'), 0o666))
}

func (c scenario) fit(ctx context.Context, data *train.Dataset) (*checkpoints.Model, error) {
	settings := c.settings
	settings.Layers, settings.StageSteps, settings.BatchSize, settings.Seed = depth, stageSteps, 4, 7
	if !c.interrupted {
		return train.Fit(ctx, data, settings)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	updates := 0
	settings.Progress = func(train.Progress) {
		if updates++; updates == stageSteps+stageSteps/3 {
			cancel()
		}
	}
	model, err := train.Fit(ctx, data, settings)
	if model == nil || model.Training.Unfinished == nil {
		return nil, errors.Join(errors.New("training did not stop in mid-stage"), err)
	}
	return model, nil
}

// shards is the number of parts in which the first scenario's dataset is also stored.
const shards = 2

func shardPath(dir string, index int) string {
	return filepath.Join(dir, fmt.Sprintf("shard-%d.npz", index))
}

func writeShard(ctx context.Context, path string, index int) error {
	sampling := scenarios()[0].sampling
	sampling.Shard = train.Shard{Index: index, Count: shards}
	_, err := train.GenerateFile(ctx, path, plant(), sampling)
	return err
}

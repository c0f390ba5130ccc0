// Package train gathers under one name what takes a plant to a network: package
// datasets makes the samples, fitting trains on them, and evaluation sets the
// result beside classical solvers. Their documentation has the details.
//
// Everything here is seeded, and gives the same bits on any number of cores.
package train

import (
	"context"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/evaluation"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

type (
	// Dataset is a set of plants around a nominal one, with their solutions.
	Dataset = datasets.Dataset
	// Sample is one plant of a dataset.
	Sample = datasets.Sample
	// Failure is a sample that was left out.
	Failure = datasets.Failure
	// Shard is one part of a dataset.
	Shard = datasets.Shard
	// Sampling describes a dataset.
	Sampling = datasets.Sampling

	// Settings control training.
	Settings = fitting.Settings
	// Progress describes training under way.
	Progress = fitting.Progress
	// Plan is the way from a plant to a network, for work that waits in a queue.
	Plan = fitting.Plan

	// Evaluation sets a network beside methods that need no training.
	Evaluation = evaluation.Evaluation
	// Score is a method's quality and effort.
	Score = evaluation.Score
	// Curve is a method's mean NMSE after each layer or iteration.
	Curve = evaluation.Curve
	// Effort describes a solver's runs.
	Effort = evaluation.Effort
)

// Generate is [datasets.Generate].
func Generate(ctx context.Context, plant *lqr.Problem, sampling Sampling) (*Dataset, error) {
	return datasets.Generate(ctx, plant, sampling)
}

// GenerateFile is [datasets.GenerateFile].
func GenerateFile(ctx context.Context, path string, plant *lqr.Problem, sampling Sampling) (*Dataset, error) {
	return datasets.GenerateFile(ctx, path, plant, sampling)
}

// SaveDataset is [datasets.Save].
func SaveDataset(path string, d *Dataset) error { return datasets.Save(path, d) }

// LoadDataset is [datasets.Load].
func LoadDataset(path string) (*Dataset, error) { return datasets.Load(path) }

// Merge is [datasets.Merge].
func Merge(paths ...string) (*Dataset, error) { return datasets.Merge(paths...) }

// MergeFile is [datasets.MergeFile].
func MergeFile(path string, shards ...string) (*Dataset, error) {
	return datasets.MergeFile(path, shards...)
}

// Fit is [fitting.Fit].
func Fit(ctx context.Context, data *Dataset, settings Settings) (*checkpoints.Model, error) {
	return fitting.Fit(ctx, data, settings)
}

// Evaluate is [evaluation.Evaluate].
func Evaluate(ctx context.Context, model *checkpoints.Model, data *Dataset, progress func(done, total int)) (*Evaluation, error) {
	return evaluation.Evaluate(ctx, model, data, progress)
}

// WarmStart is [evaluation.WarmStart].
func WarmStart(ctx context.Context, model *checkpoints.Model, data *Dataset, method solvers.Method, progress func(done, total int)) (cold, warm Effort, err error) {
	return evaluation.WarmStart(ctx, model, data, method, progress)
}

// Package train gathers under one name what takes a plant to a network: package
// datasets makes the samples, fitting trains on them, and evaluation sets the
// result beside classical solvers. Their documentation has the details.
//
// Everything here is seeded, and gives the same bits on any number of cores.
package train

// The types are converted, and are no aliases, because checks of the API take a
// type that has moved to another package for an incompatible change.

import (
	"context"
	"time"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/evaluation"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

type (
	// Sample is [datasets.Sample].
	Sample datasets.Sample
	// Failure is [datasets.Failure].
	Failure datasets.Failure
	// Shard is [datasets.Shard].
	Shard datasets.Shard
	// Progress is [fitting.Progress].
	Progress fitting.Progress
	// Score is [evaluation.Score].
	Score evaluation.Score
	// Effort is [evaluation.Effort].
	Effort evaluation.Effort
)

// Curve is [evaluation.Curve], by layers or iterations.
type Curve struct {
	Method string
	NMSE   []float64
}

// String returns "I/N".
func (s Shard) String() string { return datasets.Shard(s).String() }

// Dataset is [datasets.Dataset].
type Dataset struct {
	Plant    *lqr.Problem
	Goal     sparsity.Goal
	Samples  []Sample
	Failures []Failure
	Origin   string
	Warnings []string

	rest datasets.Dataset // for its unexported fields
}

// Shard returns which part of its dataset d is.
func (d *Dataset) Shard() Shard { return Shard(d.unwrap().Shard()) }

// Labelled reports whether every sample has a label.
func (d *Dataset) Labelled() bool { return d.unwrap().Labelled() }

func (d *Dataset) unwrap() *datasets.Dataset {
	if d == nil {
		return nil
	}
	inner := d.rest
	inner.Plant, inner.Goal, inner.Origin, inner.Warnings = d.Plant, d.Goal, d.Origin, d.Warnings
	inner.Samples = convert(d.Samples, func(s Sample) datasets.Sample { return datasets.Sample(s) })
	inner.Failures = convert(d.Failures, func(f Failure) datasets.Failure { return datasets.Failure(f) })
	return &inner
}

func wrap(d *datasets.Dataset, err error) (*Dataset, error) {
	if err != nil {
		return nil, err
	}
	outer := &Dataset{
		Plant: d.Plant, Goal: d.Goal, Origin: d.Origin, Warnings: d.Warnings, rest: *d,
		Samples:  convert(d.Samples, func(s datasets.Sample) Sample { return Sample(s) }),
		Failures: convert(d.Failures, func(f datasets.Failure) Failure { return Failure(f) }),
	}
	outer.rest.Samples = nil // which the caller may want to free
	return outer, nil
}

func convert[From, To any](from []From, each func(From) To) (to []To) {
	for _, x := range from {
		to = append(to, each(x))
	}
	return to
}

// Sampling is [datasets.Sampling].
type Sampling struct {
	Count         int
	Noise, NoiseB float64
	Relative      bool
	NoiseSx       float64
	Plants        []*lqr.Problem
	Seed          uint64
	Goal          sparsity.Goal
	Method        solvers.Method
	Unlabelled    bool
	Shard         Shard
	Progress      func(done, total int)
}

func (s Sampling) unwrap() datasets.Sampling {
	return datasets.Sampling{
		Count: s.Count, Noise: s.Noise, NoiseB: s.NoiseB, Relative: s.Relative, NoiseSx: s.NoiseSx, Plants: s.Plants, Seed: s.Seed,
		Goal: s.Goal, Method: s.Method, Unlabelled: s.Unlabelled, Shard: datasets.Shard(s.Shard), Progress: s.Progress,
	}
}

// Generate is [datasets.Generate].
func Generate(ctx context.Context, plant *lqr.Problem, sampling Sampling) (*Dataset, error) {
	return wrap(datasets.Generate(ctx, plant, sampling.unwrap()))
}

// GenerateFile is [datasets.GenerateFile].
func GenerateFile(ctx context.Context, path string, plant *lqr.Problem, sampling Sampling) (*Dataset, error) {
	return wrap(datasets.GenerateFile(ctx, path, plant, sampling.unwrap()))
}

// SaveDataset is [datasets.Save].
func SaveDataset(path string, d *Dataset) error { return datasets.Save(path, d.unwrap()) }

// LoadDataset is [datasets.Load].
func LoadDataset(path string) (*Dataset, error) { return wrap(datasets.Load(path)) }

// Merge is [datasets.Merge].
func Merge(paths ...string) (*Dataset, error) { return wrap(datasets.Merge(paths...)) }

// MergeFile is [datasets.MergeFile].
func MergeFile(path string, shards ...string) (*Dataset, error) {
	return wrap(datasets.MergeFile(path, shards...))
}

// Settings are [fitting.Settings].
type Settings struct {
	Architecture checkpoints.Architecture
	Layer        layers.Layer
	Layers       int
	Loss         graph.Loss
	Seed         uint64
	BatchSize    int
	LearningRate float64
	StageSteps   int
	Resume       *checkpoints.Model
	Progress     func(Progress)
	Save         func(*checkpoints.Model) error
	SaveEvery    time.Duration
	Start        fitting.Start
	LossFunc     ops.LossFunc
	From         *checkpoints.Model
}

func (s Settings) unwrap() fitting.Settings {
	inner := fitting.Settings{
		Architecture: s.Architecture, Layer: s.Layer, Layers: s.Layers, Loss: s.Loss, Seed: s.Seed, BatchSize: s.BatchSize,
		LearningRate: s.LearningRate, StageSteps: s.StageSteps, Resume: s.Resume, Save: s.Save, SaveEvery: s.SaveEvery,
		Start: s.Start, LossFunc: s.LossFunc, From: s.From,
	}
	if s.Progress != nil {
		inner.Progress = func(p fitting.Progress) { s.Progress(Progress(p)) }
	}
	return inner
}

// Fit is [fitting.Fit].
func Fit(ctx context.Context, data *Dataset, settings Settings) (*checkpoints.Model, error) {
	return fitting.Fit(ctx, data.unwrap(), settings.unwrap())
}

// Plan is [fitting.Plan].
type Plan struct {
	Plant    *lqr.Problem
	Sampling Sampling
	Shards   []string
	Settings Settings
}

// Check is [fitting.Plan.Check].
func (p Plan) Check(ctx context.Context) error {
	return fitting.Plan{Plant: p.Plant, Sampling: p.Sampling.unwrap(), Shards: p.Shards, Settings: p.Settings.unwrap()}.Check(ctx)
}

// Evaluation is [evaluation.Evaluation].
type Evaluation struct {
	Samples                int
	Network                Score
	EqualSolves, EqualTime []Score
	Converged              Score
	Nominal                *Score
	Curves                 []Curve
	Warnings               []string

	Start, FromNominal, FromNominalInTime *Score
}

// Evaluate is [evaluation.Evaluate].
func Evaluate(ctx context.Context, model *checkpoints.Model, data *Dataset, progress func(done, total int)) (*Evaluation, error) {
	e, err := evaluation.Evaluate(ctx, model, data.unwrap(), progress)
	if err != nil {
		return nil, err
	}
	score := func(s evaluation.Score) Score { return Score(s) }
	return &Evaluation{
		Samples: e.Samples, Network: Score(e.Network), EqualSolves: convert(e.EqualSolves, score), EqualTime: convert(e.EqualTime, score),
		Converged: Score(e.Converged), Nominal: (*Score)(e.Nominal), Warnings: e.Warnings,
		Start: (*Score)(e.Start), FromNominal: (*Score)(e.FromNominal), FromNominalInTime: (*Score)(e.FromNominalInTime),
		Curves: convert(e.Curves, func(c evaluation.Curve) Curve { return Curve{c.Method, c.NMSE} }),
	}, nil
}

// WarmStart is [evaluation.WarmStart].
func WarmStart(ctx context.Context, model *checkpoints.Model, data *Dataset, method solvers.Method, progress func(done, total int)) (cold, warm Effort, err error) {
	fromLQR, fromNetwork, err := evaluation.WarmStart(ctx, model, data.unwrap(), method, progress)
	return Effort(fromLQR), Effort(fromNetwork), err
}

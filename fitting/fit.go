// Package fitting trains a network on a dataset, or on several (sources.go).
//
// [Fit] grows the network a layer at a time, and each depth is a stage:
//
//  1. grow adds the layer, with the best of a range of step sizes (grow.go).
//  2. update draws a mini-batch, runs the graph forward and backward, and moves
//     all layers by one step of Adam (stage.go, adam.go). Adam works on
//     parameters that are free of the plant's units (parameters.go), and for plain
//     gradient layers it also allows for their correlation (whiten.go).
//  3. validate, up to ten times a stage, scores the weights on the samples held out (score.go),
//     and keeps them in the model if they are the best so far.
//
// A learned start comes first. It is fitted by least squares (inputs.go, start.go), has a stage
// to itself, and is then updated along with the layers. The weights of Settings.From take the
// place of all stages up to their depth (from.go).
//
// The model thus always holds the best weights, and its record holds the state of
// the stage. Every random draw depends only on the seed, the depth and the step.
// So training goes on from any save as if it had never stopped (resume.go), and
// gives the same bits on any number of cores.
package fitting

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/ops"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Settings control training. The zero value works on any plant.
type Settings struct {
	// Architecture names a built-in one, or one given to [arch.Register]. It is
	// by default FISTA, or ISPA for a dataset with a ball, or Adaptive for several datasets.
	Architecture checkpoints.Architecture
	// Layer, if set, is a layer in gorgonia code, and makes the architecture Custom.
	Layer  layers.Layer
	Layers int // zero means 10; with a learned start it may be [checkpoints.NoLayers]
	// Start is by default LQRStart.
	Start Start
	// Loss is by default NMSE, or Objective for an unlabelled dataset. Gap suits
	// datasets of unlike plants.
	Loss graph.Loss
	// LossFunc, if set, is a loss of your own, and makes the loss Custom. On several
	// datasets it must be positive.
	LossFunc ops.LossFunc
	Seed     uint64

	BatchSize    int     // zero means 12
	LearningRate float64 // zero means 0.03, or 0.01 for Adaptive
	StageSteps   int     // the most updates for each new layer; zero means 200

	// Resume is a model that Fit returned for the same dataset, interrupted or
	// shallower. Training goes on to the weights of an unbroken run. Settings
	// that are zero are then taken from it.
	Resume *checkpoints.Model
	// From is a model whose weights training goes on from, on other data. Architecture, Layers
	// and Start are by default its own. Resume, if that is set too, takes its place.
	From *checkpoints.Model
	// Progress, if set, is called after each update.
	Progress func(Progress)
	// Save, if set, gets a copy of the model to store, from which Resume can go
	// on after a crash: once there are weights, then every SaveEvery, and at the
	// end. An error from it ends training.
	Save func(*checkpoints.Model) error
	// SaveEvery is the time between saves. Zero means a second, or as much more
	// as keeps saving to 2% of the time.
	SaveEvery time.Duration
}

// Start says where the first layer starts.
type Start string

const (
	// LQRStart is the plant's LQR gain.
	LQRStart Start = "lqr"
	// LearnedStart is a [checkpoints.Start]. It needs one dataset, with labels.
	LearnedStart Start = "learned"
)

// Progress describes training under way.
type Progress struct {
	Layers         int     // the depth so far
	Fraction       float64 // of the work, at most
	ValidationLoss float64 // the best so far
}

// Fit trains a network by mini-batch Adam, with gradients from gorgonia.
//
// It adds one layer at a time, starts each from the best of a range of steps,
// retrains all layers, and keeps the weights that score best on a tenth of the
// samples held out. On those, a deeper network is never worse than a shallower,
// provided that a layer does nothing at its starting weights once its steps are
// zero, as the built-in ones do. The model has its own copy of the plant and the goal,
// and [checkpoints.Training.Warnings] says where it failed on those samples.
//
// If ctx is cancelled, or Save fails, Fit returns the best model so far along
// with that error. Save it, and pass it as Resume to go on.
func Fit(ctx context.Context, data *datasets.Dataset, settings Settings) (*checkpoints.Model, error) {
	return FitAll(ctx, []*datasets.Dataset{data}, settings)
}

// FitAll is [Fit] on several datasets, which may differ in size, γ and penalty. That
// takes adaptive layers. The loss is the geometric mean of the datasets' losses, so
// that each counts alike, however hard it is. The model has the first one's goal.
func FitAll(ctx context.Context, all []*datasets.Dataset, settings Settings) (*checkpoints.Model, error) {
	t, err := newTrainer(ctx, all, settings)
	if err != nil {
		return nil, err
	}
	for err == nil && (!t.begun() || len(t.model.Layers) < t.Layers || t.model.Training.Unfinished != nil) {
		err = t.stage(ctx)
	}
	if err == nil {
		err = t.countFailures()
	}
	switch {
	case errors.Is(err, errSave):
		return t.model, err
	case err == nil, errors.Is(err, ctx.Err()) && t.begun():
		return t.model, cmp.Or(t.save(), err)
	}
	return nil, err
}

type trainer struct {
	Settings
	architecture *arch.Registered
	layout       program.Layout
	roles        []arch.Weight  // of each of a layer's numbers
	stepsOf      []program.Span // for each of those that is a threshold, the steps that it scales with
	// model holds the best weights so far, and the state of the stage under way.
	model    *checkpoints.Model
	sources  []source
	nextSave time.Time
}

const (
	// One sample in heldOutOneIn is held out, but at most maxValidation: each is
	// run ten times a stage, and more would take longer than the updates.
	heldOutOneIn  = 10
	maxValidation = 120

	defaultLayers       = 10
	defaultBatchSize    = 12
	defaultLearningRate = 0.03 // an update changes a step by about 3% at most
	// adaptiveLearningRate is lower, since a change in one such layer changes the
	// lengths of all later ones.
	adaptiveLearningRate = 0.01
	defaultStageSteps    = 200
	maxBatchSize         = 10000 // more is surely a slip, and takes gigabytes
)

func newTrainer(ctx context.Context, all []*datasets.Dataset, settings Settings) (*trainer, error) {
	if len(all) == 0 {
		return nil, errors.New("there is no dataset; give at least one")
	}
	labelled := true
	for _, data := range all {
		if err := data.Check(); err != nil {
			return nil, err
		}
		if len(data.Samples) == 0 {
			return nil, errors.New("the dataset has no samples; make one with some")
		}
		labelled = labelled && data.Labelled()
	}
	t := &trainer{Settings: settings}
	if err := t.begin(all, labelled); err != nil {
		return nil, err
	}
	need := t.trainingNeed(all[0].Plant, len(all[0].Samples))
	for _, data := range all[1:] {
		need.Bytes += t.trainingNeed(data.Plant, len(data.Samples)).Bytes
	}
	if err := need.Check(memory.Usable()); err != nil {
		return nil, err
	}
	record := &checkpoints.Training{
		Loss: string(t.Loss), Seed: t.Seed, BatchSize: t.BatchSize, LearningRate: t.LearningRate, StageSteps: t.StageSteps,
		Target: t.Layers, FirstSample: all[0].FirstDigest(),
	}
	record.Dataset, record.Origin = describe(all)
	for i, data := range all {
		source := &t.sources[i]
		if t.scoresPlainly() {
			source.runners = t.newRunners(source)
		}
		if err := source.split(ctx, i, data, t.Seed); err != nil {
			return nil, err
		}
		record.TrainingSamples += len(source.training.systems)
		record.ValidationSamples += len(source.validation.systems)
		for _, s := range data.Samples {
			t.model.Cover(s.Problem)
		}
	}
	t.model.Layers, t.model.More, t.model.Training = nil, nil, record
	if t.Resume != nil {
		return t, t.takeOver(t.Resume)
	}
	return t, nil
}

// begin makes the untrained model, and all the checks that need no samples.
func (t *trainer) begin(all []*datasets.Dataset, labelled bool) error {
	term, err := solvers.TermFor(all[0].Plant, all[0].Goal)
	if err != nil {
		return err
	}
	if len(all) > 1 && t.Resume == nil && t.From == nil {
		t.Architecture = cmp.Or(t.Architecture, checkpoints.Adaptive)
	}
	if err := t.complete(term, labelled); err != nil {
		return err
	}
	for _, data := range all {
		shape, err := checkpoints.Untrained(data.Plant, t.Architecture, data.Goal, max(t.Layers, 1))
		if err != nil {
			return err
		}
		own, _ := shape.Term() // Untrained has checked it
		t.sources = append(t.sources, source{shape: shape, term: own})
	}
	t.model = t.sources[0].shape.Clone()
	t.architecture, _ = t.model.Definition() // Untrained has checked it
	t.layout, _ = t.architecture.Layout(term)
	t.roles, t.stepsOf = program.Repeat(t.layout, t.architecture.Weights()), pairThresholds(t.architecture.Weights(), t.layout)
	if len(all) > 1 && (!t.architecture.Adaptive() || t.architecture.HasMatrices()) {
		return fmt.Errorf("%s layers train on one dataset, not %d; use Settings.Architecture adaptive, or give one", t.Architecture, len(all))
	}
	if t.Start == LearnedStart && (len(all) > 1 || !labelled && t.Resume == nil && (t.From == nil || t.From.Start == nil)) {
		return errors.New("a learned start is fitted to one dataset, with labels; give such a one, or use Settings.Start lqr")
	}
	if !oneKind(all) { // no plant can stand for them all
		t.model.Plant, t.model.Goal.Blocks, t.model.Goal.Weights = nil, sparsity.Blocks{}, nil
	}
	if t.Resume != nil {
		return t.checkResume()
	}
	return t.checkFrom(labelled)
}

// complete fills in the settings and checks them.
func (s *Settings) complete(term *sparsity.Term, labelled bool) error {
	if s.Layer != nil {
		s.Architecture = checkpoints.Custom
	}
	if s.LossFunc != nil {
		s.Loss = graph.Custom
	}
	if s.Resume != nil {
		old := s.Resume.Training
		if err := s.Resume.Check(); err != nil || old == nil {
			return cmp.Or(err, errors.New("the checkpoint to resume was never trained; train without Settings.Resume"))
		}
		s.inherit(s.Resume, old.Target)
		s.Loss, s.Seed, s.BatchSize = cmp.Or(s.Loss, graph.Loss(old.Loss)), cmp.Or(s.Seed, old.Seed), cmp.Or(s.BatchSize, old.BatchSize)
		s.LearningRate, s.StageSteps = cmp.Or(s.LearningRate, old.LearningRate), cmp.Or(s.StageSteps, old.StageSteps)
	}
	if s.From != nil {
		if err := s.From.Check(); err != nil {
			return fmt.Errorf("the checkpoint to go on from: %w", err)
		}
		if len(s.From.Layers) == 0 && !takes(s.From, term) { // no layer ties it to its architecture
			s.Architecture = cmp.Or(s.Architecture, checkpoints.Architecture(arch.Default(term)))
		}
		s.inherit(s.From, len(s.From.Layers))
	}
	s.Architecture = cmp.Or(s.Architecture, checkpoints.Architecture(arch.Default(term)))
	if !labelled {
		s.Loss = cmp.Or(s.Loss, graph.Objective)
	}
	if s.Architecture == checkpoints.Adaptive {
		s.LearningRate = cmp.Or(s.LearningRate, adaptiveLearningRate)
	}
	s.Layers, s.Loss = cmp.Or(s.Layers, defaultLayers), cmp.Or(s.Loss, graph.NMSE)
	s.BatchSize, s.LearningRate, s.StageSteps = cmp.Or(s.BatchSize, defaultBatchSize), cmp.Or(s.LearningRate, defaultLearningRate), cmp.Or(s.StageSteps, defaultStageSteps)
	if s.Start = cmp.Or(s.Start, LQRStart); s.Layers == checkpoints.NoLayers && s.Start == LearnedStart {
		s.Layers = 0
	}
	switch {
	case s.Start != LQRStart && s.Start != LearnedStart:
		return fmt.Errorf("unknown start %q; use lqr or learned", s.Start)
	case s.Layers < 0:
		return fmt.Errorf("a network needs a layer or a learned start; give it 1 to %d layers, or use Settings.Start learned", checkpoints.MaxLayers)
	case s.Loss == graph.Custom && s.LossFunc == nil:
		return errors.New("a custom loss is code, and not in a checkpoint; train in Go, and set LossFunc in the settings")
	case s.Loss.Check() != nil:
		return s.Loss.Check()
	case s.Loss == graph.NMSE && !labelled:
		return errors.New("the dataset has no labels, which NMSE needs; use Settings.Loss objective, or make it with labels")
	case s.Loss == graph.Gap && (!labelled || term.Is(sparsity.AnyBall)):
		return errors.New("the gap needs a dataset with labels and a penalty; use Settings.Loss objective")
	case s.BatchSize < 1 || s.BatchSize > maxBatchSize || s.StageSteps < 1 || !(s.LearningRate > 0 && s.LearningRate <= math.MaxFloat64):
		return fmt.Errorf("the batch size (up to %d), the learning rate and the steps must be positive and finite; correct them, or leave them out", maxBatchSize)
	}
	return nil
}

// inherit takes the kind of network from a model, where the settings leave it open.
func (s *Settings) inherit(m *checkpoints.Model, depth int) {
	s.Architecture, s.Layers, s.Start = cmp.Or(s.Architecture, m.Architecture), cmp.Or(s.Layers, depth, checkpoints.NoLayers), cmp.Or(s.Start, startOf(m))
}

func takes(m *checkpoints.Model, term *sparsity.Term) bool {
	definition, _ := m.Definition() // the model is checked
	return definition.Accepts(term) == nil
}

func startOf(m *checkpoints.Model) Start {
	if m.Start != nil {
		return LearnedStart
	}
	return LQRStart
}

// trainingNeed counts each sample's system, with A, Q, Sx, X, B and K, and the
// gains and gradients that the graph holds for each layer.
func (t *trainer) trainingNeed(plant *lqr.Problem, samples int) memory.Need {
	const gainsPerLayer = 8
	m, _ := plant.Dims()
	n := plant.States()
	entries := float64(samples)*float64(4*n*n+2*m*n) + float64(t.Layers*t.BatchSize)*float64(gainsPerLayer*m*n)
	return memory.Need{
		Bytes:  memory.Headroom * memory.EntryBytes * entries,
		Work:   fmt.Sprintf("training %d layers on %d samples of %d states, in batches of %d,", t.Layers, samples, n, t.BatchSize),
		Remedy: "use fewer samples or layers, or a smaller Settings.BatchSize",
	}
}

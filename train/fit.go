package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// Settings control training. The zero value works on any plant.
type Settings struct {
	// Architecture is by default FISTA, or ISPA for a dataset with a ball.
	Architecture checkpoints.Architecture
	// Layer, if set, is a layer of your own, and makes the architecture Custom.
	Layer  layers.Layer
	Layers int // zero means 10
	// Loss is by default NMSE, or Objective for an unlabelled dataset.
	Loss graph.Loss
	Seed uint64

	BatchSize    int     // zero means 12
	LearningRate float64 // zero means 0.03
	StageSteps   int     // the most updates for each new layer; zero means 200

	// Resume is a model that Fit returned for the same dataset, interrupted or
	// shallower. Training goes on to the weights of an unbroken run. Settings
	// that are zero are then taken from it.
	Resume *checkpoints.Model
	// Progress, if set, is called after each update.
	Progress func(Progress)
	// Save, if set, gets a copy of the model to store, from which Resume can go
	// on after a crash: once there is a layer, then every SaveEvery, and at the
	// end. An error from it ends training.
	Save func(*checkpoints.Model) error
	// SaveEvery is the time between saves. Zero means a second, or as much more
	// as keeps saving to 2% of the time.
	SaveEvery time.Duration
}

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
// provided that a layer does nothing at w1 = w2 = 0 with w3 = 1 or 0, as the
// built-in ones do. The model has its own copy of the plant and the goal.
//
// If ctx is cancelled, or Save fails, Fit returns the best model so far along
// with that error. Save it, and pass it as Resume to go on.
func Fit(ctx context.Context, data *Dataset, settings Settings) (*checkpoints.Model, error) {
	t, err := newTrainer(ctx, data, settings)
	if err != nil {
		return nil, err
	}
	for err == nil && (len(t.model.Layers) < t.Layers || t.model.Training.Unfinished != nil) {
		err = t.stage(ctx)
	}
	switch {
	case errors.Is(err, errSave):
		return t.model, err
	case err == nil, errors.Is(err, ctx.Err()) && len(t.model.Layers) > 0:
		return t.model, cmp.Or(t.save(), err)
	}
	return nil, err
}

type trainer struct {
	Settings
	// model holds the best weights so far, and the state of the stage under way.
	model                *checkpoints.Model
	training, validation examples
	nextSave             time.Time
}

// examples are prepared samples. Without labels, labels is nil.
type examples struct {
	systems []*lqr.System
	labels  []*mat.Dense
}

func (e examples) pick(indices []int) (picked examples) {
	for _, i := range indices {
		picked.systems = append(picked.systems, e.systems[i])
		if e.labels != nil {
			picked.labels = append(picked.labels, e.labels[i])
		}
	}
	return picked
}

const maxValidation = 120

func newTrainer(ctx context.Context, data *Dataset, settings Settings) (*trainer, error) {
	if err := data.check(); err != nil {
		return nil, err
	}
	if len(data.Samples) == 0 {
		return nil, errors.New("the dataset has no samples; make one with some")
	}
	t := &trainer{Settings: settings}
	err := t.begin(data, data.Labelled())
	if err != nil {
		return nil, err
	}
	if err := t.trainingNeed(data.Plant, len(data.Samples)).check(usableMemory()); err != nil {
		return nil, err
	}
	all, err := prepare(ctx, data)
	if err != nil {
		return nil, err
	}
	order := stream(t.Seed, forSplit, 0, 0).Perm(len(data.Samples))
	held := min((len(order)+9)/10, maxValidation)
	t.validation, t.training = all.pick(order[:held]), all.pick(order[min(held, len(order)-1):])

	for _, s := range data.Samples {
		t.model.Cover(s.Problem)
	}
	t.model.Layers, t.model.Training = nil, &checkpoints.Training{
		Loss: string(t.Loss), Seed: t.Seed, BatchSize: t.BatchSize, LearningRate: t.LearningRate, StageSteps: t.StageSteps,
		Target: t.Layers, Dataset: data.digest(), FirstSample: data.firstDigest(), Origin: data.Origin,
		TrainingSamples: len(t.training.systems), ValidationSamples: held,
	}
	if t.Resume != nil {
		return t, t.takeOver(t.Resume)
	}
	return t, nil
}

// begin makes the untrained model, and all the checks that need no samples.
func (t *trainer) begin(data *Dataset, labelled bool) (err error) {
	if err := t.complete(data.Goal, labelled); err != nil {
		return err
	}
	if t.model, err = checkpoints.Untrained(data.Plant, t.Architecture, data.Goal, t.Layers); err != nil {
		return err
	}
	if t.Resume != nil {
		return t.checkResume()
	}
	return nil
}

// complete fills in the settings and checks them.
func (s *Settings) complete(goal sparsity.Goal, labelled bool) error {
	if s.Layer != nil {
		s.Architecture = checkpoints.Custom
	}
	if s.Resume != nil {
		old := s.Resume.Training
		if _, err := s.Resume.Term(); err != nil || old == nil {
			return cmp.Or(err, errors.New("the checkpoint to resume was never trained; train without Settings.Resume"))
		}
		s.Architecture, s.Layers = cmp.Or(s.Architecture, s.Resume.Architecture), cmp.Or(s.Layers, old.Target)
		s.Loss, s.Seed, s.BatchSize = cmp.Or(s.Loss, graph.Loss(old.Loss)), cmp.Or(s.Seed, old.Seed), cmp.Or(s.BatchSize, old.BatchSize)
		s.LearningRate, s.StageSteps = cmp.Or(s.LearningRate, old.LearningRate), cmp.Or(s.StageSteps, old.StageSteps)
	}
	if goal.Ball != "" {
		s.Architecture = cmp.Or(s.Architecture, checkpoints.ISPA)
	}
	if !labelled {
		s.Loss = cmp.Or(s.Loss, graph.Objective)
	}
	s.Architecture, s.Layers, s.Loss = cmp.Or(s.Architecture, checkpoints.FISTA), cmp.Or(s.Layers, 10), cmp.Or(s.Loss, graph.NMSE)
	s.BatchSize, s.LearningRate, s.StageSteps = cmp.Or(s.BatchSize, 12), cmp.Or(s.LearningRate, 0.03), cmp.Or(s.StageSteps, 200)
	switch {
	case s.Loss == graph.NMSE && !labelled:
		return errors.New("the dataset has no labels, which NMSE needs; use Settings.Loss objective, or make it with labels")
	case s.Loss != graph.NMSE && s.Loss != graph.Objective:
		return fmt.Errorf("unknown loss %q; use nmse or objective", s.Loss)
	case s.BatchSize < 1 || s.BatchSize > 10000 || s.StageSteps < 1 || !(s.LearningRate > 0 && s.LearningRate <= math.MaxFloat64):
		return errors.New("the batch size (up to 10000), the learning rate and the steps must be positive and finite; correct them, or leave them out")
	}
	return nil
}

func prepare(ctx context.Context, data *Dataset) (examples, error) {
	all, errs := examples{systems: make([]*lqr.System, len(data.Samples))}, make([]error, len(data.Samples))
	parallel.Each(len(errs), func(i int) { all.systems[i], errs[i] = lqr.NewSystem(ctx, data.Samples[i].Problem) })
	for i, err := range errs {
		if err != nil {
			return all, fmt.Errorf("sample %d: %w", data.Samples[i].Index, err)
		}
	}
	if data.Labelled() {
		for _, s := range data.Samples {
			all.labels = append(all.labels, s.Label)
		}
	}
	return all, nil
}

package fitting

import (
	"errors"
	"fmt"
	"time"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/internal/parts"
)

var (
	errSave         = errors.New("cannot save the training's progress")
	errDamaged      = errors.New("the checkpoint's training state is damaged; train without Settings.Resume")
	errOtherDataset = errors.New("the checkpoint was trained on another dataset; resume with that one, or train without Settings.Resume")
)

const (
	// saveInterval is about the most work that a crash should cost.
	saveInterval = time.Second
	// workPerSave is the least ratio of training time to saving time.
	workPerSave = 50
)

func (t *trainer) saveIfDue() error {
	if t.Save == nil || time.Now().Before(t.nextSave) {
		return nil
	}
	return t.save()
}

func (t *trainer) save() error {
	if t.Save == nil {
		return nil
	}
	began := time.Now()
	if err := t.Save(t.model.Clone()); err != nil {
		return fmt.Errorf("%w: %w", errSave, err)
	}
	wait := t.SaveEvery
	if wait == 0 {
		wait = max(saveInterval, workPerSave*time.Since(began))
	}
	t.nextSave = time.Now().Add(wait)
	return nil
}

// checkResume refuses a model of other settings or another goal. The digest of
// a dataset covers its goal only through the labels, if it has any.
func (t *trainer) checkResume() error {
	old, record := t.Resume, t.Resume.Training
	switch {
	case (old.Plant == nil) != (t.model.Plant == nil), old.Plant != nil && !parts.Alike(old.Plant, t.model.Plant):
		return errOtherDataset
	case otherGoal(old, t.model) != nil:
		return otherGoal(old, t.model)
	case old.Architecture != t.Architecture || record.Loss != string(t.Loss) || record.Seed != t.Seed ||
		record.BatchSize != t.BatchSize || record.LearningRate != t.LearningRate || record.StageSteps != t.StageSteps:
		return fmt.Errorf("the checkpoint was trained with other settings (%s, loss %s, seed %d, batch size %d, learning rate %g, %d steps); give those, or train without Settings.Resume",
			old.Architecture, record.Loss, record.Seed, record.BatchSize, record.LearningRate, record.StageSteps)
	case startOf(old) != t.Start:
		return fmt.Errorf("the checkpoint was trained with Settings.Start %s; give that, or train without Settings.Resume", startOf(old))
	case len(old.Layers) > t.Layers:
		return fmt.Errorf("the checkpoint already has %d layers; ask for at least as many, or train without Settings.Resume", len(old.Layers))
	}
	return nil
}

// otherGoal compares two checked models. Those of several datasets may have no plant,
// and then the digest covers their goals.
func otherGoal(old, model *checkpoints.Model) error {
	if old.Plant == nil {
		return nil
	}
	before, _ := old.Term()
	now, _ := model.Term()
	if goals.Same(before, now) && goals.SameBlocks(before.Goal().Blocks, now.Goal().Blocks) {
		return nil
	}
	return fmt.Errorf("the checkpoint was trained for another goal: %s; resume with the dataset that it was trained on, or train without Settings.Resume",
		goals.Contrast(before, now))
}

// takeOver copies the progress of an earlier run of the same training.
func (t *trainer) takeOver(earlier *checkpoints.Model) error {
	old := earlier.Clone()
	record := old.Training
	if record.Dataset != t.model.Training.Dataset {
		return errOtherDataset
	}
	holds := func(state *checkpoints.Stage, size int) bool {
		return state != nil && len(state.Parameters) == size && len(state.Mean) == size && len(state.Square) == size
	}
	if state := record.Unfinished; state != nil {
		if !holds(state, len(t.roles)*len(old.Layers)) || old.Start != nil && !holds(state.Start, len(old.Start.Weights)*len(old.Start.Errors)) {
			return errDamaged
		}
	}
	if !fits(record.Spread, len(t.roles), len(old.Layers)) {
		return errDamaged
	}
	record.Target = t.Layers
	record.Costlier, record.RejectedStarts, record.UnstableLast, record.UsualResidual = 0, 0, 0, 0 // counted again at the end
	t.model.SetTable(old.Table())
	t.model.Training, t.model.Start = record, old.Start
	if t.architecture.HasStep() && t.LossFunc == nil {
		return nil
	}
	// A custom layer or loss is code, which need not be the code that earned the recorded loss.
	s, err := t.newStage(len(old.Layers))
	if err == nil {
		record.ValidationLoss, err = s.validationLoss(old.Table())
	}
	return err
}

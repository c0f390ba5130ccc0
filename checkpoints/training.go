package checkpoints

import (
	"fmt"
	"slices"
)

// Training records how a model was trained and what it scored.
type Training struct {
	Loss         string  `json:"loss"`
	Seed         uint64  `json:"seed"`
	BatchSize    int     `json:"batch_size"`
	LearningRate float64 `json:"learning_rate"`
	StageSteps   int     `json:"stage_steps"`   // the most for each new layer
	Target       int     `json:"target_layers"` // the depth that was asked for

	// Dataset and FirstSample are digests, and Origin says how the samples were made.
	Dataset           string `json:"dataset"`
	FirstSample       string `json:"first_sample"`
	Origin            string `json:"origin"`
	TrainingSamples   int    `json:"training_samples"`
	ValidationSamples int    `json:"validation_samples"`

	// UntrainedLoss is the validation loss of as many adaptive layers without training.
	UntrainedLoss float64 `json:"untrained_loss,omitempty"`

	// Of the samples held out, Costlier counts those where the finished network's objective is above
	// the LQR start's, RejectedStarts those where its learned start is unstable or above
	// [Start.MaxResidual], and UnstableLast those where its last layer proposes an unstable gain.
	Costlier       int `json:"costlier,omitempty"`
	RejectedStarts int `json:"rejected_starts,omitempty"`
	UnstableLast   int `json:"unstable_last,omitempty"`
	// UsualResidual is the median residual on those samples of a learned start, or of the
	// network if that is more. Inference warns of a gain far above it, unless it is zero.
	UsualResidual float64 `json:"usual_residual,omitempty"`

	// Steps counts the updates, and ValidationLoss is that of the model's weights.
	Steps          int          `json:"steps"`
	ValidationLoss float64      `json:"validation_loss"`
	Curve          []CurvePoint `json:"curve"`

	// Spread passes from stage to stage. With it, a run that goes on to more layers
	// takes the steps of an unbroken one. Only package fitting reads it.
	Spread Spread `json:"spread,omitzero"`
	// Hard lists the training samples with the largest errors.
	//
	// Deprecated: training draws all samples alike, and neither reads nor sets it.
	Hard []int `json:"hard,omitempty"`

	// Unfinished is the state of an interrupted run, and otherwise nil.
	Unfinished *Stage `json:"unfinished,omitempty"`
}

func (t *Training) clone() *Training {
	if t == nil {
		return nil
	}
	c := *t
	c.Curve, c.Hard = slices.Clone(t.Curve), slices.Clone(t.Hard)
	c.Spread.Square, c.Spread.Directions = slices.Clone(t.Spread.Square), cloneRows(t.Spread.Directions)
	c.Unfinished = t.Unfinished.clone()
	return &c
}

func (s *Stage) clone() *Stage {
	if s == nil {
		return nil
	}
	c := *s
	c.Parameters, c.Mean, c.Square, c.Hard = slices.Clone(s.Parameters), slices.Clone(s.Mean), slices.Clone(s.Square), slices.Clone(s.Hard)
	c.Start = s.Start.clone()
	return &c
}

// Warnings says where the trained network failed on the samples held out.
func (t *Training) Warnings() (warnings []string) {
	if t == nil {
		return nil
	}
	if t.Costlier > 0 {
		warnings = append(warnings, fmt.Sprintf("on %d of the %d samples held out, the network's gain costs more than LQR's, with the penalty counted; "+
			"use Settings.Architecture adaptive, Settings.Loss gap, or more samples or layers", t.Costlier, t.ValidationSamples))
	}
	if t.RejectedStarts > 0 {
		warnings = append(warnings, fmt.Sprintf("on %d of the %d samples held out, the learned start is unstable or far from a solution, and LQR's gain takes its place; use more samples, or a narrower family",
			t.RejectedStarts, t.ValidationSamples))
	}
	if t.UnstableLast > 0 {
		warnings = append(warnings, fmt.Sprintf("on %d of the %d samples held out, the last layer's gain is unstable, so the loss is that of an earlier gain, which inference does not return; "+
			"use Settings.Architecture adaptive, or a loss that favours sparse gains", t.UnstableLast, t.ValidationSamples))
	}
	return warnings
}

// CurvePoint is the loss after a number of updates.
type CurvePoint struct {
	Step       int     `json:"step"`
	Layers     int     `json:"layers"`
	Training   float64 `json:"training"`
	Validation float64 `json:"validation"`
}

// Spread estimates the second moments of training's gradients, which precondition its updates.
type Spread struct {
	Updates int       `json:"updates"`
	Square  []float64 `json:"square"` // the mean for each parameter
	// Directions are the largest eigenvectors of the correlation, times their eigenvalues' roots.
	Directions [][]float64 `json:"directions"`
}

// Stage is all that training needs to go on as if it had never stopped. Only
// package fitting reads it.
type Stage struct {
	Step int `json:"step"` // the batches drawn in this stage
	// Adam's parameters, its means of their gradient and of its square, the
	// number of gradients in those means, and its largest rate. A [Spread], if there
	// is one, takes the place of Square.
	Parameters []float64 `json:"parameters"`
	Mean       []float64 `json:"mean"`
	Square     []float64 `json:"square"`
	Updates    int       `json:"updates"`
	Rate       float64   `json:"rate"`

	Recent float64 `json:"recent"` // the mean loss of the last batches
	Stale  int     `json:"stale"`  // the validations since Best
	Best   float64 `json:"best"`   // the least validation loss in this stage

	// Start is Adam's state for the weights of a learned start.
	Start *Stage `json:"start,omitempty"`

	// Deprecated: as [Training.Hard] is.
	Hard []int `json:"hard"`
}

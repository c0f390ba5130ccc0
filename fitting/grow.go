package fitting

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
)

// grow adds a layer and begins its stage. Training starts from the best of a
// range of steps for the new layer. The weights to beat are those or, if it is
// better, the shallower network with a layer that does nothing.
func (s *stage) grow(ctx context.Context) error {
	const (
		beforeUpdates = -1 // the step that keys the draw of the probe
		probeBatches  = 2  // enough to rank steps that are a factor of two apart
	)
	depth := len(s.model.Layers) + 1
	start, err := s.bestStep(ctx, s.batches(depth, beforeUpdates, probeBatches*s.BatchSize))
	if err != nil {
		return err
	}
	best, record := start, s.model.Training
	loss, err := s.validationLoss(start)
	if err != nil {
		return err
	}
	if s.architecture.Adaptive() || s.begun() && loss > record.ValidationLoss {
		for _, idle := range s.idle() {
			idleLoss, err := s.validationLoss(idle)
			if err != nil {
				return err
			}
			if idleLoss < loss {
				best, loss = idle, idleLoss
			}
		}
	}
	s.open(start, best, loss)
	return nil
}

// open begins the stage from some layers, with others and their loss to beat.
func (s *stage) open(from, best table, loss float64) {
	newAdam := func(parameters []float64) *checkpoints.Stage {
		return &checkpoints.Stage{Parameters: parameters, Mean: make([]float64, len(parameters)), Square: make([]float64, len(parameters))}
	}
	state := newAdam(s.parameters(from))
	if state.Rate, state.Best = s.LearningRate, math.MaxFloat64; s.start != nil {
		state.Start = newAdam(slices.Concat(s.start.Weights...))
	}
	s.model.SetTable(best)
	s.model.Training.ValidationLoss, s.model.Training.Unfinished = loss, state
}

// idle returns the model's layers with one more that should do nothing. Whether
// it does is for the caller to measure: of a custom layer, neither that nor its
// neutral w3 is known. An adaptive layer cannot raise the objective, and needs no idle
// form: the weights to beat are then the untrained ones.
func (s *stage) idle() []table {
	if s.architecture.Adaptive() {
		return []table{s.untrained(len(s.model.Layers) + 1)}
	}
	candidates := []table{s.with(0)}
	if !s.architecture.HasStep() {
		candidates = append(candidates, append(s.model.Table(), make([]float64, len(s.roles))))
	}
	return candidates
}

// bestStep returns the layers with one more, whose step does best on the examples.
// Deep networks benefit from a few very long steps, which Adam would seldom reach
// from a short one.
func (s *stage) bestStep(ctx context.Context, probe []examples) (table, error) {
	sizes, err := s.stepSizes(probe[0].systems[0], probe[0].starts[0])
	if err != nil {
		return nil, err
	}
	losses := make([]float64, len(sizes))
	for i, size := range sizes {
		losses[i], err = s.score(s.with(size), probe)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
	}
	return s.with(sizes[floats.MinIdx(losses)]), nil
}

// with returns the model's layers and one more, which takes a plain step.
func (s *stage) with(step float64) table {
	return append(s.model.Table(), program.Repeat(s.layout, s.architecture.Start(step, s.model.Goal.Gamma)))
}

// stepFactors are the multiples of the natural step that a new layer tries. They
// are close together where the best usually lies, and reach far down for plants
// that a longer step would make unstable.
var stepFactors = []float64{1. / 4096, 1. / 256, 1. / 32, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 256}

// longestRelativeStep stays clear of the full step in a metric, which diverges.
const longestRelativeStep = 0.8

// adaptiveSteps lie close to one, since such a layer has measured its step already.
var adaptiveSteps = []float64{1, 0.8, 1.25}

// stepSizes returns the sizes to try for a new layer's first step.
func (s *stage) stepSizes(system *lqr.System, start *mat.Dense) (sizes []float64, err error) {
	if s.architecture.Adaptive() {
		return adaptiveSteps, nil
	}
	natural, longest := longestRelativeStep, longestRelativeStep
	switch _, first := s.architecture.FirstStep(); first.Role {
	case arch.RelativeStep:
	case arch.Step:
		// One over a bound on the curvature at the LQR gain, where the metric is the Hessian.
		var loop lqr.Loop
		if err := loop.Close(system, start); err != nil {
			return nil, err
		}
		left, right := loop.Metric()
		natural, longest = 1/(2*mat.Norm(left, 1)*mat.Norm(right, 1)), math.Inf(1)
	default:
		return []float64{0}, nil // there is no step, and so only one start
	}
	for _, factor := range stepFactors {
		if size := factor * natural; size <= longest {
			sizes = append(sizes, size)
		}
	}
	return sizes, nil
}

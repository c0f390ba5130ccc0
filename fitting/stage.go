package fitting

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/numeric/seeded"
)

// stage is the training of the network at one depth.
type stage struct {
	*trainer
	forward, backward *graph.Network
	steps             int // the most updates
}

const (
	validationsPerStage = 10
	// patience is how many validations in a row without a gain end a stage.
	patience = 5
	// setback is the rise in the validation loss that rolls training back.
	setback = 10
	// hardShare is the part of each batch that comes from the hard examples.
	hardShare = 0.05
	// jitter is the relative noise on the steps during training. Weights that
	// bear it also bear a plant whose curvature is a little off.
	jitter = 0.03
	// strayCharge keeps the outputs about as sparse as the labels. Validation
	// goes by the plain NMSE.
	strayCharge = 1
)

// stage adds a layer and trains all, or finishes an interrupted stage.
func (t *trainer) stage(ctx context.Context) error {
	record, depth := t.model.Training, len(t.model.Layers)
	if record.Unfinished == nil {
		depth++
	}
	s, err := t.newStage(depth)
	if err != nil {
		return err
	}
	if record.Unfinished == nil {
		if err := s.grow(ctx); err != nil {
			return err
		}
	}
	state, interval := record.Unfinished, max(s.steps/validationsPerStage, 1)
	for state.Step < s.steps && state.Stale < patience {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := t.saveIfDue(); err != nil {
			return err
		}
		if err := s.update(state); err != nil {
			return err
		}
		if state.Step%interval == 0 || state.Step == s.steps {
			if err := s.validate(state); err != nil {
				return err
			}
		}
		if t.Progress != nil {
			t.Progress(Progress{depth, (t.work(depth-1) + float64(depth*state.Step)) / t.work(t.Layers), record.ValidationLoss})
		}
	}
	record.Unfinished = nil
	record.Curve = append(record.Curve, checkpoints.CurvePoint{Step: record.Steps, Layers: depth, Training: state.Recent, Validation: record.ValidationLoss})
	return nil
}

// stepsAt gives deep stages fewer updates. Each costs more, and most of their
// layers are trained already.
func (t *trainer) stepsAt(depth int) int {
	return max(t.StageSteps*min(max(14, depth/4), depth)/depth, 1)
}

// work returns the most passes through a layer that training to a depth takes.
func (t *trainer) work(depth int) (passes float64) {
	for d := 1; d <= depth; d++ {
		passes += float64(d * t.stepsAt(d))
	}
	return passes
}

func (t *trainer) newStage(depth int) (s *stage, err error) {
	if m, n := t.model.Plant.Dims(); depth*t.BatchSize*m*n > 1<<19 {
		runtime.GC() // the last stage's graphs are too large to keep beside these
	}
	s, shape := &stage{trainer: t, steps: t.stepsAt(depth)}, *t.model
	shape.SetTable(slices.Repeat(table{t.architecture.Untrained(0, shape.Goal.Gamma)}, depth)) // a graph takes its weights with each run
	settings := graph.Settings{BatchSize: t.BatchSize, Loss: t.Loss, Layer: t.Layer}
	if s.forward, err = graph.New(&shape, settings); err != nil {
		return nil, err
	}
	settings.Gradient, settings.Stray = true, strayCharge
	s.backward, err = graph.New(&shape, settings)
	return s, err
}

// run passes the examples through the network in batches.
func (s *stage) run(weights table, e examples, each func(*graph.Output)) error {
	for indices := range slices.Chunk(upTo(len(e.systems)), s.BatchSize) {
		batch := e.pick(indices)
		out, err := s.forward.RunTable(weights, batch.systems, batch.labels)
		if err != nil {
			return err
		}
		each(out)
	}
	return nil
}

// score returns the mean loss on some examples, or the largest float64 if that
// is not finite.
func (s *stage) score(weights table, e examples) (float64, error) {
	sum := 0.0
	err := s.run(weights, e, func(out *graph.Output) { sum += out.Loss * float64(len(out.Gains)) })
	return bounded(sum / float64(len(e.systems))), err
}

func bounded(loss float64) float64 {
	if loss <= math.MaxFloat64 {
		return loss
	}
	return math.MaxFloat64
}

func upTo(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// batch draws the examples for a step, a few of them from the hard ones.
// The draw depends on nothing but the seed, the depth and the step.
func (s *stage) batch(depth, step, size int, hard []int) examples {
	rng, indices := seeded.Stream(s.Seed, seeded.Batches, depth, step), make([]int, size)
	for i := range indices {
		if len(hard) > 0 && rng.Float64() < hardShare {
			indices[i] = hard[rng.IntN(len(hard))]
		} else {
			indices[i] = rng.IntN(len(s.training.systems))
		}
	}
	return s.training.pick(indices)
}

// update takes one step of Adam.
func (s *stage) update(state *checkpoints.Stage) error {
	weights := s.weights(state.Parameters)
	batch := s.batch(len(weights), state.Step, s.BatchSize, state.Hard)
	rng := seeded.Stream(s.Seed, seeded.Jitter, len(weights), state.Step)
	for i := range weights {
		factor := math.Exp(jitter * rng.NormFloat64())
		for j, w := range s.roles {
			if w.Role != arch.Plain {
				weights[i][j] *= factor
			}
		}
	}
	out, err := s.backward.RunTable(weights, batch.systems, batch.labels)
	if err != nil {
		return err
	}
	progress := float64(state.Step) / float64(s.steps)
	rate := state.Rate * (1 + math.Cos(math.Pi*progress)) / 2 * min(1, float64(state.Updates+1)/10)
	adam(state, s.chain(weights, out), rate)
	s.clamp(state.Parameters)

	// A layer that its gate rejects gets no gradient, and would stay dead.
	for i, rejected := range out.Rejections {
		for j, w := range s.roles {
			if theta := &state.Parameters[i*len(s.roles)+j]; rejected > 0 && w.IsStep() && *theta > -500 {
				*theta -= 0.2 * float64(rejected) / float64(s.BatchSize)
			}
		}
	}
	state.Recent += (bounded(out.Loss) - state.Recent) / float64(min(state.Step+1, 20))
	state.Step++
	s.model.Training.Steps++
	return nil
}

// validate keeps the weights if they are the best, and rolls back if they are
// far worse.
func (s *stage) validate(state *checkpoints.Stage) error {
	weights, record := s.weights(state.Parameters), s.model.Training
	loss, err := s.score(weights, s.validation)
	if err != nil {
		return err
	}
	if state.Stale++; loss < state.Best {
		state.Best, state.Stale = loss, 0
	}
	switch {
	case loss < record.ValidationLoss:
		s.model.SetTable(weights)
		record.ValidationLoss = loss
	case loss > setback*record.ValidationLoss && state.Step > s.steps/3:
		state.Parameters, state.Rate = s.parameters(s.model.Table()), state.Rate/2
		clear(state.Mean)
	}
	return nil
}

package fitting

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/numeric/seeded"
	"github.com/sparselqr/sparselqr/internal/program"
)

// stage is the training of the network at one depth.
type stage struct {
	*trainer
	graphs []graphs // for each source
	steps  int      // the most updates
	// start is the learned start that scores and updates run from, or nil.
	start *checkpoints.Start
}

type graphs struct {
	forward  *graph.Network // nil where scores need none
	backward *graph.Network
}

// Early stopping, the warm-up, the cosine decay, the shorter deep stages, the search for a new
// layer's step (grow.go), clipping (adam.go) and whitening (whiten.go) each save a fifth in work
// or in NMSE, alone or with another, on plants that they were not tuned on.
const (
	// A stage of Settings.StageSteps updates has validationsPerStage, and a shorter one fewer.
	validationsPerStage = 10
	// patience is how many validations in a row without improvement end a stage (early stopping).
	patience = 5
	// warmUp is the number of updates over which the learning rate rises. Adam's
	// first steps move every weight by the full rate, whatever its gradient, and
	// would undo the layers that are trained already.
	warmUp = 10
	// strayPenalty weighs small entries where the label has zeros, which NMSE hardly sees.
	// Without it, ten layers give 60 nonzeros on multiagent, where the labels have 52.
	// Validation goes by the plain NMSE.
	strayPenalty = 1
	// sourcesPerUpdate bounds the time of an update, however many datasets there are.
	sourcesPerUpdate = 8
	// recentUpdates is about how many the training loss on the curve is a mean of.
	recentUpdates = 20
)

// stage begins the next stage, or finishes an interrupted one.
func (t *trainer) stage(ctx context.Context) error {
	s, err := t.openStage(ctx)
	if err != nil {
		return err
	}
	record, depth := t.model.Training, len(t.model.Layers)
	state, interval := record.Unfinished, max(t.StageSteps/validationsPerStage, 1)
	if s.start != nil { // follow Adam's parameters
		s.start = new(*s.start)
		s.start.Weights = slices.Collect(slices.Chunk(state.Start.Parameters, len(s.start.Errors)))
	}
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
			t.Progress(Progress{depth, (t.work(depth-1) + float64(max(depth, 1)*state.Step)) / t.work(t.Layers), record.ValidationLoss})
		}
	}
	if s.start = t.model.Start; t.architecture.Adaptive() && depth > 0 {
		if record.UntrainedLoss, err = s.validationLoss(t.untrained(depth)); err != nil {
			return err
		}
	}
	record.Unfinished = nil
	record.Curve = append(record.Curve, checkpoints.CurvePoint{Step: record.Steps, Layers: depth, Training: state.Recent, Validation: record.ValidationLoss})
	return nil
}

// openStage returns the stage that is under way. If there is none, it begins one: with the weights of
// Settings.From, with the learned start alone, or with one more layer.
func (t *trainer) openStage(ctx context.Context) (*stage, error) {
	depth := len(t.model.Layers)
	switch {
	case t.model.Training.Unfinished != nil:
		return t.newStage(depth)
	case !t.begun() && (t.From != nil || t.Start == LearnedStart):
		return t.firstStage(ctx)
	}
	s, err := t.newStage(depth + 1)
	if err != nil {
		return nil, err
	}
	return s, s.grow(ctx)
}

// begun reports whether the model has weights.
func (t *trainer) begun() bool { return len(t.model.Layers) > 0 || t.model.Start != nil }

// stepsAt returns the most updates at a depth. Each costs in proportion to the
// depth, so the time to train would grow with its square. Past fullDepth a stage
// therefore gets no more work than that one, but at least a quarter of the updates.
func (t *trainer) stepsAt(depth int) int {
	const leastOneIn = 4
	fullDepth := 14
	if t.whitens() { // an update then achieves as much as two
		fullDepth = 7
	}
	depth = max(depth, 1)
	layersWorth := min(depth, max(fullDepth, depth/leastOneIn))
	return max(t.StageSteps*layersWorth/depth, 1)
}

// work returns the most passes through a layer that training to a depth takes. A learned
// start alone counts as one.
func (t *trainer) work(depth int) (passes float64) {
	first := 1
	if t.From != nil {
		first = min(len(t.From.Layers), t.Layers)
	} else if t.Start == LearnedStart {
		first = 0
	}
	for d := first; d <= depth; d++ {
		passes += float64(max(d, 1) * t.stepsAt(d))
	}
	return passes
}

// untrained returns the weights of a network that has had no training.
func (t *trainer) untrained(depth int) (weights table) {
	for layer := range depth {
		weights = append(weights, program.Repeat(t.layout, t.architecture.Untrained(layer, t.model.Goal.Gamma)))
	}
	return weights
}

// shapeAt returns a model to build a source's graph from, which takes its weights with each run.
func (t *trainer) shapeAt(source source, depth int) *checkpoints.Model {
	shape := *source.shape
	shape.SetTable(t.untrained(depth))
	shape.Start = t.model.Start
	return &shape
}

func (t *trainer) newStage(depth int) (s *stage, err error) {
	s = &stage{trainer: t, steps: t.stepsAt(depth), graphs: make([]graphs, len(t.sources)), start: t.model.Start}
	for i, source := range t.sources {
		shape := t.shapeAt(source, depth)
		settings := graph.Settings{BatchSize: t.BatchSize, Loss: t.Loss, Layer: t.Layer, LossFunc: t.LossFunc}
		if !t.scoresPlainly() {
			if s.graphs[i].forward, err = graph.New(shape, settings); err != nil {
				return nil, err
			}
		}
		settings.Gradient, settings.Stray = true, strayPenalty
		if s.graphs[i].backward, err = graph.New(shape, settings); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func upTo(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// batches draws the examples for a step. Of several datasets, sourcesPerUpdate give a
// batch each. The draw depends on nothing but the seed, the depth and the step.
func (s *stage) batches(depth, step, size int) (sets []examples) {
	rng, chosen := seeded.Stream(s.Seed, seeded.Batches, depth, step), upTo(len(s.sources))
	if len(chosen) > sourcesPerUpdate {
		chosen = rng.Perm(len(chosen))[:sourcesPerUpdate]
	}
	for _, source := range chosen {
		training, indices := s.sources[source].training, make([]int, size)
		for i := range indices {
			indices[i] = rng.IntN(len(training.systems))
		}
		sets = append(sets, training.pick(indices))
	}
	return sets
}

// update takes one step of Adam on a mini-batch.
func (s *stage) update(state *checkpoints.Stage) error {
	weights := s.weights(state.Parameters)
	gradient := make([]float64, len(state.Parameters))
	var losses, ofStart []float64
	for _, batch := range s.batches(len(weights), state.Step, s.BatchSize) {
		out, err := s.graphs[batch.source].backward.RunInputs(s.inputs(weights, batch))
		if err != nil {
			return err
		}
		losses = append(losses, out.Loss)
		if scale := s.scale(out.Loss); scale > 0 {
			floats.Add(gradient, s.chain(weights, out.GradientTable, scale))
			ofStart = slices.Concat(out.StartGradient...) // there is then only one batch
			floats.Scale(1/scale, ofStart)
		}
	}
	rate := s.rate(state)
	if s.start != nil {
		s.updateStart(state.Start, ofStart, rate)
	}
	if record := s.model.Training; len(weights) == 0 {
		state.Updates++
	} else if s.whitens() {
		widen(&record.Spread, len(gradient), len(s.roles))
		whitenedAdam(state, &record.Spread, gradient, rate)
	} else {
		adam(state, gradient, func(int) float64 { return rate })
	}
	s.clamp(state.Parameters)

	state.Recent += (geometricMean(losses) - state.Recent) / float64(min(state.Step+1, recentUpdates))
	state.Step++
	s.model.Training.Steps++
	return nil
}

// scale returns what a batch's gradient is divided by, which keeps its size steady while the loss
// falls by orders of magnitude. That is the batch's loss, for the gradient of its logarithm, except
// that a loss of one's own may be zero or negative.
func (s *stage) scale(loss float64) float64 {
	if s.Loss == graph.Custom && len(s.sources) == 1 {
		return cmp.Or(math.Abs(s.model.Training.ValidationLoss), 1)
	}
	return loss
}

// rate returns the learning rate. After the warm-up it falls to zero along half a
// cosine (cosine decay), without which the batches' noise would keep the weights from settling.
func (s *stage) rate(state *checkpoints.Stage) float64 {
	progress := float64(state.Step) / float64(s.steps)
	return state.Rate * (1 + math.Cos(math.Pi*progress)) / 2 * min(1, float64(state.Updates+1)/warmUp)
}

// validate keeps the weights if they are the best so far, and counts the
// validations since the stage last improved.
func (s *stage) validate(state *checkpoints.Stage) error {
	weights, record := s.weights(state.Parameters), s.model.Training
	loss, err := s.validationLoss(weights)
	if err != nil {
		return err
	}
	if state.Stale++; loss < state.Best {
		state.Best, state.Stale = loss, 0
	}
	if loss < record.ValidationLoss {
		s.model.SetTable(weights)
		if record.ValidationLoss = loss; s.start != nil {
			for i, row := range s.start.Weights {
				copy(s.model.Start.Weights[i], row)
			}
		}
	}
	return nil
}

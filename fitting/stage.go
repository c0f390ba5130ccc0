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

// Each safeguard says what it prevents. docs/training.md has what it costs to
// switch one off.
const (
	validationsPerStage = 10
	// patience is how many validations in a row without a gain end a stage. It
	// saves the updates that would gain nothing.
	patience = 5
	// Long steps go wrong on the rare plants with the most curvature, which even
	// batches would seldom meet. So hardShare of each batch is hard examples, and
	// the steps get the relative noise jitter: weights that bear it also bear a
	// plant whose curvature is a little off.
	hardShare, jitter = 0.05, 0.03
	// strayCharge prevents small entries where the label has zeros, which NMSE
	// hardly sees, yet which cost a link each. Validation goes by the plain NMSE.
	strayCharge = 1
	// warmUp is the number of updates over which the learning rate rises. Adam's
	// first steps move every weight by the full rate, whatever its gradient, and
	// would undo the layers that are trained already.
	warmUp = 10
	// rescuePace is the fall in a step's logarithm after a batch that its gate
	// rejected whole. The fall ends at leastLogStep, well before exp underflows.
	rescuePace, leastLogStep = 0.2, -500
	// recentUpdates is about how many the training loss on the curve is a mean of.
	recentUpdates = 20
	// largeGraph is the number of entries in a graph's gains from which the last
	// stage's graphs are too large to keep beside the new ones.
	largeGraph = 1 << 19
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

// stepsAt returns the most updates at a depth. Each costs in proportion to the
// depth, so the time to train would grow with its square. Past fullDepth a stage
// therefore gets no more work than that one, but at least a quarter of the updates.
func (t *trainer) stepsAt(depth int) int {
	const fullDepth, leastOneIn = 14, 4
	paidLayers := min(depth, max(fullDepth, depth/leastOneIn))
	return max(t.StageSteps*paidLayers/depth, 1)
}

// work returns the most passes through a layer that training to a depth takes.
func (t *trainer) work(depth int) (passes float64) {
	for d := 1; d <= depth; d++ {
		passes += float64(d * t.stepsAt(d))
	}
	return passes
}

func (t *trainer) newStage(depth int) (s *stage, err error) {
	if m, n := t.model.Plant.Dims(); depth*t.BatchSize*m*n > largeGraph {
		runtime.GC()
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
		out, err := s.forward.RunFrom(weights, batch.systems, batch.starts, batch.labels)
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

// update takes one step of Adam on a mini-batch.
func (s *stage) update(state *checkpoints.Stage) error {
	weights := s.weights(state.Parameters)
	batch := s.batch(len(weights), state.Step, s.BatchSize, state.Hard)
	s.shake(weights, state.Step)
	out, err := s.backward.RunFrom(weights, batch.systems, batch.starts, batch.labels)
	if err != nil {
		return err
	}
	adam(state, s.chain(weights, out), s.rate(state))
	s.clamp(state.Parameters)
	s.rescue(state.Parameters, out.Rejections)

	state.Recent += (bounded(out.Loss) - state.Recent) / float64(min(state.Step+1, recentUpdates))
	state.Step++
	s.model.Training.Steps++
	return nil
}

// shake scales each layer's steps and thresholds by a random factor; see jitter.
func (s *stage) shake(weights table, step int) {
	rng := seeded.Stream(s.Seed, seeded.Jitter, len(weights), step)
	for _, row := range weights {
		factor := math.Exp(jitter * rng.NormFloat64())
		for j, w := range s.roles {
			if w.Role != arch.Plain {
				row[j] *= factor
			}
		}
	}
}

// rate returns the learning rate. After the warm-up it falls to zero along half a
// cosine, without which the batches' noise would keep the weights from settling.
func (s *stage) rate(state *checkpoints.Stage) float64 {
	progress := float64(state.Step) / float64(s.steps)
	return state.Rate * (1 + math.Cos(math.Pi*progress)) / 2 * min(1, float64(state.Updates+1)/warmUp)
}

// rescue shortens the steps of layers that their gates rejected. Such a layer gets
// no gradient, and would otherwise stay dead.
func (s *stage) rescue(parameters []float64, rejections []int) {
	for i, rejected := range rejections {
		for j, w := range s.roles {
			if theta := &parameters[i*len(s.roles)+j]; w.IsStep() && *theta > leastLogStep {
				*theta -= rescuePace * float64(rejected) / float64(s.BatchSize)
			}
		}
	}
}

// validate keeps the weights if they are the best so far, and counts the
// validations since the stage last gained.
func (s *stage) validate(state *checkpoints.Stage) error {
	weights, record := s.weights(state.Parameters), s.model.Training
	loss, err := s.score(weights, s.validation)
	if err != nil {
		return err
	}
	if state.Stale++; loss < state.Best {
		state.Best, state.Stale = loss, 0
	}
	if loss < record.ValidationLoss {
		s.model.SetTable(weights)
		record.ValidationLoss = loss
	}
	return nil
}

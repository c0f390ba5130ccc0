package train

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/lqr"
)

// grow adds a layer and begins its stage. Training starts from the best of a
// range of steps for the new layer. The weights to beat are the shallower
// network's, with a last layer that does nothing.
func (s *stage) grow(ctx context.Context) error {
	depth := len(s.model.Layers) + 1
	build := s.with
	if s.stuck() {
		build = func(step float64) []checkpoints.Weights { return slices.Repeat(s.with(step)[depth-1:], depth) }
	}
	start, err := s.bestStep(ctx, s.batch(depth, -1, 2*s.BatchSize, nil), build)
	if err != nil {
		return err
	}
	hard, err := s.hardest(start)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	best, record := start, s.model.Training
	loss, err := s.score(start, s.validation)
	if err != nil {
		return err
	}
	if depth > 1 && loss > record.ValidationLoss {
		for _, idle := range s.idle() {
			idleLoss, err := s.score(idle, s.validation)
			if err != nil {
				return err
			}
			if idleLoss < loss {
				best, loss = idle, idleLoss
			}
		}
	}
	s.model.Layers, record.ValidationLoss = best, loss
	record.Unfinished = &checkpoints.Stage{
		Parameters: s.parameters(start), Mean: make([]float64, 3*depth), Square: make([]float64, 3*depth),
		Rate: s.LearningRate, Best: math.MaxFloat64, Hard: hard,
	}
	return nil
}

// idle returns the model's layers with one more that should do nothing. Whether
// it does is for the caller to measure: of a custom layer, neither that nor its
// neutral w3 is known.
func (s *stage) idle() [][]checkpoints.Weights {
	candidates := [][]checkpoints.Weights{s.with(0)}
	if s.Architecture == checkpoints.Custom {
		candidates = append(candidates, append(slices.Clone(s.model.Layers), checkpoints.Weights{}))
	}
	return candidates
}

// stuck reports, at every fourth depth, that the last three layers have hardly
// helped. The long steps that suit a shallow network can trap a deep one, which
// then does better to start afresh from equal short steps.
func (s *stage) stuck() bool {
	curve := s.model.Training.Curve
	last := len(curve) - 1
	return last > 3 && last%4 == 2 && curve[last].Validation > 0.8*curve[last-3].Validation
}

// bestStep returns the layers built on the step that does best on the examples.
func (s *stage) bestStep(ctx context.Context, probe examples, build func(step float64) []checkpoints.Weights) (best []checkpoints.Weights, err error) {
	unit, err := s.naturalStep(probe.systems[0])
	if err != nil {
		return nil, err
	}
	factors := []float64{1. / 4096, 1. / 256, 1. / 32, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 256}
	if s.Architecture == checkpoints.Metric {
		factors = factors[:7] // past its natural step the layer diverges
	}
	least := math.Inf(1)
	for _, factor := range factors {
		candidate := build(factor * unit)
		loss, err := s.score(candidate, probe)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if loss < least {
			best, least = candidate, loss
		}
	}
	return best, nil
}

// with returns the model's layers and one more, which takes a plain step.
func (s *stage) with(step float64) []checkpoints.Weights {
	w := checkpoints.Weights{W1: step, W2: step * s.model.Goal.Gamma, W3: 1}
	if s.Architecture == checkpoints.Metric {
		w.W3 = 0
	}
	return append(slices.Clone(s.model.Layers), w)
}

// hardest returns the 2% of the first thousand training examples with the
// largest errors. Long steps go wrong on the rare plants with the most
// curvature, and batches drawn evenly would seldom meet one.
func (s *stage) hardest(weights []checkpoints.Weights) ([]int, error) {
	if s.Loss != graph.NMSE {
		return nil, nil
	}
	indices := upTo(min(len(s.training.systems), 1000))
	var errs []float64
	err := s.run(weights, s.training.pick(indices), func(out *graph.Output) {
		for _, k := range out.Gains {
			i := len(errs)
			errs = append(errs, squaredError(k, s.training.labels[i], s.training.systems[i]))
		}
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(indices, func(i, j int) int { return cmp.Compare(errs[j], errs[i]) })
	return indices[:1+len(indices)/50], nil
}

// naturalStep returns the scale of w1 on a plant: one over the largest
// curvature at the LQR gain, where the Hessian is 2R⊗L.
func (s *stage) naturalStep(system *lqr.System) (float64, error) {
	if s.Architecture == checkpoints.Metric {
		return 0.8, nil // the metric has the scale in it
	}
	var loop lqr.Loop
	if err := loop.Close(system, system.Gain()); err != nil {
		return 0, err
	}
	return 1 / (2 * mat.Norm(system.InputWeight(), 1) * mat.Norm(loop.Covariance(), 1)), nil
}

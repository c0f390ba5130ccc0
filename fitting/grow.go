package fitting

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/lqr"
)

// grow adds a layer and begins its stage. Training starts from the shallower
// network and a layer that takes the natural step. The weights to beat are those
// or, if it is better, the shallower network with a layer that does nothing.
func (s *stage) grow(ctx context.Context) error {
	const beforeUpdates = -1 // the step that keys the draw of a typical plant
	depth := len(s.model.Layers) + 1
	step, err := s.naturalStep(s.batch(depth, beforeUpdates, 1, nil).systems[0])
	if err != nil {
		return err
	}
	start := s.with(step)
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
	s.model.SetTable(best)
	record.ValidationLoss = loss
	record.Unfinished = &checkpoints.Stage{
		Parameters: s.parameters(start), Mean: make([]float64, len(s.roles)*depth), Square: make([]float64, len(s.roles)*depth),
		Rate: s.LearningRate, Best: math.MaxFloat64, Hard: hard,
	}
	return nil
}

// idle returns the model's layers with one more that should do nothing. Whether
// it does is for the caller to measure: of a custom layer, neither that nor its
// neutral w3 is known.
func (s *stage) idle() []table {
	candidates := []table{s.with(0)}
	if !s.architecture.HasStep() {
		candidates = append(candidates, append(s.model.Table(), make([]float64, len(s.roles))))
	}
	return candidates
}

// with returns the model's layers and one more, which takes a plain step.
func (s *stage) with(step float64) table {
	return append(s.model.Table(), s.architecture.Start(step, s.model.Goal.Gamma))
}

// The hard examples are the worst one in hardOneIn, of at most hardCandidates:
// running them all at every depth would take longer than the updates.
const hardOneIn, hardCandidates = 50, 1000

// hardest returns the training examples with the largest errors.
func (s *stage) hardest(weights table) ([]int, error) {
	if s.Loss != graph.NMSE {
		return nil, nil
	}
	indices := upTo(min(len(s.training.systems), hardCandidates))
	var errs []float64
	err := s.run(weights, s.training.pick(indices), func(out *graph.Output) {
		for _, k := range out.Gains {
			i := len(errs)
			errs = append(errs, datasets.SquaredError(k, s.training.labels[i], s.training.systems[i]))
		}
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(indices, func(i, j int) int { return cmp.Compare(errs[j], errs[i]) })
	return indices[:1+len(indices)/hardOneIn], nil
}

// relativeStep stays clear of the full step in a metric, which diverges.
const relativeStep = 0.8

// naturalStep returns the size of a new layer's first step. For a gradient step
// that is one over a bound on the curvature at the LQR gain, where the loop's
// metric is the Hessian. So training starts alike in any units.
func (s *stage) naturalStep(system *lqr.System) (float64, error) {
	if _, first := s.architecture.FirstStep(); first.Role != arch.Step {
		return relativeStep, nil
	}
	var loop lqr.Loop
	if err := loop.Close(system, system.Gain()); err != nil {
		return 0, err
	}
	left, right := loop.Metric()
	return 1 / (2 * mat.Norm(left, 1) * mat.Norm(right, 1)), nil
}

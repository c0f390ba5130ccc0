package fitting

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
)

// runner takes one sample through all layers without a graph. Its loops stay in the processor's
// cache, and cores need not meet after each op, so it scores almost twice as fast.
type runner = program.Runner[*lqr.System, *lqr.Loop]

// scoresPlainly reports whether a [runner] can stand for the forward graph.
func (t *trainer) scoresPlainly() bool { return t.Loss == graph.NMSE && t.architecture.HasStep() }

// newRunners returns a pool of runners for a source.
func (t *trainer) newRunners(source *source) *sync.Pool {
	term, _ := source.shape.Term() // Untrained has checked it
	return &sync.Pool{New: func() any {
		return program.NewRunner(new(lqr.Loop), new(lqr.Loop), term, adaptive.Groups(term.Groups()), t.architecture.States())
	}}
}

// squaredErrors returns each example's term of the NMSE.
func (s *stage) squaredErrors(weights table, e examples) ([]float64, error) {
	if !s.scoresPlainly() {
		var errs []float64
		err := s.run(weights, e, func(out *graph.Output) {
			for _, k := range out.Gains {
				errs = append(errs, datasets.SquaredError(k, e.labels[len(errs)], e.systems[len(errs)]))
			}
		})
		return errs, err
	}
	errs, err := s.plainErrors([]table{weights}, e)
	return errs[0], err
}

// plainErrors is squaredErrors for networks that differ only in their last layer. It runs
// the other layers once. Several networks must not be adaptive; see [program.Runner.Undo].
func (s *stage) plainErrors(networks []table, e examples) (errs table, err error) {
	for range networks {
		errs = append(errs, make([]float64, len(e.systems)))
	}
	runners, failures, last := s.sources[e.source].runners, make([]error, len(e.systems)), len(networks[0])-1
	parallel.Each(len(e.systems), func(i int) {
		r := runners.Get().(*runner)
		defer runners.Put(r)
		if failures[i] = r.Begin(e.systems[i], e.starts[i]); failures[i] != nil {
			return
		}
		for layer, weights := range networks[0][:last] {
			r.Layer(s.architecture.Program(layer == 0, false), weights)
		}
		for j, weights := range networks {
			accepted := r.Layer(s.architecture.Program(last == 0, true), weights[last])
			errs[j][i] = datasets.SquaredError(r.At.Gain(), e.labels[i], e.systems[i])
			r.Undo(accepted)
		}
	})
	return errs, cmp.Or(failures...)
}

// scoredAtOnce returns the size of a batch that needs no gradient. On a small plant it is
// larger than an update's, to spread gorgonia's time for each op over more samples.
func (t *trainer) scoredAtOnce(source source) int {
	const smallStates, most = 30, 60
	if t.Layer != nil || source.shape.Plant.States() >= smallStates {
		return t.BatchSize
	}
	return max(t.BatchSize, min(most, len(source.validation.systems)))
}

// run passes the examples through the network in batches.
func (s *stage) run(weights table, e examples, each func(*graph.Output)) error {
	for indices := range slices.Chunk(upTo(len(e.systems)), s.scoredAtOnce(s.sources[e.source])) {
		batch := e.pick(indices)
		out, err := s.graphs[e.source].forward.RunFrom(weights, batch.systems, batch.starts, batch.labels)
		if err != nil {
			return err
		}
		each(out)
	}
	return nil
}

// score returns the geometric mean of the mean losses on sets of examples, or the
// largest float64 if that is not finite.
func (s *stage) score(weights table, sets []examples) (float64, error) {
	losses := make([]float64, len(sets))
	for i, e := range sets {
		sum, err := s.sumOfLosses(weights, e)
		if err != nil {
			return 0, err
		}
		losses[i] = sum / float64(len(e.systems))
	}
	return geometricMean(losses), nil
}

// scoreEach is score for networks that differ only in their last layer.
func (s *stage) scoreEach(ctx context.Context, networks []table, sets []examples) (losses []float64, err error) {
	if s.scoresPlainly() && !s.architecture.Adaptive() { // there is then one set
		errs, err := s.plainErrors(networks, sets[0])
		for _, row := range errs {
			losses = append(losses, bounded(sumInOrder(row)/float64(len(row))))
		}
		return losses, cmp.Or(err, ctx.Err())
	}
	for _, weights := range networks {
		loss, err := s.score(weights, sets)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		losses = append(losses, loss)
	}
	return losses, nil
}

func (s *stage) sumOfLosses(weights table, e examples) (sum float64, err error) {
	if s.Loss == graph.NMSE {
		errs, err := s.squaredErrors(weights, e)
		return sumInOrder(errs), err
	}
	err = s.run(weights, e, func(out *graph.Output) { sum += out.Loss * float64(len(out.Gains)) })
	return sum, err
}

// sumInOrder rounds alike on every processor, which gonum's Sum does not.
func sumInOrder(terms []float64) (sum float64) {
	for _, x := range terms {
		sum += x
	}
	return sum
}

func (s *stage) validationLoss(weights table) (float64, error) {
	var sets []examples
	for i, source := range s.sources {
		source.validation.source = i
		sets = append(sets, source.validation)
	}
	return s.score(weights, sets)
}

// leastLoss keeps a dataset that is solved exactly from making a geometric mean zero.
// It is about the labels' own NMSE.
const leastLoss = 1e-14

func geometricMean(losses []float64) float64 {
	if len(losses) == 1 {
		return bounded(losses[0])
	}
	sum := 0.0
	for _, loss := range losses {
		sum += math.Log(max(loss, leastLoss))
	}
	return bounded(math.Exp(sum / float64(len(losses))))
}

func bounded(loss float64) float64 {
	if loss <= math.MaxFloat64 {
		return loss
	}
	return math.MaxFloat64
}

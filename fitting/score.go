package fitting

import (
	"cmp"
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
		return program.NewRunner(new(lqr.Loop), new(lqr.Loop), term, adaptive.Groups(term.Groups()), t.layout, t.architecture.States())
	}}
}

// sumOfLosses adds up the examples' losses in their order, so that it rounds alike on any
// number of cores.
func (s *stage) sumOfLosses(weights table, e examples) (sum float64, err error) {
	if !s.scoresPlainly() {
		return s.sumByGraph(weights, e)
	}
	runners := s.sources[e.source].runners
	losses, errs := make([]float64, len(e.systems)), make([]error, len(e.systems))
	parallel.Each(len(e.systems), func(i int) {
		r := runners.Get().(*runner)
		defer runners.Put(r)
		if errs[i] = r.Begin(e.systems[i], e.starts[i]); errs[i] != nil {
			return
		}
		for layer, w := range weights {
			r.Layer(s.architecture.Program(layer == 0, layer == len(weights)-1), w)
		}
		losses[i], errs[i] = datasets.SquaredError(r.At.Gain(), e.labels[i], e.systems[i]), r.Err()
	})
	for _, loss := range losses {
		sum += loss
	}
	return sum, cmp.Or(errs...)
}

func (s *stage) sumByGraph(weights table, e examples) (sum float64, err error) {
	for indices := range slices.Chunk(upTo(len(e.systems)), s.BatchSize) {
		batch := e.pick(indices)
		out, err := s.graphs[e.source].forward.RunFrom(weights, batch.systems, batch.starts, batch.labels)
		if err != nil {
			return 0, err
		}
		sum += out.Loss * float64(len(indices))
	}
	return sum, nil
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

func (s *stage) validationLoss(weights table) (float64, error) {
	var sets []examples
	for _, source := range s.sources {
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

// bounded replaces an infinite loss, or NaN, by a number that JSON can store.
func bounded(loss float64) float64 {
	if loss <= math.MaxFloat64 {
		return loss
	}
	return math.MaxFloat64
}

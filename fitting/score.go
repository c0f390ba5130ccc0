package fitting

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/internal/program"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
)

// runner takes one sample through all layers without a graph. Its loops stay in the processor's
// cache, and cores need not meet after each op, so it scores almost twice as fast.
type runner = program.Runner[*lqr.System, *lqr.Loop]

// scoresPlainly reports whether a [runner] can stand for the forward graph.
func (t *trainer) scoresPlainly() bool { return t.Loss == graph.NMSE && t.architecture.HasStep() }

// newRunners returns a pool of runners for a source.
func (t *trainer) newRunners(source *source) *sync.Pool {
	term := source.term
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
		if s.start == nil || !e.beginLearned(r, s.start, i) || !program.Trusted(s.sources[e.source].term, r.At, s.start.MaxResidual) {
			if errs[i] = r.Begin(e.systems[i], e.starts[i]); errs[i] != nil {
				return
			}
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

// beginLearned starts the runner from the learned gain for an example, and reports whether that is stable.
func (e examples) beginLearned(r *runner, start *checkpoints.Start, i int) bool {
	return r.Begin(e.systems[i], r.Predict(start.Features(nil, e.plants[i]), start.Weights, start.Thresholds)) == nil
}

func (s *stage) sumByGraph(weights table, e examples) (sum float64, err error) {
	for indices := range slices.Chunk(upTo(len(e.systems)), s.BatchSize) {
		out, err := s.graphs[e.source].forward.RunInputs(s.inputs(weights, e.pick(indices)))
		if err != nil {
			return 0, err
		}
		sum += out.Loss * float64(len(indices))
	}
	return sum, nil
}

func (s *stage) inputs(weights table, batch examples) graph.Inputs {
	in := graph.Inputs{Weights: weights, Plants: batch.plants, Systems: batch.systems, Starts: batch.starts, Labels: batch.labels}
	if s.start != nil {
		in.StartWeights = s.start.Weights
	}
	return in
}

// countFailures records on how many of the samples held out the finished network does worse than
// the LQR start, and its learned start or last layer is rejected.
func (t *trainer) countFailures() error {
	const roundOff = 1e-9
	s, record := &stage{trainer: t, start: t.model.Start}, t.model.Training
	for _, source := range t.sources {
		net, err := graph.New(t.shapeAt(source, len(t.model.Layers)), graph.Settings{BatchSize: t.BatchSize, Loss: graph.Objective, Layer: t.Layer})
		if err != nil {
			return err
		}
		var loop lqr.Loop
		var gains []*mat.Dense
		for indices := range slices.Chunk(upTo(len(source.validation.systems)), t.BatchSize) {
			batch := source.validation.pick(indices)
			out, err := net.RunInputs(s.inputs(t.model.Table(), batch))
			if err != nil {
				return err
			}
			gains, record.RejectedStarts = append(gains, out.Gains...), record.RejectedStarts+out.StartRejections
			if depth := len(out.Rejections); depth > 0 && t.architecture.HasStep() && !t.architecture.Adaptive() {
				record.UnstableLast += out.Rejections[depth-1]
			}
			for i, system := range batch.systems {
				if source.penalised() && source.objective(&loop, system, out.Gains[i]) > (1+roundOff)*source.objective(&loop, system, batch.starts[i]) {
					record.Costlier++
				}
			}
		}
		if s.start != nil && t.Loss != graph.Custom { // which need not favour a small residual
			record.UsualResidual = t.usualResidual(&source, gains)
		}
	}
	return nil
}

// usualResidual returns [checkpoints.Training.UsualResidual], given the network's gains.
func (t *trainer) usualResidual(source *source, gains []*mat.Dense) float64 {
	// A median of fewer than leastSamples says too little. Labels may have leastResidual themselves.
	const leastSamples, leastResidual = 4, 1e-4
	var ofStart, ofNetwork []float64
	e, r := source.validation, t.newRunners(source).Get().(*runner)
	residual := func(i int) float64 {
		return solvers.AssessWithoutPoles(e.systems[i], r.At, r.At.Gain(), source.term).Residual
	}
	for i, k := range gains {
		if e.beginLearned(r, t.model.Start, i) {
			ofStart = append(ofStart, residual(i))
		}
		if r.Begin(e.systems[i], k) == nil {
			ofNetwork = append(ofNetwork, residual(i))
		}
	}
	if min(len(ofStart), len(ofNetwork)) < leastSamples {
		return 0
	}
	return bounded(max(median(ofStart), median(ofNetwork), leastResidual))
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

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

package fitting

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/plants"
)

// Each test here sets up the trouble that one of training's safeguards is for.

func smallDataset(t *testing.T, count int) *datasets.Dataset {
	t.Helper()
	p, err := plants.Load("multiagent:2")
	testenv.Must(t, err)
	d, err := datasets.Generate(t.Context(), p, datasets.Sampling{Count: count, Noise: 0.05})
	testenv.Must(t, err)
	return d
}

// firstStage returns a stage that has not grown its layer yet.
func firstStage(t *testing.T, d *datasets.Dataset, settings Settings) *stage {
	t.Helper()
	trainer, err := newTrainer(t.Context(), []*datasets.Dataset{d}, settings)
	testenv.Must(t, err)
	s, err := trainer.newStage(1)
	testenv.Must(t, err)
	return s
}

func (s *stage) grown(t *testing.T) *checkpoints.Stage {
	t.Helper()
	testenv.Must(t, s.grow(t.Context()))
	return s.model.Training.Unfinished
}

func (s *stage) mustScore(t *testing.T, weights table, e examples) float64 {
	t.Helper()
	loss, err := s.score(weights, []examples{e})
	testenv.Must(t, err)
	return loss
}

func TestAWorseDeeperNetworkIsNotKept(t *testing.T) {
	d := smallDataset(t, 10)
	first := firstStage(t, d, Settings{})
	first.grown(t)
	// Make the one layer perfect on the held-out samples, so that any step more does harm.
	testenv.Must(t, first.run(first.model.Table(), first.sources[0].validation, func(out *graph.Output) { first.sources[0].validation.labels = out.Gains }))
	first.model.Training.ValidationLoss = 0

	s, err := first.newStage(2)
	testenv.Must(t, err)
	start := s.weights(s.grown(t).Parameters)
	if tried, kept := s.mustScore(t, start, s.sources[0].validation), s.mustScore(t, s.model.Table(), s.sources[0].validation); !(tried > 1e-6 && kept < 1e-20) {
		t.Errorf("the new layer's start has the loss %g, and the network that is kept %g", tried, kept)
	}
}

func TestADeadLayerIsRescued(t *testing.T) {
	s := firstStage(t, smallDataset(t, 10), Settings{})
	state := s.grown(t)
	rejected := func() (count int) {
		testenv.Must(t, s.run(s.weights(state.Parameters), s.sources[0].training, func(out *graph.Output) { count += out.Rejections[0] }))
		return count
	}
	state.Parameters[0] += 5
	before := rejected()
	for range 40 {
		testenv.Must(t, s.update(state))
	}
	if after := rejected(); before != len(s.sources[0].training.systems) || after > 0 {
		t.Errorf("the gate rejected %d samples before, and %d after", before, after)
	}
}

func TestPatienceEndsAStageThatGainsNothing(t *testing.T) {
	model, err := Fit(t.Context(), smallDataset(t, 10), Settings{Layers: 1, StageSteps: 100, LearningRate: 1e-300})
	testenv.Must(t, err)
	if model.Training.Steps != 60 { // the first validation, and five without a gain
		t.Errorf("it took %d updates", model.Training.Steps)
	}
}

func TestAWildGradientIsClipped(t *testing.T) {
	state := &checkpoints.Stage{Parameters: []float64{0}, Mean: []float64{0}, Square: []float64{0}}
	for range 50 {
		adam(state, []float64{1}, 0.01)
	}
	if adam(state, []float64{-1e6}, 0.01); state.Mean[0] < 0 {
		t.Errorf("one gradient turned the mean to %g", state.Mean[0])
	}
}

func TestTheRateRisesAndFalls(t *testing.T) {
	rate := func(step int) float64 {
		return (&stage{steps: 200}).rate(&checkpoints.Stage{Rate: 1, Step: step, Updates: step})
	}
	if rate(0) > 0.2 || rate(20) < 0.9 || rate(199) > 0.01 {
		t.Errorf("it goes from %g by %g to %g", rate(0), rate(20), rate(199))
	}
}

func TestStepsAreJittered(t *testing.T) {
	// With one sample and no learning, only jitter can move the loss of a batch.
	s := firstStage(t, smallDataset(t, 1), Settings{Loss: graph.Objective})
	state := s.grown(t)
	state.Rate = 0
	still := s.mustScore(t, s.weights(state.Parameters), s.sources[0].training)
	testenv.Must(t, s.update(state))
	if moved := math.Abs(state.Recent/still - 1); !(moved > 1e-9 && moved < 0.01) {
		t.Errorf("the loss moved by %g of itself", moved)
	}
}

func TestAdaptiveStepsAreJitteredOnlyAcrossDatasets(t *testing.T) {
	s := firstStage(t, smallDataset(t, 1), Settings{Architecture: checkpoints.Adaptive})
	for _, want := range []bool{false, true} {
		weights := s.untrained(1)
		if s.shake(weights, 0); (weights[0][0] != 1) != want {
			t.Errorf("with %d datasets, a step of 1 became %g", len(s.sources), weights[0][0])
		}
		s.sources = append(s.sources, s.sources[0])
	}
}

func TestHardExamplesAreDrawnMoreOften(t *testing.T) {
	s := firstStage(t, smallDataset(t, 200), Settings{BatchSize: 400})
	const hard = 17
	s.sources[0].training.labels[hard] = mat.DenseCopyOf(s.sources[0].training.labels[hard])
	s.sources[0].training.labels[hard].Scale(1e-3, s.sources[0].training.labels[hard]) // its error now outweighs all others together
	state := s.grown(t)
	if !slices.Contains(state.Hard, hard) {
		t.Fatalf("the hard examples are %v", state.Hard)
	}
	state.Rate, state.Hard = 0, []int{hard}
	even := s.mustScore(t, s.weights(state.Parameters), s.sources[0].training)
	testenv.Must(t, s.update(state))
	if !(state.Recent > 5*even) { // 5% of a batch, against one in 180
		t.Errorf("a batch has the loss %g, and an even draw %g", state.Recent, even)
	}
}

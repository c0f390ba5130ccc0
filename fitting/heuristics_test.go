package fitting

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/plants"
)

// Each test here sets up the trouble that one of training's safeguards is for.

func smallDataset(t *testing.T) *datasets.Dataset {
	t.Helper()
	p, err := plants.Load("multiagent:2")
	testenv.Must(t, err)
	d, err := datasets.Generate(t.Context(), p, datasets.Sampling{Count: 10, Noise: 0.05})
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

// byGraph runs at most a batch of examples.
func (s *stage) byGraph(t *testing.T, weights table, e examples) *graph.Output {
	t.Helper()
	out, err := s.graphs[0].backward.RunFrom(weights, e.systems, e.starts, e.labels)
	testenv.Must(t, err)
	return out
}

func TestPlainScoresAreTheGraphs(t *testing.T) {
	d := smallDataset(t)
	for _, name := range []checkpoints.Architecture{checkpoints.FISTA, checkpoints.Metric, checkpoints.Adaptive} {
		s, err := firstStage(t, d, Settings{Architecture: name}).newStage(4)
		testenv.Must(t, err)
		for _, factor := range []float64{1, 8, 1e4} { // the last two are for the gates
			weights, e := s.untrained(4), s.sources[0].training
			weights[1][0] *= factor
			want := 0.0 // the graph's own loss also has the penalty on stray entries
			for i, k := range s.byGraph(t, weights, e).Gains {
				want += datasets.SquaredError(k, e.labels[i], e.systems[i]) / float64(len(e.systems))
			}
			if got := s.mustScore(t, weights, e); !(math.Abs(got/want-1) < 1e-6) {
				t.Errorf("%s, factor %g: the score is %g, and %g in the graph", name, factor, got, want)
			}
		}
	}
}

func TestAWorseDeeperNetworkIsNotKept(t *testing.T) {
	d := smallDataset(t)
	first := firstStage(t, d, Settings{})
	first.grown(t)
	// Make the one layer perfect on the held-out samples, so that any step more does harm.
	first.sources[0].validation.labels = first.byGraph(t, first.model.Table(), first.sources[0].validation).Gains
	first.model.Training.ValidationLoss = 0

	s, err := first.newStage(2)
	testenv.Must(t, err)
	start := s.weights(s.grown(t).Parameters)
	if tried, kept := s.mustScore(t, start, s.sources[0].validation), s.mustScore(t, s.model.Table(), s.sources[0].validation); !(tried > 1e-6 && kept < 1e-20) {
		t.Errorf("the new layer's start has the loss %g, and the network that is kept %g", tried, kept)
	}
}

func TestPatienceEndsAStageThatGainsNothing(t *testing.T) {
	model, err := Fit(t.Context(), smallDataset(t), Settings{Layers: 1, StageSteps: 100, LearningRate: 1e-300})
	testenv.Must(t, err)
	if model.Training.Steps != 60 { // the first validation, and five without a gain
		t.Errorf("it took %d updates", model.Training.Steps)
	}
}

func TestAWildGradientIsClipped(t *testing.T) {
	for name, update := range optimisers(1) {
		state := newState(1)
		for range 50 {
			update(state, []float64{1}, 0.01)
		}
		if update(state, []float64{-1e6}, 0.01); state.Mean[0] < 0 {
			t.Errorf("%s: one gradient turned the mean to %g", name, state.Mean[0])
		}
	}
}

func newState(size int) *checkpoints.Stage {
	return &checkpoints.Stage{Parameters: make([]float64, size), Mean: make([]float64, size), Square: make([]float64, size)}
}

func optimisers(size int) map[string]func(*checkpoints.Stage, []float64, float64) {
	spread := &checkpoints.Spread{Square: make([]float64, size)}
	return map[string]func(*checkpoints.Stage, []float64, float64){
		"plain": func(state *checkpoints.Stage, g []float64, rate float64) {
			adam(state, g, func(int) float64 { return rate })
		},
		"whitened": func(state *checkpoints.Stage, g []float64, rate float64) { whitenedAdam(state, spread, g, rate) },
	}
}

// The noise moves all parameters together, and drowns a slight slope across that direction.
func TestWhiteningFollowsAFlatValley(t *testing.T) {
	const size = 20
	along, across := map[string]float64{}, map[string]float64{}
	for name, update := range optimisers(size) {
		state, rng := newState(size), rand.New(rand.NewPCG(1, 1))
		for range 300 {
			g := slices.Repeat([]float64{rng.NormFloat64()}, size)
			g[0], g[1] = g[0]-0.05, g[1]+0.05
			before := state.Parameters[2]
			update(state, g, 1)
			across[name] += math.Abs(state.Parameters[2] - before)
		}
		along[name] = state.Parameters[0] - state.Parameters[1]
	}
	if !(along["whitened"] > 1.5*along["plain"] && across["whitened"] < across["plain"]/2) {
		t.Errorf("they went %v along the valley, and %v across", along, across)
	}
}

func TestADamagedRecordIsNotResumed(t *testing.T) {
	d := smallDataset(t)
	done, err := Fit(t.Context(), d, Settings{Layers: 2, StageSteps: 3})
	testenv.Must(t, err)
	for _, damage := range []func(*checkpoints.Training){
		func(r *checkpoints.Training) { r.Spread.Square = r.Spread.Square[:1] },
		func(r *checkpoints.Training) { r.Spread.Square[0] = -1e-9 },
		func(r *checkpoints.Training) { r.Spread.Directions[0][0] = 1e200 },
		func(r *checkpoints.Training) { clear(r.Spread.Square) },
		func(r *checkpoints.Training) { r.Spread.Directions[0] = make([]float64, 50) },
	} {
		old := done.Clone()
		damage(old.Training)
		_, err := Fit(t.Context(), d, Settings{Resume: old, Layers: 3})
		testenv.WantError(t, err, "damaged")
	}
	done.Training.Spread = checkpoints.Spread{} // as release 29ac683 leaves it
	_, err = Fit(t.Context(), d, Settings{Resume: done, Layers: 3})
	testenv.Must(t, err)
}

func TestTheRateRisesAndFalls(t *testing.T) {
	rate := func(step int) float64 {
		return (&stage{steps: 200}).rate(&checkpoints.Stage{Rate: 1, Step: step, Updates: step})
	}
	if rate(0) > 0.2 || rate(20) < 0.9 || rate(199) > 0.01 {
		t.Errorf("it goes from %g by %g to %g", rate(0), rate(20), rate(199))
	}
}

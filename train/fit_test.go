package train_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	G "gorgonia.org/gorgonia"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

func fit(t *testing.T, d *train.Dataset, s train.Settings) *checkpoints.Model {
	t.Helper()
	model, err := train.Fit(t.Context(), d, s)
	testenv.Must(t, err)
	return model
}

// measure returns a model's NMSE and mean nonzeros, and fails on an unstable gain.
func measure(t *testing.T, model *checkpoints.Model, d *train.Dataset) (nmse, nonzeros float64) {
	t.Helper()
	net, err := infer.New(model)
	testenv.Must(t, err)
	for _, s := range d.Samples {
		result, err := net.Gain(s.Problem)
		testenv.Must(t, err)
		if !(tp.Abscissa(s.Problem, result.K) < 0) {
			t.Fatalf("sample %d got an unstable gain", s.Index)
		}
		nmse, nonzeros = nmse+math.Pow(tp.Error(result.K, s.Label), 2), nonzeros+float64(result.Nonzeros)
	}
	return nmse / float64(len(d.Samples)), nonzeros / float64(len(d.Samples))
}

func TestMainJob(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	p := load(t, "multiagent")
	model := fit(t, generate(t, p, train.Sampling{Count: 300, Noise: 0.1, Seed: 1}), train.Settings{})
	unseen := generate(t, p, train.Sampling{Count: 40, Noise: 0.1, Seed: 2})
	nmse, nonzeros := measure(t, model, unseen)
	cold, warm, err := train.WarmStart(t.Context(), model, unseen, solvers.ISTA{}, nil)
	testenv.Must(t, err)
	nominal, err := solvers.Solve(t.Context(), p, nil, solvers.Settings{})
	testenv.Must(t, err)
	reused := 0.0 // the NMSE of the nominal plant's gain, which needs no network
	for _, s := range unseen.Samples {
		reused += math.Pow(tp.Error(nominal.K, s.Label), 2) / float64(len(unseen.Samples))
	}
	if nmse > min(8e-4, reused/4) || math.Abs(nonzeros-53) > 4 || math.Abs(cold.Iterations-370) > 10 || warm.Iterations >= 300 {
		t.Errorf("NMSE %g against the nominal gain's %g, %g nonzeros, %g iterations cold and %g warm", nmse, reused, nonzeros, cold.Iterations, warm.Iterations)
	}
}

func TestEmbeddedNetworks(t *testing.T) {
	unseen := generate(t, load(t, "multiagent"), train.Sampling{Count: 100, Noise: 0.1, Seed: 2})
	targets := map[string]float64{
		"ista-10": 1e-3, "ista-20": 2e-4, "ista-30": 6e-5, "fista-10": 8e-4, "fista-20": 1e-4, "fista-30": 1e-5, "metric-10": 1e-7,
	}
	if len(checkpoints.Embedded()) != len(targets)+1 { // package infer tests general
		t.Fatal(checkpoints.Embedded())
	}
	for name, target := range targets {
		model, err := checkpoints.Load("multiagent-" + name)
		testenv.Must(t, err)
		for _, s := range unseen.Samples {
			if warnings := model.Warnings(s.Problem); warnings != nil {
				t.Errorf("%s, sample %d: %q", name, s.Index, warnings)
			}
		}
		if nmse, nonzeros := measure(t, model, unseen); nmse > target || math.Abs(nonzeros-53) > 4 {
			t.Errorf("%s: NMSE %g with %g nonzeros", name, nmse, nonzeros)
		}
		if name == "fista-30" && !testing.Short() {
			net, err := infer.New(model)
			testenv.Must(t, err)
			iterations := 0
			for _, s := range unseen.Samples {
				warm, err := net.Refine(t.Context(), s.Problem, solvers.ISTA{})
				testenv.Must(t, err)
				iterations += warm.Iterations
			}
			if iterations > 60*len(unseen.Samples) {
				t.Errorf("the warm starts take %d iterations", iterations)
			}
		}
	}
}

func TestEveryKindOfTrainingBeatsTheUntrainedNetwork(t *testing.T) {
	p := load(t, "multiagent:3")
	blocks := sparsity.Goal{Penalty: sparsity.Block, Gamma: 3, FreeDiagonal: true}
	for _, c := range []struct {
		settings train.Settings
		goal     sparsity.Goal
	}{
		{train.Settings{Architecture: checkpoints.ISTA}, blocks},
		{train.Settings{Loss: graph.Objective}, sparsity.Goal{}},
		{train.Settings{Architecture: checkpoints.Metric}, sparsity.Goal{}},
		{train.Settings{}, sparsity.Goal{Ball: sparsity.L0Ball, Budget: 20}},
		{train.Settings{}, sparsity.Goal{Ball: sparsity.L1Ball, Budget: 12}},
	} {
		c.settings.Layers, c.settings.StageSteps, c.settings.BatchSize = 3, 40, 4
		model := fit(t, generate(t, p, train.Sampling{Count: 20, Noise: 0.05, Goal: c.goal, Unlabelled: c.settings.Loss == graph.Objective}), c.settings)
		untrained, err := checkpoints.Untrained(p, model.Architecture, c.goal, 3)
		testenv.Must(t, err)
		unseen := generate(t, p, train.Sampling{Count: 10, Noise: 0.05, Goal: c.goal, Seed: 1})
		after, _ := measure(t, model, unseen)
		if before, _ := measure(t, untrained, unseen); !(after < 0.8*before) {
			t.Errorf("%s, %+v: NMSE %g, untrained %g", model.Architecture, c.goal, after, before)
		}
	}
}

// With equal samples, the loss on any one is the validation loss.
func TestTheRecordedLossIsTrueAndADeeperNetworkNoWorse(t *testing.T) {
	d := generate(t, load(t, "multiagent:2"), train.Sampling{Count: 3})
	leaky := func(in layers.Input) (*G.Node, error) { // no weights make it do nothing
		k, err := layers.ISTA(in)
		if err != nil {
			return nil, err
		}
		return G.Mul(k, G.NewConstant(0.8))
	}
	for name, s := range map[string]train.Settings{
		"fista": {}, "metric": {Architecture: checkpoints.Metric}, "custom metric": {Layer: layers.Metric}, "leaky": {Layer: leaky},
	} {
		least, saves := math.Inf(1), 0
		s.Layers, s.StageSteps, s.BatchSize, s.SaveEvery = 4, 3, 1, time.Nanosecond
		s.Save = func(m *checkpoints.Model) error {
			net, err := graph.New(m, graph.Settings{Layer: s.Layer})
			testenv.Must(t, err)
			out, err := net.Run(m.Layers, []*lqr.System{tp.System(t, d.Plant)}, nil)
			testenv.Must(t, err)
			loss := math.Pow(tp.Error(out.Gains[0], d.Samples[0].Label), 2)
			tp.Near(t, name+": the recorded loss", m.Training.ValidationLoss/loss, 1, 1e-6)
			if loss > least*(1+1e-6) && name != "leaky" {
				t.Errorf("%s: %d layers have the loss %g, after %g", name, len(m.Layers), loss, least)
			}
			least, saves = loss, saves+1
			return nil
		}
		if fit(t, d, s); saves < 4 {
			t.Errorf("%s: only %d models were seen", name, saves)
		}
	}
}

var brief = train.Settings{Layers: 3, StageSteps: 20, BatchSize: 5, Seed: 4}

func TestTrainingDoesNotDependOnScale(t *testing.T) {
	var losses []float64
	for _, scale := range []float64{1, 1e-6, 1e6} {
		p := load(t, "multiagent:3")
		p.Sx.Scale(scale, p.Sx)
		d := generate(t, p, train.Sampling{Count: 20, Noise: 0.1, Goal: sparsity.Goal{Gamma: scale}})
		losses = append(losses, fit(t, d, brief).Training.ValidationLoss)
		tp.Near(t, fmt.Sprint("the loss at scale ", scale), losses[len(losses)-1], losses[0], 1e-3)
	}
}

func TestSameWeightsOnAnyCoresAndAfterAnyBreak(t *testing.T) {
	p, sampling := load(t, "multiagent:2"), train.Sampling{Count: 20, Noise: 0.1}
	d := generate(t, p, sampling)
	want := fit(t, d, brief)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		if got := fit(t, generate(t, p, sampling), brief); !reflect.DeepEqual(got, want) {
			t.Errorf("%d cores give %v, want %v", cores, got.Layers, want.Layers)
		}
	}

	path := filepath.Join(t.TempDir(), "net.json")
	for _, updates := range []int{1, 13, 20, 21, 45, want.Training.Steps} {
		ctx, cancel := context.WithCancel(t.Context())
		s, left := brief, updates
		s.Progress = func(train.Progress) {
			if left--; left == 0 {
				cancel()
			}
		}
		broken, err := train.Fit(ctx, d, s)
		if cancel(); !errors.Is(err, context.Canceled) && updates < want.Training.Steps {
			t.Fatalf("after %d updates: %v", updates, err)
		}
		testenv.Must(t, checkpoints.Save(path, broken))
		broken, err = checkpoints.Load(path)
		testenv.Must(t, err)
		if got := fit(t, d, train.Settings{Resume: broken}); !slices.Equal(got.Layers, want.Layers) || !reflect.DeepEqual(got.Training, want.Training) {
			t.Errorf("a break after %d updates gives %v, want %v", updates, got.Layers, want.Layers)
		}
	}
	shallow := brief
	shallow.Layers = 2
	if got := fit(t, d, train.Settings{Resume: fit(t, d, shallow), Layers: 3}); !slices.Equal(got.Layers, want.Layers) {
		t.Errorf("deepening gives %v, want %v", got.Layers, want.Layers)
	}
}

func TestRecoversFromAWildLearningRate(t *testing.T) {
	p, s := load(t, "multiagent:3"), brief
	d := generate(t, p, train.Sampling{Count: 20, Noise: 0.1})
	s.LearningRate, s.Layers = 30, 4
	model := fit(t, d, s)
	if nmse, _ := measure(t, model, d); nmse > 3*fit(t, d, brief).Training.Curve[0].Validation {
		t.Errorf("NMSE %g with %v", nmse, model.Layers)
	}
}

func TestFitRefuses(t *testing.T) {
	p := load(t, "multiagent:2")
	d := generate(t, p, train.Sampling{Count: 5, Noise: 0.1})
	done := fit(t, d, brief)
	for want, c := range map[string]struct {
		sampling train.Sampling
		settings train.Settings
	}{
		"no labels":          {train.Sampling{Unlabelled: true}, train.Settings{Loss: graph.NMSE}},
		"take a ball":        {train.Sampling{}, train.Settings{Architecture: checkpoints.ISPA}},
		"no network has":     {train.Sampling{Goal: sparsity.Goal{Penalty: sparsity.WeightedL1, Gamma: 1}}, train.Settings{}},
		"1 to 1000":          {train.Sampling{}, train.Settings{Layers: 1001}},
		"another dataset":    {train.Sampling{Seed: 9}, train.Settings{Resume: done}},
		"other settings":     {train.Sampling{}, train.Settings{Resume: done, Seed: 5}},
		"already has 3 laye": {train.Sampling{}, train.Settings{Resume: done, Layers: 2}},
	} {
		c.sampling.Count, c.sampling.Noise = 5, 0.1
		_, err := train.Fit(t.Context(), generate(t, p, c.sampling), c.settings)
		testenv.WantError(t, err, want)
	}
}

func TestEvaluate(t *testing.T) {
	model, err := checkpoints.Load("multiagent-fista-10")
	testenv.Must(t, err)
	d := generate(t, model.Plant, train.Sampling{Count: 20, Noise: 0.1, Seed: 2})
	e, err := train.Evaluate(t.Context(), model, d, nil)
	testenv.Must(t, err)
	nmse, nonzeros := measure(t, model, d)
	tp.Near(t, "the network's NMSE", e.Network.NMSE, nmse, 1e-12)
	tp.Near(t, "its nonzeros", e.Network.Nonzeros, nonzeros, 1e-12)
	tp.Near(t, "ISTA's NMSE at equal solves", e.EqualSolves[0].NMSE, 6.85e-2, 0.03)
	tp.Near(t, "ISTA's curve", e.Curves[1].NMSE[9], e.EqualSolves[0].NMSE, 1e-12)
	tp.Near(t, "the nominal solution's NMSE", e.Nominal.NMSE, 3.1e-3, 0.25)
	if len(e.EqualSolves) != 5 || e.EqualSolves[4].Method != "metric" || len(e.Warnings) > 0 || e.Converged.NMSE > 1e-12 || !(e.Network.Gap > 0) {
		t.Errorf("%+v", e)
	}

	e, err = train.Evaluate(t.Context(), model, generate(t, model.Plant, train.Sampling{Count: 2, Noise: 0.1, Seed: 1000003}), nil)
	if err != nil || len(e.Warnings) == 0 || !strings.Contains(e.Warnings[0], "trained on these samples") {
		t.Errorf("on the training set: %+v, %v", e, err)
	}
	_, err = train.Evaluate(t.Context(), model, generate(t, model.Plant, train.Sampling{Count: 1, Goal: sparsity.Goal{Gamma: 2}}), nil)
	testenv.WantError(t, err, "same flags")
	_, err = train.Evaluate(t.Context(), model, generate(t, load(t, "biochem"), train.Sampling{Count: 1}), nil)
	testenv.WantError(t, err, "15 and 5")
}

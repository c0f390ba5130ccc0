package train_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/evaluation"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

// stored returns a dataset and a model of it as their files give them back, and those
// files' versions.
func stored(t *testing.T, p *lqr.Problem, sampling datasets.Sampling, architecture checkpoints.Architecture) (*datasets.Dataset, *checkpoints.Model, [2]int) {
	t.Helper()
	dataPath, modelPath := filepath.Join(t.TempDir(), "d.npz"), filepath.Join(t.TempDir(), "m.json")
	_, err := datasets.GenerateFile(t.Context(), dataPath, p, sampling)
	testenv.Must(t, err)
	data, err := datasets.Load(dataPath)
	testenv.Must(t, err)
	model, err := fitting.Fit(t.Context(), data, fitting.Settings{Architecture: architecture, Layers: 3, StageSteps: 4, BatchSize: 2})
	testenv.Must(t, err)
	testenv.Must(t, checkpoints.Save(modelPath, model))
	model, err = checkpoints.Load(modelPath)
	testenv.Must(t, err)

	archive, err := npz.Open(dataPath)
	testenv.Must(t, err)
	defer func() { _ = archive.Close() }()
	meta, err := archive.Text("meta")
	testenv.Must(t, err)
	text, err := os.ReadFile(modelPath)
	testenv.Must(t, err)
	var headers [2]struct{ Version int }
	testenv.Must(t, json.Unmarshal([]byte(meta), &headers[0]))
	testenv.Must(t, json.Unmarshal(text, &headers[1]))
	return data, model, [2]int{headers[0].Version, headers[1].Version}
}

func TestEveryKindOfPlantTrains(t *testing.T) {
	architectures := []checkpoints.Architecture{checkpoints.FISTA, checkpoints.Metric, checkpoints.Adaptive}
	for seed, variant := range tp.Variants() {
		p := variant.Random(tp.Source(seed), 4, 2)
		data, model, versions := stored(t, p, datasets.Sampling{Count: 4, Noise: 0.01, Goal: sparsity.Goal{Gamma: 0.3}}, architectures[seed%3])
		if (variant == tp.Variant{}) != (versions == [2]int{1, 1}) || versions[0] != versions[1] {
			t.Errorf("%v: versions %v", variant, versions)
		}
		data.Samples = data.Samples[:2] // each is run dozens of times
		e, err := evaluation.Evaluate(t.Context(), model, data, nil)
		testenv.Must(t, err)
		if curve := e.Curves[0].NMSE; e.Network.Unstable > 0 || !(curve[2] < curve[0]) {
			t.Errorf("%v, %s: %d unstable, and the NMSE %v", variant, model.Architecture, e.Network.Unstable, curve)
		}
		for i, score := range append([]evaluation.Score{e.Network}, e.EqualSolves...) {
			if end := e.Curves[i].BySolves[2]; end != (evaluation.Point{Effort: score.Solves, NMSE: score.NMSE}) {
				t.Errorf("%v: the curve ends at %v, and the table has %+v", variant, end, score)
			}
		}
	}
}

func TestOutputFeedbackTrainsFromAStartThatTakesASearch(t *testing.T) {
	for seed := range 100 {
		rng := tp.Source(seed)
		p := tp.Random(rng, 4, 2)
		p.C = tp.Matrix(rng, 3, 4)
		if tp.Abscissa(p, tp.System(t, p).Start()) < 0.1 {
			continue
		}
		data, model, _ := stored(t, p, datasets.Sampling{Count: 2, Noise: 0.001}, checkpoints.Adaptive)
		data.Samples = data.Samples[:1]
		e, err := evaluation.Evaluate(t.Context(), model, data, nil)
		if testenv.Must(t, err); e.Network.Unstable > 0 {
			t.Errorf("%+v", e.Network)
		}
		return
	}
	t.Fatal("no start was unstable")
}

func TestNewGoalsNeedVersion2(t *testing.T) {
	p := tp.Random(tp.Source(1), 4, 2)
	for _, goal := range []sparsity.Goal{
		{Ball: sparsity.SensorBall, Budget: 3}, {Ball: sparsity.ActuatorBall, Budget: 1},
		{Blocks: sparsity.Blocks{Rows: []int{2, 0}, Cols: []int{2, 2}}},
	} {
		if _, _, versions := stored(t, p, datasets.Sampling{Count: 2, Noise: 0.01, Goal: goal}, ""); versions != [2]int{2, 2} {
			t.Errorf("%+v: versions %v", goal, versions)
		}
	}
	if _, _, versions := stored(t, p, datasets.Sampling{Count: 2, Noise: 0.01}, checkpoints.Adaptive); versions != [2]int{1, 2} {
		t.Errorf("adaptive layers: versions %v", versions)
	}
}

func TestNoiseComesBeforeSampling(t *testing.T) {
	p, sampling := tp.Random(tp.Source(1), 3, 2), datasets.Sampling{Count: 2, Noise: 0.1, Unlabelled: true}
	continuous, err := datasets.Generate(t.Context(), p, sampling)
	testenv.Must(t, err)
	sampling.Period = 0.05
	sampled, _, _ := stored(t, p, sampling, "")
	want, err := lqr.Sample(continuous.Samples[1].Problem, 0.05)
	testenv.Must(t, err)
	tp.Same(t, "A", sampled.Samples[1].Problem.A, want.A, 0)
	tp.Same(t, "N", sampled.Samples[1].Problem.N, want.N, 0)
}

// Never rewrite these files. They are of a sampled plant with output feedback.
func TestVersion2FilesOpen(t *testing.T) {
	data, err := datasets.Load("testdata/version2.npz")
	testenv.Must(t, err)
	model, err := checkpoints.Load("testdata/version2.json")
	testenv.Must(t, err)
	if p := model.Plant; p.Dt != 0.1 || p.N == nil || p.C == nil || model.Distance(data.Plant) != 0 || model.Training.Dataset != data.Digest() {
		t.Fatalf("%+v", p)
	}
	net, err := infer.New(model)
	testenv.Must(t, err)
	sample := data.Samples[0]
	result := with(t, net, sample.Problem)
	tp.Same(t, "K", result.K, sample.Label, 1e-5)

	other := *sample.Problem
	other.C = nil
	if warnings := with(t, net, &other).Warnings; len(result.Warnings) > 0 || !strings.Contains(strings.Join(warnings, ""), "trained for output feedback") {
		t.Errorf("%q, and without C %q", result.Warnings, warnings)
	}
}

func with(t *testing.T, net *infer.Network, p *lqr.Problem) *solvers.Result {
	t.Helper()
	deep, err := net.With(infer.Options{Layers: 200})
	testenv.Must(t, err)
	result, err := deep.Gain(p)
	testenv.Must(t, err)
	return result
}

package train_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/layers"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

func TestEverySaveResumesToTheSameModel(t *testing.T) {
	d := generate(t, load(t, "multiagent:2"), train.Sampling{Count: 20, Noise: 0.1})
	var saved []*checkpoints.Model
	s := brief
	s.StageSteps, s.SaveEvery = 4, time.Nanosecond
	s.Save = func(m *checkpoints.Model) error {
		saved = append(saved, m)
		return nil
	}
	want := fit(t, d, s)
	if len(saved) < s.Layers || !reflect.DeepEqual(saved[len(saved)-1], want) {
		t.Fatalf("%d saves, or the last is not the result", len(saved))
	}
	for i, m := range saved {
		if got := fit(t, d, train.Settings{Resume: m}); !reflect.DeepEqual(got, want) {
			t.Errorf("save %d leads to %v, want %v", i, got.Layers, want.Layers)
		}
	}

	saved, s.SaveEvery = nil, time.Hour
	if fit(t, d, s); len(saved) != 2 {
		t.Errorf("%d saves, want the first and the last", len(saved))
	}
	errFull := errors.New("the disk is full")
	s.Save = func(*checkpoints.Model) error { return errFull }
	if model, err := train.Fit(t.Context(), d, s); !errors.Is(err, errFull) || model == nil {
		t.Errorf("a failed save gives %v and %v", model, err)
	}
}

func TestResumeRefusesAnotherGoal(t *testing.T) {
	p := load(t, "multiagent:2")
	unlabelled := func(goal sparsity.Goal) *train.Dataset {
		return generate(t, p, train.Sampling{Count: 3, Noise: 0.1, Unlabelled: true, Goal: goal})
	}
	halves := sparsity.Blocks{Rows: []int{1, 3}, Cols: []int{3, 3}}
	for _, c := range [][2]sparsity.Goal{
		{{}, {Gamma: 2}}, {{}, {Gamma: 1 + 1e-15}}, {{}, {Penalty: sparsity.Block, Gamma: 1}}, {{}, {FreeDiagonal: true}},
		{{}, {Weights: tp.Rows([]float64{1, 2}, []float64{1, 1})}}, {{}, {Blocks: halves}},
		{{Ball: sparsity.L0Ball, Budget: 12}, {Ball: sparsity.L0Ball, Budget: 13}},
		{{Ball: sparsity.L0Ball, Budget: 12}, {Ball: sparsity.L1Ball, Budget: 12}},
	} {
		s := train.Settings{Resume: fit(t, unlabelled(c[0]), train.Settings{Layers: 1, StageSteps: 1}), Layers: 2}
		fit(t, unlabelled(c[0]), s)
		_, err := train.Fit(t.Context(), unlabelled(c[1]), s)
		testenv.WantError(t, err, "another goal")
	}
}

func TestResumeMeasuresACustomLayerAgain(t *testing.T) {
	d := generate(t, load(t, "multiagent:2"), train.Sampling{Count: 3})
	model := fit(t, d, train.Settings{Layer: layers.Metric, Layers: 2, StageSteps: 2})
	want := model.Training.ValidationLoss
	model.Training.ValidationLoss /= 70
	tp.Near(t, "the loss", fit(t, d, train.Settings{Layer: layers.Metric, Resume: model}).Training.ValidationLoss, want, 0)
}

func TestAModelKnowsItsTrainingSet(t *testing.T) {
	p := load(t, "multiagent:2")
	sampling := train.Sampling{Count: 200, Noise: 0.1, NoiseB: 0.3, NoiseSx: 0.5, Unlabelled: true}
	model := fit(t, generate(t, p, sampling), train.Settings{Layers: 1, StageSteps: 1})
	onlyRadius := model.Clone()
	onlyRadius.Ranges = nil
	sampling.Count, sampling.Seed = 100, 2
	unseen := generate(t, p, sampling)
	for _, m := range []*checkpoints.Model{model, onlyRadius} {
		for _, s := range unseen.Samples {
			if warnings := m.Warnings(s.Problem); warnings != nil {
				t.Errorf("sample %d: %q", s.Index, warnings)
			}
		}
		for name, matrix := range map[string]*mat.Dense{"A": p.A, "B": p.B, "Q": p.Q, "R": p.R, "Sx": p.Sx} {
			for _, factor := range []float64{1024, 1. / 1024} {
				matrix.Scale(factor, matrix) // in place, in the plant that the model was trained on
				if warnings := m.Warnings(p); len(warnings) != 1 || !strings.Contains(warnings[0], "far from the training set: "+name+" is") {
					t.Errorf("%s times %g: %q", name, factor, warnings)
				}
				matrix.Scale(1/factor, matrix)
			}
		}
	}
	// The wide range of Sx does not cover for A.
	other := lqr.Problem{A: tp.Along(p.A, 0.5, p.A), B: p.B, Sx: p.Sx}
	if warnings := model.Warnings(&other); len(warnings) != 1 || !strings.Contains(warnings[0], "A is 50%") || model.Radius < 1 {
		t.Errorf("within the radius %g: %q", model.Radius, warnings)
	}
}

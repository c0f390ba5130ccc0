package train_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

var startAlone = train.Settings{Start: fitting.LearnedStart, Layers: checkpoints.NoLayers, StageSteps: 4, BatchSize: 3}

func evaluate(t *testing.T, model *checkpoints.Model, d *train.Dataset) *train.Evaluation {
	t.Helper()
	e, err := train.Evaluate(t.Context(), model, d, nil)
	testenv.Must(t, err)
	return e
}

func TestALearnedStartBeatsTheNominalGain(t *testing.T) {
	for i, goal := range []sparsity.Goal{
		{Gamma: 0.5}, {Penalty: sparsity.Block, Gamma: 0.5, FreeDiagonal: true}, {Ball: sparsity.L1Ball, Budget: 3}, {Ball: sparsity.L0Ball, Budget: 7},
	} {
		p := tp.Variant{Discrete: i%2 == 1, Outputs: i == 1, Descriptor: i == 0}.Random(tp.Source(2), 4, 2)
		_, n := p.Dims()
		p.InputBlocks, p.StateBlocks = []int{1, 1}, []int{2, n - 2}
		model := fit(t, generate(t, p, train.Sampling{Count: 25, Noise: 0.002, Goal: goal}), startAlone)
		e := evaluate(t, model, generate(t, p, train.Sampling{Count: 1, Noise: 0.002, Goal: goal, Seed: 1}))
		if !(e.Network.NMSE < e.Nominal.NMSE/30) || e.Start.NMSE != e.Network.NMSE || e.Network.Nonzeros != e.Converged.Nonzeros ||
			e.Network.Solves != 2 || !(e.FromNominal.Gap < 1e-6) || e.FromNominalInTime.Solves == 0 || e.Warnings != nil {
			t.Errorf("%+v: %+v, against %+v, %+v and %+v; %q", goal, e.Network, e.Nominal, e.FromNominal, e.Converged, e.Warnings)
		}
	}
}

// along returns plants on a line through p, on which all of A moves with one parameter.
func along(t *testing.T, p *lqr.Problem, count int, shift float64) *train.Dataset {
	sampling := train.Sampling{Goal: sparsity.Goal{Gamma: 0.5}}
	for i := range count {
		moved := *p
		moved.A = tp.Along(p.A, 0.8*(float64(i)+shift)/float64(count)-1, tp.Matrix(tp.Source(5), 3, 3))
		sampling.Plants = append(sampling.Plants, &moved)
	}
	return generate(t, p, sampling)
}

func TestALearnedStartFollowsOneParameterPastOutliers(t *testing.T) {
	p := tp.Random(tp.Source(1), 3, 2)
	d, unseen := along(t, p, 80, 0), along(t, p, 9, 0.5)
	model := fit(t, d, startAlone)
	if nmse, _ := measure(t, model, unseen); len(model.Start.Inputs) != 1 || len(model.Start.Centres) == 0 || !(nmse < 1e-4) {
		t.Errorf("%d inputs and %d centres give the NMSE %g", len(model.Start.Inputs), len(model.Start.Centres), nmse)
	}
	for i := 3; i < len(d.Samples); i += 8 { // as if from another local minimum
		d.Samples[i].Label = tp.System(t, d.Samples[i].Problem).Gain()
		d.Samples[i].Label.Scale(1.5, d.Samples[i].Label)
	}
	if nmse, _ := measure(t, fit(t, d, startAlone), unseen); !(nmse < 3e-4) {
		t.Errorf("with outliers, the NMSE is %g", nmse)
	}
}

func TestAStartThatCostsMoreThanLQRsIsNotTrusted(t *testing.T) {
	p := tp.Random(tp.Source(1), 3, 2)
	d := along(t, p, 60, 0)
	if model := fit(t, d, startAlone); model.Start.MaxResidual != 0 {
		t.Errorf("good labels give the limit %g", model.Start.MaxResidual)
	}
	for _, s := range d.Samples[30:] {
		s.Label.Scale(10, s.Label)
	}
	net, err := infer.New(fit(t, d, startAlone))
	testenv.Must(t, err)
	for i, trusted := range map[int]bool{10: true, 50: false} {
		r, err := net.Gain(d.Samples[i].Problem)
		if testenv.Must(t, err); math.IsNaN(r.LQRCost) != trusted {
			t.Errorf("sample %d: %+v", i, r)
		}
	}
}

func TestALearnedStartFallsBackToLQR(t *testing.T) {
	p := load(t, "multiagent:2")
	p.A.Set(0, 1, 1e-3)
	s := startAlone
	s.Architecture, s.Layers = checkpoints.Adaptive, 1
	model := fit(t, generate(t, p, train.Sampling{Count: 40, Noise: 0.02, Relative: true}), s)
	unstable, wary, moved, oneEntry := model.Clone(), model.Clone(), *p, *p
	wary.Start.MaxResidual = 1e-12
	for _, row := range unstable.Start.Weights {
		clear(row)
	}
	moved.B, oneEntry.A = tp.Along(p.B, 0.5, p.B), mat.DenseCopyOf(p.A)
	oneEntry.A.Set(0, 1, 2e-3)
	for _, layers := range []int{1, checkpoints.NoLayers} {
		for _, c := range []struct {
			model   *checkpoints.Model
			plant   *lqr.Problem
			warning string
		}{{model, p, ""}, {unstable, p, "start was unstable"}, {wary, p, "far from a solution"}, {model, &moved, "B is 50%"}, {model, &oneEntry, "standard deviations"}} {
			net, err := infer.New(c.model)
			testenv.Must(t, err)
			net, err = net.With(infer.Options{Layers: layers})
			testenv.Must(t, err)
			r, err := net.Gain(c.plant)
			testenv.Must(t, err)
			warnings := strings.Join(r.Warnings, "; ")
			if learned := c.warning == ""; !r.Stable || !(tp.Abscissa(c.plant, r.K) < 0) || math.IsNaN(r.LQRCost) != learned ||
				!strings.Contains(warnings, c.warning) || learned != (warnings == "") {
				t.Errorf("%d layers, %q: %+v", layers, c.warning, r)
			}
			refined, err := net.Refine(t.Context(), c.plant, nil)
			testenv.Must(t, err)
			net, _ = net.With(infer.Options{LQRCost: true, SkipPoles: true})
			if again, _ := net.Gain(c.plant); refined.Status != solvers.Converged || again.LQRCost != refined.LQRCost || !mat.Equal(again.K, r.K) ||
				!again.Stable || again.Residual != r.Residual || c.warning == "" && !math.IsNaN(again.Abscissa) {
				t.Errorf("%d layers, %q: %+v, and refined %+v", layers, c.warning, again, refined)
			}
		}
	}
	net, _ := infer.New(model)
	_, err := net.With(infer.Options{Gamma: new(2.0)})
	testenv.WantError(t, err, "learned start serves only")
	_, err = net.Gain(load(t, "multiagent:3"))
	testenv.WantError(t, err, "the checkpoint is for")
	moved.B = tp.Along(p.B, math.NaN(), p.B)
	_, err = net.Gain(&moved)
	testenv.WantError(t, err, "B has NaN")
}

// The start reads only A, so it cannot see a small change in B.
func TestAnUnusualResidualIsWarnedOfUnlessTheLayersMendIt(t *testing.T) {
	p := load(t, "multiagent:2")
	s := startAlone
	s.Architecture, s.Layers = checkpoints.Adaptive, 1
	model := fit(t, generate(t, p, train.Sampling{Count: 60, Noise: 0.05}), s)
	moved := *p
	moved.B = tp.Along(p.B, 0.05, p.B)
	for _, c := range []struct {
		plant  *lqr.Problem
		layers int
		warned bool
	}{{p, checkpoints.NoLayers, false}, {&moved, checkpoints.NoLayers, true}, {&moved, 1, true}, {&moved, 8, false}} {
		net, err := infer.New(model)
		testenv.Must(t, err)
		net, err = net.With(infer.Options{Layers: c.layers})
		testenv.Must(t, err)
		r, err := net.Gain(c.plant)
		if testenv.Must(t, err); !math.IsNaN(r.LQRCost) || strings.Contains(strings.Join(r.Warnings, ""), "start is poor") != c.warned {
			t.Errorf("%d layers: residual %g against the usual %g, and %q", c.layers, r.Residual, model.Training.UsualResidual, r.Warnings)
		}
	}
}

func TestOnlyAClearLossAfterALearnedStartIsDivergence(t *testing.T) {
	p := load(t, "multiagent:2")
	model := fit(t, generate(t, p, train.Sampling{Count: 30, Noise: 0.01}), startAlone)
	for threshold, want := range map[float64]bool{0.003: false, 0.3: true} {
		model.Layers = []checkpoints.Weights{{W2: threshold, W3: 1}} // which only shrinks
		net, err := infer.New(model)
		testenv.Must(t, err)
		r, err := net.Gain(p)
		if testenv.Must(t, err); strings.Contains(strings.Join(r.Warnings, ""), "worse than its start") != want || math.IsNaN(r.LQRCost) == want {
			t.Errorf("shrinking by %g gives %+v", threshold, r)
		}
	}
	model.Layers[0].W2, model.Training.Loss = 0.3, string(graph.Custom)
	model.Training.UsualResidual = 0
	net, err := infer.New(model)
	testenv.Must(t, err)
	if r, err := net.Gain(p); err != nil || r.Warnings != nil {
		t.Errorf("layers that were trained on another loss are overruled: %+v, %v", r, err)
	}
}

func TestNewContentsResumeOnAnyCoresInFormat3(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	d, path := generate(t, load(t, "multiagent:3"), train.Sampling{Count: 8, Noise: 0.1}), filepath.Join(t.TempDir(), "net.json")
	for _, s := range []train.Settings{{Architecture: "entrywise"}, {Start: fitting.LearnedStart, LossFunc: costAboveLQR}} {
		s.Layers, s.StageSteps, s.BatchSize = 2, 3, 24 // a batch that cores share
		runtime.GOMAXPROCS(1)
		want := fit(t, d, s)
		runtime.GOMAXPROCS(3)
		var model *checkpoints.Model
		for err := context.Canceled; err != nil; {
			ctx, cancel := context.WithCancel(t.Context())
			updates := 0
			s.Progress = func(train.Progress) {
				if updates++; updates == 2 {
					cancel()
				}
			}
			model, err = train.Fit(ctx, d, s)
			cancel()
			testenv.Must(t, checkpoints.Save(path, model))
			loaded, errLoad := checkpoints.Load(path)
			testenv.Must(t, errLoad)
			s = train.Settings{Resume: loaded, LossFunc: s.LossFunc}
		}
		if !reflect.DeepEqual(s.Resume, want) || !strings.Contains(string(contents(t, path)), `"version": 3`) {
			t.Errorf("resuming gives %+v, want %+v", s.Resume.Training, want.Training)
		}
	}
	text := string(contents(t, path))
	for _, c := range [][3]string{
		{`"part": "A"`, `"part": "C"`, "does not have"}, {`"row": `, `"row": 9`, "outside the plant"},
		{`"errors": [`, `"errors": [1, `, "do not fit"}, {`"thresholds": [`, `"old": [`, "do not fit"}, {`"inputs": [`, `"old": [`, "do not fit"},
	} {
		testenv.Must(t, os.WriteFile(path, []byte(strings.Replace(text, c[0], c[1], 1)), 0o600))
		_, err := checkpoints.Load(path)
		testenv.WantError(t, err, "damaged", c[2])
	}
}

// costAboveLQR is below zero, and least at the LQR gain, whatever the label.
func costAboveLQR(gradient *mat.Dense, loop *lqr.Loop, system *lqr.System, _ *mat.Dense) float64 {
	gradient.Scale(1/system.Cost(), loop.Gradient())
	return loop.Cost()/system.Cost() - 2
}

func TestALossOfOnesOwnMovesTheStartAndIsWarnedOf(t *testing.T) {
	d, s := generate(t, load(t, "multiagent:2"), train.Sampling{Count: 30, Noise: 0.1}), startAlone
	s.LossFunc, s.StageSteps = costAboveLQR, 1
	before := fit(t, d, s).Training
	s.StageSteps, s.LearningRate = 30, 1
	after := fit(t, d, s)
	if !(after.Training.ValidationLoss+1 < 0.95*(before.ValidationLoss+1)) || before.Loss != "custom" || before.Warnings() != nil {
		t.Errorf("from %+v to %+v", before, after.Training)
	}
	_, err := train.Fit(t.Context(), d, train.Settings{Resume: after})
	testenv.WantError(t, err, "LossFunc")

	s = train.Settings{Layers: 2, StageSteps: 10, BatchSize: 3, LossFunc: func(gradient *mat.Dense, loop *lqr.Loop, system *lqr.System, _ *mat.Dense) float64 {
		defer gradient.Scale(-1, gradient)
		return -costAboveLQR(gradient, loop, system, nil)
	}}
	if warnings := fit(t, d, s).Training.Warnings(); len(warnings) == 0 || !strings.Contains(warnings[0], "costs more than LQR's") {
		t.Errorf("a network that was trained to cost much has the warnings %q", warnings)
	}
	s.LossFunc = func(*mat.Dense, *lqr.Loop, *lqr.System, *mat.Dense) float64 { return math.NaN() }
	_, err = train.Fit(t.Context(), d, s)
	testenv.WantError(t, err, "the loss is NaN")
}

// A loss that is least at the LQR gain is also least where the gate rejects every layer.
func TestTrainingWarnsOfAnUnstableLastLayer(t *testing.T) {
	p := load(t, "multiagent:2")
	from, err := checkpoints.Untrained(p, checkpoints.ISTA, sparsity.Goal{}, 1)
	testenv.Must(t, err)
	from.Layers[0].W2 = 1e3 // which leaves the unstable plant without feedback
	model := fit(t, generate(t, p, train.Sampling{Count: 4, Noise: 0.01}), train.Settings{From: from, StageSteps: 1, LossFunc: costAboveLQR})
	if warnings := model.Training.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "last layer's gain is unstable") {
		t.Errorf("%q", warnings)
	}
}

func TestTrainingGoesOnFromOtherWeights(t *testing.T) {
	p := load(t, "multiagent:2")
	first := generate(t, p, train.Sampling{Count: 20, Noise: 0.05})
	other := generate(t, p, train.Sampling{Count: 20, Noise: 0.05, Seed: 1, Goal: sparsity.Goal{Gamma: 1.25}})
	from := fit(t, first, train.Settings{Architecture: "entrywise", Layers: 2, StageSteps: 40, BatchSize: 3})
	kept := from.Clone()
	s := train.Settings{From: from, StageSteps: 1, LearningRate: 1e-9}
	got := fit(t, other, s)
	for name, factor := range map[string]float64{"step": 1, "threshold": 1.25} {
		want, _ := from.Matrix(1, name)
		have, _ := got.Matrix(1, name)
		tp.Same(t, name, have, tp.Along(want, factor-1, want), 1e-7)
	}
	s.Layers, s.StageSteps, s.LearningRate = 3, 20, 0
	if deeper := fit(t, other, s); len(deeper.Layers) != 3 || !(deeper.Training.Curve[0].Validation < got.Training.ValidationLoss) || !reflect.DeepEqual(from, kept) {
		t.Errorf("from %g to %+v", got.Training.ValidationLoss, deeper.Training)
	}

	// A start is kept where the new samples are too few, or have no labels, and is otherwise fitted anew.
	start := fit(t, generate(t, p, train.Sampling{Count: 60, Noise: 0.05}), startAlone)
	unlabelled := generate(t, p, train.Sampling{Count: 4, Noise: 0.05, Seed: 1, Unlabelled: true})
	for d, wantKept := range map[*train.Dataset]bool{unlabelled: true, generate(t, p, train.Sampling{Count: 4, Noise: 0.05, Seed: 1}): true, other: false} {
		if got := fit(t, d, train.Settings{From: start, StageSteps: 1}); len(got.Layers) > 0 || reflect.DeepEqual(got.Start.Inputs, start.Start.Inputs) != wantKept {
			t.Errorf("on %s, the start was not kept, or not replaced", d.Origin)
		}
	}

	budget := generate(t, p, train.Sampling{Count: 2, Noise: 0.05, Goal: sparsity.Goal{Ball: sparsity.L1Ball, Budget: 10}})
	if got := fit(t, budget, train.Settings{From: start, StageSteps: 1}); got.Architecture != checkpoints.ISPA {
		t.Errorf("a start alone goes on to a budget with %s layers", got.Architecture)
	}

	for _, c := range []struct {
		data     *train.Dataset
		settings train.Settings
		want     string
	}{
		{first, train.Settings{From: from, Architecture: checkpoints.ISTA}, "has entrywise layers"},
		{generate(t, load(t, "multiagent:3"), train.Sampling{Count: 1}), train.Settings{From: from}, "another size"},
		{first, train.Settings{From: start, Start: fitting.LQRStart, Layers: 1}, "only a learned start"},
		{first, train.Settings{Resume: from, Start: fitting.LearnedStart}, "Settings.Start lqr"},
		{first, train.Settings{Start: "zero"}, "unknown start"},
		{first, train.Settings{Layers: checkpoints.NoLayers}, "Settings.Start learned"},
		{unlabelled, startAlone, "with labels"},
	} {
		_, err := train.Fit(t.Context(), c.data, c.settings)
		testenv.WantError(t, err, c.want)
	}
}

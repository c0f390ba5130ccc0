package train_test

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

// rich uses every operation for a penalty, and carries two states that swap.
func rich(name string, half float64, lastWeight string) arch.Architecture {
	return arch.Architecture{
		Name: name, Takes: sparsity.NormPenalty, States: []string{"u", "v"},
		Weights: []arch.Weight{
			{Name: "step", Role: arch.Step, Start: 0.01}, {Name: "threshold", Role: arch.Threshold, Start: 1},
			{Name: "a"}, {Name: "b", Min: -0.01, Max: 0.01}, {Name: lastWeight, Start: 1},
		},
		Step: func(l *arch.Layer) arch.Gain {
			a, b := l.Weight("a"), l.Weight("b")
			v := l.AddScaled(l.Sub(l.K(), l.Previous()), l.Sum(l.Product(b, b), l.Sum(b, l.Neg(l.Constant(half)))), l.Carried("u"))
			l.Carry("u", l.Carried("v"))
			l.Carry("v", l.Scale(l.Weight(lastWeight), v))
			x := l.Mix(l.Descend(l.AddScaled(l.K(), a, v), l.Gradient(), l.Weight("step")), l.K(), l.Weight(lastWeight))
			return l.Shrink(x, l.Weight("threshold"))
		},
	}
}

// lateProjection has one weight, and leaves the ball alone until the last layer.
var lateProjection = arch.Architecture{
	Name: "late", Takes: sparsity.AnyBall, Weights: []arch.Weight{{Name: "step", Role: arch.Step, Start: 0.01}},
	Step: func(l *arch.Layer) arch.Gain {
		x := l.Descend(l.K(), l.Gradient(), l.Weight("step"))
		if l.Last {
			return l.Project(x)
		}
		return x
	},
}

// entrywise has a step for each entry, and a threshold for each row.
var entrywise = arch.Architecture{
	Name: "entrywise", Takes: sparsity.NormPenalty,
	Weights: []arch.Weight{
		{Name: "step", Role: arch.Step, Start: 0.01, Shape: arch.PerEntry}, {Name: "threshold", Role: arch.Threshold, Start: 1, Shape: arch.PerRow},
	},
	Step: func(l *arch.Layer) arch.Gain {
		return l.ShrinkEach(l.Sub(l.K(), l.Times(l.Matrix("step"), l.Gradient())), l.Matrix("threshold"))
	},
}

func init() {
	for _, a := range []arch.Architecture{rich("rich", 0.5, "c"), rich("twin", 0.5, "c"), rich("restepped", 0.25, "c"), rich("renamed", 0.5, "d"), lateProjection, entrywise} {
		if err := arch.Register(a); err != nil {
			panic(err)
		}
	}
}

func TestARegisteredLayerIsTheSameInTheGraphAndInInfer(t *testing.T) {
	d := generate(t, load(t, "multiagent:2"), train.Sampling{Count: 2, Noise: 0.1})
	model, err := checkpoints.Untrained(d.Plant, "rich", d.Goal, 6)
	testenv.Must(t, err)
	along := func(h float64) [][]float64 {
		table, v := model.Table(), tp.Matrix(tp.Source(1), 6, 5)
		for i, row := range table {
			row[2], row[3], row[4] = 0.4, 0.005, 0.9
			for j := range row {
				row[j] *= 1 + h*v.At(i, j)
			}
		}
		return table
	}
	systems := []*lqr.System{tp.System(t, d.Samples[0].Problem), tp.System(t, d.Samples[1].Problem)}
	net, err := graph.New(model, graph.Settings{BatchSize: 2, Gradient: true})
	testenv.Must(t, err)
	run := func(h float64) *graph.Output {
		out, err := net.RunTable(along(h), systems, []*mat.Dense{d.Samples[0].Label, d.Samples[1].Label})
		testenv.Must(t, err)
		return out
	}
	out, slope := run(0), 0.0
	for i, row := range out.GradientTable {
		for j, g := range row {
			slope += g * (along(1)[i][j] - along(0)[i][j])
		}
	}
	tp.Near(t, "the slope", slope/tp.Slope(func(h float64) float64 { return run(h).Loss }), 1, 1e-5)
	_, err = net.Run(model.Layers, systems, nil)
	testenv.WantError(t, err, "RunTable")

	model.SetTable(along(0))
	served, err := infer.New(model)
	testenv.Must(t, err)
	for i, s := range d.Samples { // the second must not see the states of the first
		result, err := served.Gain(s.Problem)
		testenv.Must(t, err)
		tp.Same(t, "the gain", result.K, out.Gains[i], 1e-13)
	}
}

func TestARegisteredLayerTrainsResumesAndIsScored(t *testing.T) {
	p, s := load(t, "multiagent:2"), brief
	d := generate(t, p, train.Sampling{Count: 20, Noise: 0.1})
	s.Architecture, s.Layers = "rich", 5
	want := fit(t, d, s)
	if last := want.Table()[1]; last[4] == 1 {
		t.Errorf("the fifth weight was not trained: %v", last)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.Progress = func(p train.Progress) {
		if p.Layers == 4 {
			cancel()
		}
	}
	broken, _ := train.Fit(ctx, d, s)
	path := filepath.Join(t.TempDir(), "net.json")
	testenv.Must(t, checkpoints.Save(path, broken))
	loaded, err := checkpoints.Load(path)
	testenv.Must(t, err)
	if got := fit(t, d, train.Settings{Resume: loaded}); !reflect.DeepEqual(got.Table(), want.Table()) {
		t.Errorf("resuming gives %v, want %v", got.Table(), want.Table())
	}

	untrained, err := checkpoints.Untrained(p, "rich", d.Goal, 5)
	testenv.Must(t, err)
	unseen := generate(t, p, train.Sampling{Count: 5, Noise: 0.1, Seed: 1})
	before, _ := measure(t, untrained, unseen)
	if e, err := train.Evaluate(t.Context(), want, unseen, nil); err != nil || e.Network.Method != "dnn-rich-5" || !(e.Network.NMSE < before/2) {
		t.Errorf("%+v, %v; untrained, the NMSE is %g", e, err, before)
	}
}

func TestTheWrongLayerIsRefused(t *testing.T) {
	model, err := checkpoints.Untrained(load(t, "multiagent:2"), "rich", sparsity.Goal{}, 2)
	testenv.Must(t, err)
	path := filepath.Join(t.TempDir(), "net.json")
	testenv.Must(t, checkpoints.Save(path, model))
	text := string(contents(t, path))
	if !strings.Contains(text, `"version": 2`) {
		t.Errorf("an older release would not refuse\n%s", text)
	}
	loadWith := func(from, to string) error {
		testenv.Must(t, os.WriteFile(path, []byte(strings.Replace(text, from, to, 1)), 0o600))
		_, err := checkpoints.Load(path)
		return err
	}
	testenv.Must(t, loadWith("rich", "twin"))
	for name, want := range map[string]string{"absent": "arch.Register", "renamed": "has the weights", "restepped": "another step", "fista": "not the built-in"} {
		testenv.WantError(t, loadWith("rich", name), want)
	}
	testenv.WantError(t, loadWith("signature", "other"), "which layer")
	testenv.WantError(t, loadWith("more_weights", "other"), "layers have 5")
	testenv.WantError(t, loadWith("[0, 1]", "[2, 1]"), "b must be from")
}

func TestAGainOutsideTheBallIsNotTakenForTheBest(t *testing.T) {
	p := load(t, "multiagent:3")
	model, err := checkpoints.Untrained(p, "late", sparsity.Goal{Ball: sparsity.L0Ball, Budget: 20}, 3)
	testenv.Must(t, err)
	net, err := infer.New(model)
	testenv.Must(t, err)
	if result, err := net.Gain(p); err != nil || result.Nonzeros > 20 || result.Warnings != nil {
		t.Errorf("%+v, %v", result, err)
	}
}

// The plants are only stored here, and so need not be ones that can be solved.
func TestAnOptionalPartIsStoredAndHashedOnlyWhenSet(t *testing.T) {
	digests := map[string]bool{}
	for i, set := range []func(*lqr.Problem){
		func(*lqr.Problem) {}, func(p *lqr.Problem) { p.Dt = 0.1 }, func(p *lqr.Problem) { p.Dt = 0.2 },
		func(p *lqr.Problem) { p.N = p.B }, func(p *lqr.Problem) { p.E = p.A }, func(p *lqr.Problem) { p.C = p.A },
	} {
		p := load(t, "multiagent:2")
		set(p)
		path, stored := save(t, &train.Dataset{Plant: p, Samples: []train.Sample{{Problem: p}}})
		back, err := datasets.Load(path)
		if err != nil || !reflect.DeepEqual(back.Samples[0].Problem, p) || digests[back.Digest()] {
			t.Fatalf("part %d is lost, or not hashed; %v", i, err)
		}
		digests[back.Digest()] = true

		model, err := checkpoints.Untrained(p, checkpoints.FISTA, sparsity.Goal{}, 1)
		testenv.Must(t, err)
		testenv.Must(t, checkpoints.Save(path, model))
		if model, err = checkpoints.Load(path); err != nil || !reflect.DeepEqual(model.Plant, p) {
			t.Fatalf("part %d is lost in a checkpoint; %v", i, err)
		}
		if plain := i == 0; strings.Contains(string(contents(t, path)), `"version": 1`) != plain || (model.Distance(load(t, "multiagent:2")) == 0) != plain ||
			strings.Contains(strings.ReplaceAll(string(stored), "\x00", ""), `"version":1`) != plain {
			t.Errorf("part %d gives the wrong version or distance", i)
		}
	}
}

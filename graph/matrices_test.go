package graph_test

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/infer"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// scaledSquare is w·x∘x. It panics at a negative w.
var scaledSquare = arch.Operation{
	Name: "scaled square",
	Forward: func(out *mat.Dense, in []*mat.Dense) {
		if in[1].At(0, 0) < 0 {
			panic("negative")
		}
		out.MulElem(in[0], in[0])
		out.Scale(in[1].At(0, 0), out)
	},
	Backward: func(dIn []*mat.Dense, dOut, _ *mat.Dense, in []*mat.Dense) {
		dIn[0].MulElem(dOut, in[0])
		dIn[1].Set(0, 0, tp.Inner(dIn[0], in[0]))
		dIn[0].Scale(2*in[1].At(0, 0), dIn[0])
	},
}

// doubled has the passes that a test gives it.
var doubled arch.Operation

func init() {
	for _, a := range []arch.Architecture{{
		Name: "matrices", Takes: sparsity.NormPenalty,
		Weights: []arch.Weight{
			{Name: "own", Start: 0.3},
			{Name: "step", Role: arch.Step, Start: 0.002, Shape: arch.PerEntry},
			{Name: "threshold", Role: arch.Threshold, Start: 1, Shape: arch.PerBlock},
			{Name: "row", Start: 0.2, Shape: arch.PerRow}, {Name: "column", Start: -0.4, Shape: arch.PerColumn},
		},
		Step: func(l *arch.Layer) arch.Gain {
			gate := l.Sigmoid(l.Add(l.Times(l.Matrix("row"), l.Abs(l.Gradient())), l.Apply(scaledSquare, l.Tanh(l.K()), l.Weight("own"))))
			gate = l.Add(gate, l.Times(l.Matrix("own"), l.ReLU(l.Times(l.Matrix("column"), l.Tanh(l.K())))))
			return l.ShrinkEach(l.Sub(l.K(), l.Times(l.Times(gate, l.Matrix("step")), l.Gradient())), l.Times(gate, l.Matrix("threshold")))
		},
	}, {
		Name: "doubled", Takes: sparsity.NormPenalty,
		Weights: []arch.Weight{{Name: "share", Start: 0.01}},
		Step: func(l *arch.Layer) arch.Gain {
			change := l.Apply(arch.Operation{
				Name:     "doubled",
				Forward:  func(out *mat.Dense, in []*mat.Dense) { doubled.Forward(out, in) },
				Backward: func(dIn []*mat.Dense, dOut, out *mat.Dense, in []*mat.Dense) { doubled.Backward(dIn, dOut, out, in) },
			}, l.Times(l.Matrix("share"), l.K()))
			return l.Shrink(l.Add(l.K(), change), l.Constant(0))
		},
	}, {
		Name: "adaptive-momenta", Takes: sparsity.NormPenalty,
		Weights: []arch.Weight{{Name: "shift", Start: 0.01, Shape: arch.PerRow}},
		Step: func(l *arch.Layer) arch.Gain {
			return l.AdaptiveStep(l.Sub(l.K(), l.Times(l.Matrix("shift"), l.K())), l.Constant(0.5), l.Constant(1))
		},
	}} {
		if err := arch.Register(a); err != nil {
			panic(err)
		}
	}
}

// uneven returns a saved and loaded model, whose numbers all differ, and two plants for it.
func uneven(t *testing.T, v tp.Variant, name checkpoints.Architecture, penalty sparsity.PenaltyName) (*checkpoints.Model, []*lqr.Problem) {
	rng := tp.Source(2)
	p := v.Random(rng, 4, 2)
	_, n := p.Dims()
	p.InputBlocks, p.StateBlocks = []int{1, 1}, []int{1, n - 1}
	other := *p
	other.A = tp.Along(p.A, 0.02, tp.Matrix(rng, 4, 4))
	model, err := checkpoints.Untrained(p, name, sparsity.Goal{Penalty: penalty, Gamma: 3}, 3)
	testenv.Must(t, err)
	model.SetTable(moved(model.Table(), 0.1, 1))
	path := filepath.Join(t.TempDir(), "net.json")
	testenv.Must(t, checkpoints.Save(path, model))
	loaded, err := checkpoints.Load(path)
	if err != nil || !reflect.DeepEqual(loaded, model) {
		t.Fatalf("saved %+v, loaded %+v; %v", model, loaded, err)
	}
	return loaded, []*lqr.Problem{p, &other}
}

// moved returns a table whose numbers have changed by random shares of about h.
func moved(table [][]float64, h float64, seed int) (out [][]float64) {
	rng := tp.Source(seed)
	for i, row := range table {
		out = append(out, nil)
		for _, x := range row {
			out[i] = append(out[i], x*(1+h*rng.NormFloat64()))
		}
	}
	return out
}

// slopeAlong returns what a gradient predicts for the slope of [moved].
func slopeAlong(gradient, table [][]float64, seed int) float64 {
	return tp.Inner(tp.Rows(gradient...), tp.Along(tp.Rows(moved(table, 1, seed)...), -1, tp.Rows(table...)))
}

var kinds = []tp.Variant{{}, {Discrete: true}, {Outputs: true}, {Discrete: true, Outputs: true, Cross: true, Descriptor: true}}

func TestMatricesMatchDifferencesAndAreServed(t *testing.T) {
	for _, v := range kinds {
		for _, c := range [][2]string{{"matrices", "l1"}, {"matrices", "block"}, {"adaptive-momenta", "l1"}} {
			t.Run(fmt.Sprint(v, c), func(t *testing.T) {
				model, problems := uneven(t, v, checkpoints.Architecture(c[0]), sparsity.PenaltyName(c[1]))
				systems := []*lqr.System{tp.System(t, problems[0]), tp.System(t, problems[1])}
				net, err := graph.New(model, graph.Settings{BatchSize: 3, Loss: graph.Objective, Gradient: true})
				testenv.Must(t, err)
				run := func(h float64) *graph.Output {
					out, err := net.RunTable(moved(model.Table(), h, 2), systems, nil)
					testenv.Must(t, err)
					return out
				}
				out := run(0)
				tp.Near(t, "the slope", slopeAlong(out.GradientTable, model.Table(), 2)/tp.Slope(func(h float64) float64 { return run(h).Loss }), 1, 1e-5)
				served, err := infer.New(model)
				testenv.Must(t, err)
				for i, p := range problems {
					result, err := served.Gain(p)
					testenv.Must(t, err)
					tp.Same(t, "the gain", result.K, out.Gains[i], 1e-11)
				}
				_, err = served.Gain(v.Random(tp.Source(1), 5, 2))
				testenv.WantError(t, err, "the checkpoint is for")
			})
		}
	}
}

func TestAMatrixHasItsShape(t *testing.T) {
	model, _ := uneven(t, tp.Variant{}, "matrices", sparsity.L1)
	w := model.Table()[1]
	for name, want := range map[string][]float64{
		"own": {w[0], w[0], w[0], w[0], w[0], w[0], w[0], w[0]}, "step": w[1:9],
		"threshold": {w[9], w[10], w[10], w[10], w[11], w[12], w[12], w[12]},
		"row":       {w[13], w[13], w[13], w[13], w[14], w[14], w[14], w[14]},
		"column":    {w[15], w[16], w[17], w[18], w[15], w[16], w[17], w[18]},
	} {
		got, err := model.Matrix(1, name)
		testenv.Must(t, err)
		tp.Same(t, name, got, mat.NewDense(2, 4, want), 0)
	}
	_, err := checkpoints.Untrained(tp.Random(tp.Source(1), 4, 2), "matrices", sparsity.Goal{}, 1)
	testenv.WantError(t, err, "threshold", "Goal.Blocks")
	_, err = checkpoints.Untrained(nil, "adaptive-momenta", sparsity.Goal{}, 1)
	testenv.WantError(t, err, "no plant")
}

func TestEveryNumberOfAMatrixIsChecked(t *testing.T) {
	for x, want := range map[float64]string{-1: "threshold not negative", math.Inf(1): "finite", math.NaN(): "finite"} {
		model, _ := uneven(t, tp.Variant{}, "matrices", sparsity.L1)
		table := model.Table()
		table[1][11] = x
		model.SetTable(table)
		testenv.WantError(t, model.Check(), "layer 2", want)
	}
}

func TestAPanicInAnOperationIsAnError(t *testing.T) {
	model, problems := uneven(t, tp.Variant{}, "matrices", sparsity.L1)
	model.Layers[1].W1 = -1
	served, err := infer.New(model)
	testenv.Must(t, err)
	_, err = served.Gain(problems[0])
	testenv.WantError(t, err, "scaled square", "negative")
	net, err := graph.New(model, graph.Settings{})
	testenv.Must(t, err)
	_, err = net.RunTable(model.Table(), []*lqr.System{tp.System(t, problems[0])}, nil)
	testenv.WantError(t, err, "scaled square", "negative")
}

// A pass may give its result new memory, as gonum's CloneFrom does, but not another size.
func TestPassesOfOnesOwnAreTakenWholeOrRefused(t *testing.T) {
	var forward, backward, ofLoss func(result, value *mat.Dense)
	double := func(x *mat.Dense) *mat.Dense { return tp.Along(x, 1, x) }
	doubled = arch.Operation{
		Name:    "double",
		Forward: func(out *mat.Dense, in []*mat.Dense) { forward(out, double(in[0])) },
		Backward: func(dIn []*mat.Dense, dOut, _ *mat.Dense, _ []*mat.Dense) {
			if backward == nil {
				dIn[0] = double(dOut)
			} else {
				backward(dIn[0], double(dOut))
			}
		},
	}
	model, problems := uneven(t, tp.Variant{}, "doubled", sparsity.L1)
	net, err := graph.New(model, graph.Settings{Gradient: true, LossFunc: func(gradient *mat.Dense, loop *lqr.Loop, _ *lqr.System, _ *mat.Dense) float64 {
		ofLoss(gradient, loop.Gradient())
		return loop.Cost()
	}})
	testenv.Must(t, err)
	run := func() (*graph.Output, error) {
		return net.RunTable(model.Table(), []*lqr.System{tp.System(t, problems[0])}, nil)
	}
	copies := func(result, value *mat.Dense) { result.Copy(value) }
	clones := func(result, value *mat.Dense) { result.CloneFrom(value) }
	shrinks := func(result, value *mat.Dense) { result.CloneFrom(value.RowView(0)) }
	spoils := func(result, _ *mat.Dense) { result.Set(0, 0, math.NaN()) }

	forward, backward, ofLoss = copies, copies, copies
	want, err := run()
	if testenv.Must(t, err); want.GradientTable[0][0] == 0 {
		t.Fatal("there is no gradient")
	}
	for _, backward = range []func(_, _ *mat.Dense){clones, nil} {
		forward, ofLoss = clones, clones
		if got, err := run(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v and %v, want %+v", got, err, want)
		}
	}
	for _, c := range []struct {
		forward, backward, ofLoss func(_, _ *mat.Dense)
		want                      string
	}{
		{copies, spoils, copies, "argument 1"}, {copies, shrinks, copies, "keep it 2×4"},
		{copies, copies, spoils, "finite 2×4"}, {copies, copies, shrinks, "finite 2×4"}, {shrinks, copies, copies, "keep it 2×4"},
	} {
		forward, backward, ofLoss = c.forward, c.backward, c.ofLoss
		_, err := run()
		testenv.WantError(t, err, c.want)
	}
	served, err := infer.New(model)
	testenv.Must(t, err)
	_, err = served.Gain(problems[0])
	testenv.WantError(t, err, "keep it 2×4")

	forward, backward = func(result, _ *mat.Dense) { result.Set(0, 0, math.Inf(1)) }, spoils
	if out, err := run(); err != nil || out.Rejections[0] != 1 {
		t.Errorf("an overflow is for the gate to reject, not an error: %+v, %v", out, err)
	}
}

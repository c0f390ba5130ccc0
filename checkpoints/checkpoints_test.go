package checkpoints_test

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/sparsity"
)

func saved(t testing.TB) (*checkpoints.Model, string, string) {
	p := tp.Random(tp.Source(1), 3, 2)
	p.R, p.InputBlocks, p.StateBlocks = nil, []int{1, 1}, []int{2, 1}
	model, err := checkpoints.Untrained(p, checkpoints.FISTA, sparsity.Goal{Gamma: 1. / 3, Weights: tp.Diagonal(math.Inf(1), 2)}, 2)
	testenv.Must(t, err)
	model.Training = &checkpoints.Training{Origin: "a [b]\t{c}", Seed: math.MaxUint64, Curve: []checkpoints.CurvePoint{{Step: 1}}}
	path := filepath.Join(t.TempDir(), "net.json")
	testenv.Must(t, checkpoints.Save(path, model))
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	return model, path, string(text)
}

func TestRoundTripIsExact(t *testing.T) {
	model, path, _ := saved(t)
	back, err := checkpoints.Load(path)
	testenv.Must(t, err)
	if !reflect.DeepEqual(back, model) {
		t.Errorf("saved %+v, loaded %+v", model, back)
	}
}

func TestBadFiles(t *testing.T) {
	_, path, text := saved(t)
	load := func(text string) error {
		testenv.Must(t, os.WriteFile(path, []byte(text), 0o666))
		_, err := checkpoints.Load(path)
		return err
	}
	for end := 0; end < len(text)-2; end += 7 {
		testenv.WantError(t, load(text[:end]), "cut short")
	}
	for _, c := range [][3]string{
		{`"version": 1`, `"version": 99`, "upgrade sparselqr"},
		{`sparselqr-checkpoint`, `other`, "not a checkpoint"},
		{`"fista"`, `"lstm"`, "unknown architecture"},
		{`"w3": 1`, `"w4": 1`, "lacks w1, w2 or w3"},
		{`"w2": `, `"w2": -`, "not negative"},
		{`"layers": [`, `"old": [`, "0 layers"},
		{`"layers": [`, `"layers": [` + strings.Repeat(`{"w1":1,"w2":1,"w3":1},`, 1000), "1 to 1000"},
		{`"A": [`, `"A": [[1, 2, 3],`, "do not fit"},
		{`"A": [`, `"A": [[1],`, "different lengths"},
		{`"B":`, `"C":`, "do not fit"},
	} {
		testenv.WantError(t, load(strings.Replace(text, c[0], c[1], 1)), c[2])
	}
	_, err := checkpoints.Load("no-such-network")
	testenv.WantError(t, err, "multiagent-fista-30")
}

func TestAnEndlessFileIsRefusedByItsStart(t *testing.T) {
	if _, err := os.Stat("/dev/zero"); err != nil {
		t.Skip("there is no /dev/zero")
	}
	var err error
	if bytes := testenv.Allocated(func() { _, err = checkpoints.Load("/dev/zero") }); bytes > 1<<20 {
		t.Errorf("it took %d bytes", bytes)
	}
	testenv.WantError(t, err, "not a checkpoint")
}

func TestFailedSaveKeepsTheOldFile(t *testing.T) {
	model, path, text := saved(t)
	model.Layers[0].W1 = math.NaN()
	testenv.WantError(t, checkpoints.Save(path, model), "finite")
	if after, _ := os.ReadFile(path); string(after) != text {
		t.Error("the file changed")
	}
}

func TestDistance(t *testing.T) {
	model, _, _ := saved(t)
	p := *model.Plant
	p.R = tp.Diagonal(1, 1)
	tp.Near(t, "an explicit identity", model.Distance(&p), 0, 0)
	p.B = tp.Along(p.B, 0.25, p.B)
	tp.Near(t, "a longer B", model.Distance(&p), 0.25, 1e-14)
	if p.Q = mat.NewDense(1, 1, nil); !math.IsInf(model.Distance(&p), 1) {
		t.Error("another size is not infinitely far")
	}
}

// TestVersion1 reads a file that must open, whole, in every release. Never
// write it again.
func TestVersion1(t *testing.T) {
	model, err := checkpoints.Load("testdata/version1.json")
	testenv.Must(t, err)
	record := model.Training
	if model.Architecture != checkpoints.FISTA || len(model.Layers) != 3 || model.Layers[0] != (checkpoints.Weights{W1: 0.3564969639770044, W2: 0.7129939279540088, W3: 0.9894685853169902}) ||
		model.Goal.Penalty != sparsity.Block || model.Goal.Gamma != 2 || !model.Goal.FreeDiagonal || !math.IsInf(model.Goal.Weights.At(0, 2), 1) ||
		model.Plant.Sx.At(8, 8) != 9 || len(model.Plant.StateBlocks) != 3 || !(model.Radius > 0) ||
		record.Seed != 7 || len(record.Curve) != 3 || record.ValidationLoss != record.Curve[2].Validation || record.TrainingSamples != 5 {
		t.Errorf("%+v with %+v", model, record)
	}
}

func FuzzLoad(f *testing.F) {
	_, _, text := saved(f)
	f.Add([]byte(text))
	f.Fuzz(func(t *testing.T, text []byte) {
		path := filepath.Join(t.TempDir(), "net.json")
		testenv.Must(t, os.WriteFile(path, text, 0o666))
		if model, err := checkpoints.Load(path); err == nil {
			testenv.Must(t, checkpoints.Save(path, model))
		}
	})
}

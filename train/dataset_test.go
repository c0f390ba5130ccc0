package train_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
	"github.com/sparselqr/sparselqr/train"
)

func load(t testing.TB, name string) *lqr.Problem {
	t.Helper()
	p, err := plants.Load(name)
	testenv.Must(t, err)
	return p
}

func generate(t testing.TB, p *lqr.Problem, s train.Sampling) *train.Dataset {
	t.Helper()
	d, err := train.Generate(t.Context(), p, s)
	testenv.Must(t, err)
	return d
}

func save(t *testing.T, d *train.Dataset) (path string, contents []byte) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "data.npz")
	testenv.Must(t, train.SaveDataset(path, d))
	contents, err := os.ReadFile(path)
	testenv.Must(t, err)
	return path, contents
}

func TestNoise(t *testing.T) {
	p := load(t, "multiagent")
	for _, relative := range []bool{false, true} {
		d := generate(t, p, train.Sampling{Count: 200, Noise: 0.1, NoiseB: 0.02, NoiseSx: 0.3, Relative: relative, Unlabelled: true})
		var noise [3][]float64
		for _, s := range d.Samples {
			for k, pair := range [][2]*mat.Dense{{p.A, s.Problem.A}, {p.B, s.Problem.B}} {
				for j, x := range pair[0].RawMatrix().Data {
					switch y := pair[1].RawMatrix().Data[j]; {
					case x == 0 && y != 0:
						t.Fatal("a zero was perturbed")
					case x != 0 && relative:
						noise[k] = append(noise[k], y/x-1)
					case x != 0:
						noise[k] = append(noise[k], y-x)
					}
				}
			}
			for i := range 15 {
				noise[2] = append(noise[2], math.Log(s.Problem.Sx.At(i, i)/9)/2)
			}
		}
		for k, want := range []float64{0.1, 0.02, 0.3} {
			tp.Near(t, "the standard deviation", stat.StdDev(noise[k], nil), want, 0.05)
		}
	}
}

func TestLabelsAreConverged(t *testing.T) {
	for _, s := range []train.Sampling{
		{}, {Method: solvers.ISTA{}}, {Goal: sparsity.Goal{Penalty: sparsity.Log, Gamma: 0.1}},
		{Goal: sparsity.Goal{Ball: sparsity.L0Ball, Budget: 20}}, {Goal: sparsity.Goal{Ball: sparsity.L1Ball, Budget: 12}},
	} {
		s.Count, s.Noise = 4, 0.1
		d := generate(t, load(t, "multiagent:3"), s)
		for _, sample := range d.Samples {
			design, err := solvers.Check(t.Context(), sample.Problem, sample.Label, s.Goal)
			if err != nil || !design.Stable || design.Residual > 1e-5 || len(d.Samples) != 4 {
				t.Errorf("%+v: %d samples, %+v, %v", s.Goal, len(d.Samples), design, err)
			}
		}
	}
}

func TestUnsolvableSamplesAreReported(t *testing.T) {
	good := &lqr.Problem{A: tp.Diagonal(1, -1), B: tp.Diagonal(1, 1)}
	bad := &lqr.Problem{A: good.A, B: tp.Diagonal(0, 1), Q: tp.Diagonal(2, 2)}
	path, _ := save(t, generate(t, good, train.Sampling{Plants: []*lqr.Problem{good, bad, good}}))
	d, err := train.LoadDataset(path)
	testenv.Must(t, err)
	if len(d.Samples) != 2 || d.Samples[1].Index != 2 || len(d.Failures) != 1 || d.Failures[0].Index != 1 {
		t.Errorf("%+v", d)
	}
	_, err = train.Generate(t.Context(), good, train.Sampling{Plants: []*lqr.Problem{bad}})
	testenv.WantError(t, err, "none of the 1 samples", "B cannot reach")
	_, err = train.Generate(t.Context(), good, train.Sampling{Plants: []*lqr.Problem{load(t, "biochem")}})
	testenv.WantError(t, err, "plant 1 of the list")
}

var varied = train.Sampling{Count: 7, Noise: 0.1, NoiseB: 0.1, NoiseSx: 0.1, Seed: 5}

func TestDatasetOpensInNumPy(t *testing.T) {
	path, _ := save(t, generate(t, load(t, "multiagent:2"), varied))
	testenv.Python(t, filepath.Dir(path), `
import json, numpy as np
from scipy.linalg import solve_continuous_lyapunov as lyap
d = np.load("data.npz")
assert json.loads(str(d["meta"]))["version"] == 1 and list(d["index"]) == list(range(7)) and d["nominal_A"].shape == (6, 6)
for A, B, Sx, K in zip(d["A"], d["B"], d["Sx"], d["K"], strict=True):
    Acl = A - B @ K
    g = 2 * (K - B.T @ lyap(Acl.T, -np.eye(6) - K.T @ K)) @ lyap(Acl, -Sx)
    assert np.where(K != 0, abs(g + np.sign(K)), abs(g) - 1).max() < 1e-5`)
}

func TestShardsMergeToTheSameBytes(t *testing.T) {
	p := load(t, "multiagent:2")
	shard := func(s train.Sampling, index, count int) string {
		s.Shard = train.Shard{Index: index, Count: count}
		path, _ := save(t, generate(t, p, s))
		return path
	}
	_, want := save(t, generate(t, p, varied))
	for _, count := range []int{1, 3, 9} { // some of nine shards are empty
		var paths []string
		for i := range count {
			paths = append(paths, shard(varied, count-1-i, count))
		}
		merged, err := train.Merge(paths...)
		testenv.Must(t, err)
		if _, got := save(t, merged); !bytes.Equal(got, want) {
			t.Errorf("%d shards give other bytes", count)
		}
	}

	other := varied
	other.Goal.Gamma = 2
	a, b, foreign := shard(varied, 0, 3), shard(varied, 1, 3), shard(other, 2, 3)
	_, err := train.Merge(a, b)
	testenv.WantError(t, err, "missing shards: 2/3")
	_, err = train.Merge(a, b, a)
	testenv.WantError(t, err, "0/3 is repeated", a)
	_, err = train.Merge(foreign, a, b)
	testenv.WantError(t, err, foreign+" is foreign")
}

func TestRerunKeepsFinishedWork(t *testing.T) {
	p, s := load(t, "multiagent:2"), varied
	_, want := save(t, generate(t, p, s))
	path := filepath.Join(t.TempDir(), "data.npz")

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.Progress = func(done, _ int) {
		if done == 4 {
			cancel()
		}
	}
	if _, err := train.GenerateFile(ctx, path, p, s); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	journal, err := os.ReadFile(path + ".partial")
	testenv.Must(t, err)
	if _, err := os.Stat(path); err == nil || bytes.Count(journal, []byte("\n")) != 5 {
		t.Fatalf("an interrupted run left the dataset, or this journal:\n%s", journal)
	}
	torn := journal[:len(journal)-20] // as after a kill in mid-write
	marked := fmt.Appendf(bytes.SplitAfter(bytes.Clone(journal), []byte("\n"))[0], `{"index":3,"failure":"from the journal"}`+"\n")

	for _, notes := range [][]byte{marked, []byte("of another dataset\n"), torn} {
		_ = os.Remove(path)
		testenv.Must(t, os.WriteFile(path+".partial", notes, 0o666))
		d, err := train.GenerateFile(t.Context(), path, p, varied)
		testenv.Must(t, err)
		got, _ := os.ReadFile(path)
		if used := len(d.Failures) == 1; used != bytes.Equal(notes, marked) || !used && !bytes.Equal(got, want) {
			t.Errorf("the journal %.40q gave %d failures, or other bytes", notes, len(d.Failures))
		}
	}
	s.Progress = func(int, int) { t.Error("a finished dataset was made again") }
	_, err = train.GenerateFile(t.Context(), path, p, s)
	if left, _ := filepath.Glob(path + "*"); err != nil || len(left) != 1 {
		t.Errorf("%v, and the files %q", err, left)
	}
}

func TestDamagedDatasets(t *testing.T) {
	path, contents := save(t, generate(t, load(t, "multiagent:2"), varied))
	for at := 100; at < len(contents); at += 211 {
		flipped := bytes.Clone(contents)
		flipped[at] ^= 0x10
		for _, damaged := range [][]byte{contents[:at], flipped} {
			testenv.Must(t, os.WriteFile(path, damaged, 0o666))
			if d, err := train.LoadDataset(path); err == nil { // a byte that nothing reads
				if _, again := save(t, d); !bytes.Equal(again, contents) {
					t.Errorf("damage at byte %d went unnoticed", at)
				}
			}
		}
	}
}

// TestVersion1 reads a file that must open, whole, in every release. Never
// write it again.
func TestVersion1(t *testing.T) {
	d, err := train.LoadDataset("testdata/version1.npz")
	testenv.Must(t, err)
	if len(d.Samples) != 6 || d.Goal.Penalty != sparsity.Block || !math.IsInf(d.Goal.Weights.At(0, 2), 1) || len(d.Plant.InputBlocks) != 3 {
		t.Fatalf("%+v", d)
	}
	for _, s := range d.Samples { // only the right A, B, Sx and K have no residual
		design, err := solvers.Check(t.Context(), s.Problem, s.Label, d.Goal)
		if err != nil || design.Residual > 2e-6 {
			t.Errorf("sample %d: %+v, %v", s.Index, design, err)
		}
	}
}

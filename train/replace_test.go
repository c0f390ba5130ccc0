package train_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/graph"
	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/train"
)

func contents(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	testenv.Must(t, err)
	return data
}

func part(s train.Sampling, index, count int) train.Sampling {
	s.Shard = train.Shard{Index: index, Count: count}
	return s
}

func TestAFinishedShardIsNeverReplaced(t *testing.T) {
	p, other := load(t, "multiagent:2"), varied
	other.Seed++
	path, want := save(t, generate(t, p, part(varied, 0, 6)))
	for _, s := range []train.Sampling{part(varied, 0, 2), part(varied, 1, 6), varied, part(other, 0, 6)} {
		s.Progress = func(int, int) { t.Error("the refusal came after work") }
		_, err := train.GenerateFile(t.Context(), path, p, s)
		testenv.WantError(t, err, "finished shard 0/6")
	}
	whole, _ := save(t, generate(t, p, varied))
	_, err := train.MergeFile(path, whole)
	testenv.WantError(t, err, "finished shard 0/6")
	if left, _ := filepath.Glob(path + "*"); len(left) != 1 || !bytes.Equal(contents(t, path), want) {
		t.Errorf("the shard has changed, or there are %q", left)
	}
}

func TestOfTasksThatShareANameOneSucceeds(t *testing.T) {
	p, path := load(t, "multiagent:2"), filepath.Join(t.TempDir(), "shard.npz")
	var tasks sync.WaitGroup
	errs := make([]error, 6)
	for i := range errs {
		tasks.Go(func() { _, errs[i] = train.GenerateFile(t.Context(), path, p, part(varied, i, len(errs))) })
	}
	tasks.Wait()
	d, err := train.LoadDataset(path)
	testenv.Must(t, err)
	for i, err := range errs {
		if i == d.Shard().Index {
			testenv.Must(t, err)
		} else {
			testenv.WantError(t, err, "%a")
		}
	}

	// Nor is a shard that is under way taken over.
	path = filepath.Join(t.TempDir(), "shard.npz")
	first := part(varied, 0, 2)
	first.Progress = func(int, int) {
		_, errs[0] = train.GenerateFile(t.Context(), path, p, part(varied, 1, 2))
	}
	_, err = train.GenerateFile(t.Context(), path, p, first)
	testenv.Must(t, err)
	testenv.WantError(t, errs[0], "shard 0/2, under way")
}

func TestAReplacedDatasetIsKept(t *testing.T) {
	p, other := load(t, "multiagent:2"), varied
	other.Seed++
	path, first := save(t, generate(t, p, varied))
	source, _ := save(t, generate(t, p, varied))
	d, err := train.GenerateFile(t.Context(), path, p, other)
	testenv.Must(t, err)
	if len(d.Warnings) != 1 || !bytes.Equal(contents(t, path+".bak"), first) {
		t.Errorf("the backup differs, or the warnings are %q", d.Warnings)
	}
	second := contents(t, path)
	for _, warnings := range []int{1, 0} { // the same merge again replaces nothing
		d, err = train.MergeFile(path, source)
		testenv.Must(t, err)
		if len(d.Warnings) != warnings || !bytes.Equal(contents(t, path+".bak"), second) || !bytes.Equal(contents(t, path+".bak.1"), first) {
			t.Errorf("a backup differs, or the warnings are %q", d.Warnings)
		}
	}
}

// An edit by NumPy leaves a sound archive, so only the digest can tell.
func TestAnEditedDatasetIsRefused(t *testing.T) {
	path, _ := save(t, generate(t, load(t, "multiagent:2"), varied))
	archive, err := npz.Open(path)
	testenv.Must(t, err)
	defer func() { _ = archive.Close() }()
	for _, edited := range []string{"nothing", "A", "B", "Sx", "K", "nominal_R"} {
		var file bytes.Buffer
		w := npz.NewWriter(&file)
		for _, name := range archive.Names() {
			if text, err := archive.Text(name); err == nil {
				testenv.Must(t, w.Text(name, text))
				continue
			}
			array, err := archive.Array(name)
			testenv.Must(t, err)
			if name == edited {
				array.Data[0] += 1e-9
			}
			testenv.Must(t, w.Floats(name, array.Shape, array.Data))
		}
		testenv.Must(t, w.Close())
		testenv.Must(t, os.WriteFile(path+".edited", file.Bytes(), 0o666))
		if _, err := train.LoadDataset(path + ".edited"); edited == "nothing" {
			testenv.Must(t, err)
		} else {
			testenv.WantError(t, err, "not those that were saved")
		}
	}
}

func TestWorkBeyondAnyMemoryIsRefusedAtOnce(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, path := load(t, "springs:50"), filepath.Join(t.TempDir(), "data.npz")
	huge := train.Sampling{Count: 10_000_000, Unlabelled: true, Progress: func(int, int) { cancel() }}
	_, err := train.Generate(ctx, p, huge)
	testenv.WantError(t, err, "GB of memory", "Sampling.Count")
	_, err = train.GenerateFile(ctx, path, p, huge)
	testenv.WantError(t, err, "GB of memory")
	testenv.WantError(t, train.Plan{Plant: p, Sampling: huge}.Check(ctx), "GB of memory")
	cancel()
	_, err = train.Fit(ctx, generate(t, p, train.Sampling{Count: 1, Unlabelled: true}), train.Settings{Layers: 1000, BatchSize: 10000})
	testenv.WantError(t, err, "GB of memory", "Settings.BatchSize")
}

func TestNilAndZeroArguments(t *testing.T) {
	ctx, path := t.Context(), filepath.Join(t.TempDir(), "data.npz")
	d := generate(t, load(t, "multiagent:2"), train.Sampling{Count: 1})
	model := fit(t, d, train.Settings{Layers: 1, StageSteps: 1})
	refused := func(what string, err error) {
		t.Helper()
		if err == nil {
			t.Errorf("%s gave no error", what)
		}
	}
	empty := &lqr.Problem{A: new(mat.Dense), B: new(mat.Dense)}
	for _, p := range []*lqr.Problem{nil, {}, empty} {
		_, err := train.Generate(ctx, p, varied)
		refused("Generate", err)
		_, err = train.GenerateFile(ctx, path, d.Plant, train.Sampling{Plants: []*lqr.Problem{p}})
		refused("GenerateFile", err)
		refused("Check", train.Plan{Plant: p}.Check(ctx))
	}
	for _, bad := range []*train.Dataset{nil, {}, {Plant: empty}, {Plant: d.Plant, Samples: []train.Sample{{}}}} {
		_, _ = bad.Shard(), bad.Labelled()
		_, err := train.Fit(ctx, bad, train.Settings{})
		refused("Fit", err)
		_, err = train.Evaluate(ctx, model, bad, nil)
		refused("Evaluate", err)
		_, _, err = train.WarmStart(ctx, model, bad, nil, nil)
		refused("WarmStart", err)
		refused("SaveDataset", train.SaveDataset(path, bad))
	}
	for _, bad := range []*checkpoints.Model{nil, {}, {Plant: empty, Layers: model.Layers}} {
		_, _ = bad.Distance(d.Plant), bad.Warnings(d.Plant)
		bad.Cover(d.Plant)
		_, err := train.Evaluate(ctx, bad, d, nil)
		refused("Evaluate", err)
		_, _, err = train.WarmStart(ctx, bad, d, nil, nil)
		refused("WarmStart", err)
		_, err = graph.New(bad, graph.Settings{})
		refused("graph.New", err)
		refused("Save", checkpoints.Save(path, bad))
	}
	_, err := train.Fit(ctx, d, train.Settings{Resume: new(checkpoints.Model)})
	refused("Resume", err)
}

package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/fitting"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// roundOff is how far a gain or a loss may move when sums run in another order.
const roundOff = 1e-9

// guardFolder returns the folder that .ci/release-guard has filled.
func guardFolder(t *testing.T) string {
	t.Helper()
	dir := os.Getenv("SPARSELQR_GUARD")
	if dir == "" {
		t.Skip("it needs the release from git's history; run .ci/release-guard")
	}
	return dir
}

func TestStoredFiles(t *testing.T) {
	t.Run("29ac683", func(t *testing.T) { checkFolder(t, filepath.Join("testdata", "version1"), format1()) })
	t.Run("35bc835", func(t *testing.T) { checkFolder(t, filepath.Join("testdata", "version2"), format2()) })
}

func TestFilesThatTheReleaseWritesNow(t *testing.T) {
	checkFolder(t, filepath.Join(guardFolder(t), "files"), scenarios())
}

func checkFolder(t *testing.T, dir string, all []scenario) {
	t.Helper()
	for _, c := range all {
		t.Run(c.name, func(t *testing.T) {
			want := readJSON[record](t, c.recordPath(dir))
			var data []*datasets.Dataset
			for i := range c.sources {
				d, err := datasets.Load(c.datasetPath(dir, i))
				testenv.Must(t, err)
				data = append(data, d)
			}
			if got, want := allContents(data), append([]contents{want.Dataset}, want.Others...); !reflect.DeepEqual(got, want) {
				t.Errorf("the datasets hold\n%q, want\n%q", got, want)
			}
			model := openWhole(t, c.modelPath(dir))
			gains, err := c.gains(t.Context(), model, data)
			testenv.Must(t, err)
			if !slices.EqualFunc(gains, want.Gains, sameGain) {
				t.Errorf("the gains are\n%v, want\n%v", gains, want.Gains)
			}
			checkResumes(t, c, dir, data)
			if c.shardName != "" {
				checkShards(t, c, dir, want.Dataset)
			}
		})
	}
}

func readJSON[T any](t *testing.T, path string) (value T) {
	t.Helper()
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	testenv.Must(t, json.Unmarshal(text, &value))
	return value
}

// sameGain asks for the same zeros, and the same values but for round-off.
func sameGain(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(x, y float64) bool { return (x == 0) == (y == 0) && math.Abs(x-y) <= roundOff })
}

// openWhole loads a checkpoint, and shows by saving it that nothing was dropped.
func openWhole(t *testing.T, path string) *checkpoints.Model {
	t.Helper()
	model, err := checkpoints.Load(path)
	testenv.Must(t, err)
	again := filepath.Join(t.TempDir(), "again.json")
	testenv.Must(t, checkpoints.Save(again, model))
	kept := leaves(readJSON[any](t, again))
	for name, want := range leaves(readJSON[any](t, path)) {
		if kept[name] != want {
			t.Errorf("the checkpoint's %s is %v, want %v", name, kept[name], want)
		}
	}
	return model
}

// leaves returns the plain values in decoded JSON, by names such as ".layers[0].w1".
func leaves(document any) map[string]any {
	all := map[string]any{}
	var walk func(name string, value any)
	walk = func(name string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for key, item := range value {
				walk(name+"."+key, item)
			}
		case []any:
			for i, item := range value {
				walk(fmt.Sprintf("%s[%d]", name, i), item)
			}
		default:
			all[name] = value
		}
	}
	walk("", document)
	return all
}

// checkResumes finishes an interrupted network, or deepens a finished one.
func checkResumes(t *testing.T, c scenario, dir string, data []*datasets.Dataset) {
	t.Helper()
	old, err := checkpoints.Load(c.modelPath(dir))
	testenv.Must(t, err)
	if (old.Training.Unfinished != nil) != c.interrupted {
		t.Fatalf("the unfinished stage is %v", old.Training.Unfinished)
	}
	settings, layers := fitting.Settings{Resume: old, Layer: c.settings.Layer}, depth
	if !c.interrupted {
		layers++
		settings.Layers = layers
	}
	settings.Progress = func(p fitting.Progress) {
		if p.Layers < len(old.Layers) {
			t.Fatalf("training started again, at layer %d", p.Layers)
		}
	}
	resumed, err := fitting.FitAll(t.Context(), data, settings)
	testenv.Must(t, err)
	checkWentOn(t, openWhole(t, c.modelPath(dir)), resumed, layers)
}

// checkWentOn holds a resumed run to its record and its validation loss. The
// weights may differ from the release's, since training may improve.
func checkWentOn(t *testing.T, old, resumed *checkpoints.Model, layers int) {
	t.Helper()
	before, after := old.Training, resumed.Training
	if len(resumed.Layers) != layers || after.Unfinished != nil || resumed.Architecture != old.Architecture {
		t.Errorf("got %d %s layers and the unfinished stage %v, want %d finished %s layers",
			len(resumed.Layers), resumed.Architecture, after.Unfinished, layers, old.Architecture)
	}
	if !(after.ValidationLoss <= before.ValidationLoss*(1+roundOff)) {
		t.Errorf("the validation loss rose from %g to %g", before.ValidationLoss, after.ValidationLoss)
	}
	if after.Steps <= before.Steps || len(after.Curve) <= len(before.Curve) || !slices.Equal(after.Curve[:len(before.Curve)], before.Curve) {
		t.Errorf("%d steps with the curve %v do not continue %d with %v", after.Steps, after.Curve, before.Steps, before.Curve)
	}
	fixed := func(r *checkpoints.Training) string {
		return fmt.Sprintln(r.Loss, r.Seed, r.BatchSize, r.LearningRate, r.StageSteps, r.Dataset, r.FirstSample, r.Origin, r.TrainingSamples, r.ValidationSamples)
	}
	if fixed(after) != fixed(before) {
		t.Errorf("the record is\n%swant\n%s", fixed(after), fixed(before))
	}
}

// checkShards merges the release's shards, and one of them with one of today's.
func checkShards(t *testing.T, c scenario, dir string, want contents) {
	t.Helper()
	merged, err := datasets.Merge(c.shardPath(dir, 1), c.shardPath(dir, 0))
	testenv.Must(t, err)
	if got := contentsOf(merged); !reflect.DeepEqual(got, want) {
		t.Errorf("the shards hold\n%q, want\n%q", got, want)
	}
	todays := t.TempDir()
	testenv.Must(t, c.writeShard(t.Context(), todays, 1))
	mixed, err := datasets.Merge(c.shardPath(dir, 0), c.shardPath(todays, 1))
	testenv.Must(t, err)
	if len(mixed.Samples) != len(want.Samples) {
		t.Errorf("an old and a new shard hold %d samples, want %d", len(mixed.Samples), len(want.Samples))
	}
}

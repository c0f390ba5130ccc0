package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// TestSlurmPipeline submits jobs only to the Slurm that .ci/with-slurm starts.
func TestSlurmPipeline(t *testing.T) {
	if os.Getenv("SPARSELQR_TEST_SLURM") != "1" {
		t.Skip("run it as: .ci/with-slurm go test ./cmd/sparselqr")
	}
	output := func(program string, args ...string) string {
		t.Helper()
		out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
		if err != nil {
			t.Fatalf("%s %q: %v\n%s", program, args, err, out)
		}
		return string(out)
	}
	waitFor := func(what string, done func() bool) {
		t.Helper()
		for limit := time.Now().Add(2 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
			if time.Now().After(limit) {
				t.Fatalf("gave up waiting for %s\n%s", what, output("squeue"))
			}
		}
	}
	idle := func() bool { return output("squeue", "--noheader") == "" }

	dir := filepath.Join(t.TempDir(), `it's "100%j" $HOME; x`)
	testenv.Must(t, os.Mkdir(dir, 0o777))
	plant, work := filepath.Join(dir, "my plant.json"), filepath.Join(dir, "run 1")
	succeed(t, "plants", "multiagent:8", "--out", plant)
	sampling := []string{plant, "--samples", "1500", "--seed", "3"}
	submit := func() (jobs submission) {
		args := slices.Concat([]string{"submit", "--json", "--dir", work, "--shards", "3", "--layers", "2", "--steps", "5"}, sampling, []string{"--", "--comment=passed on", "-t", "5", "--quiet", "--array=%2"})
		testenv.Must(t, json.Unmarshal([]byte(output("sparselqr", args...)), &jobs))
		return jobs
	}

	jobs := submit()
	if job := output("scontrol", "show", "job", jobs.TrainJob); !strings.Contains(job, "Comment=passed on") || !strings.Contains(job, "TimeLimit=00:05:00") {
		t.Errorf("the options did not reach the job:\n%s", job)
	}
	journal := filepath.Join(work, "shard-1.npz.partial")
	waitFor("the first samples of shard 1", func() bool {
		notes, _ := os.ReadFile(journal)
		return bytes.Count(notes, []byte("\n")) > 3
	})
	output("scancel", "--signal=KILL", "--full", jobs.LabelJob+"_1")
	waitFor("the failed pipeline to end", idle)
	left, _ := os.ReadDir(work)
	names := make([]string, len(left))
	for i, entry := range left {
		names[i] = entry.Name()
	}
	if !slices.Contains(names, "shard-1.npz.partial") || slices.Contains(names, "shard-1.npz") || slices.Contains(names, "dataset.npz") {
		t.Fatalf("after the kill there are %q", names)
	}
	if log := "label-" + jobs.LabelJob + "_1.log"; !slices.Contains(names, log) {
		t.Errorf("there is no %s among %q", log, names)
	}
	kept, err := os.Stat(filepath.Join(work, "shard-0.npz"))
	testenv.Must(t, err)

	jobs = submit()
	single := filepath.Join(dir, "single.npz")
	succeed(t, slices.Concat([]string{"dataset", "--out", single}, sampling)...)
	waitFor("the pipeline to end", idle)
	want, _ := os.ReadFile(single)
	if got, err := os.ReadFile(jobs.Dataset); err != nil || !bytes.Equal(got, want) {
		t.Errorf("the merged dataset is not the one that one process makes; %v", err)
	}
	if again, err := os.Stat(filepath.Join(work, "shard-0.npz")); err != nil || !again.ModTime().Equal(kept.ModTime()) {
		t.Errorf("a finished shard was made again; %v", err)
	}
	if model, err := checkpoints.Load(jobs.Model); err != nil || len(model.Layers) != 2 {
		t.Errorf("no model was trained; %v", err)
	}
}

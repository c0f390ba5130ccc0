package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// mockSbatch makes a stand-in the only sbatch. It runs the shell commands in
// answer, where $job counts from 101. calls returns the options of each call.
func mockSbatch(t *testing.T, answer string) (calls func() []string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the stand-in is a shell script")
	}
	dir := t.TempDir()
	log := filepath.Join(dir, "calls")
	script := "#!/bin/sh\necho \"$* \" >>" + quote(log) + "\njob=100\nwhile read -r _; do job=$((job+1)); done <" + quote(log) + "\n" + answer + "\n"
	testenv.Must(t, os.WriteFile(filepath.Join(dir, "sbatch"), []byte(script), 0o777))
	t.Setenv("PATH", dir)
	return func() []string {
		text, _ := os.ReadFile(log)
		return slices.Collect(strings.Lines(string(text)))
	}
}

func submitArgs(dir, more string) []string {
	return append([]string{"submit", "multiagent:2", "--dir", dir, "--shards", "2", "--samples", "4", "--layers", "1", "--steps", "2"}, strings.Fields(more)...)
}

func TestSubmitTalksToSbatch(t *testing.T) {
	calls := mockSbatch(t, `case "$*" in *--quiet*|*" -HQ"*) exit;; esac; echo "Welcome to site 7"; echo "$job;west"`)
	var jobs submission
	testenv.Must(t, json.Unmarshal([]byte(succeed(t, submitArgs(t.TempDir(), "--json -- --quiet -HQ --array=%1 -t 5")...)), &jobs))
	if jobs.LabelJob != "101" || jobs.TrainJob != "103" || jobs.Cluster != "west" || jobs.Plant == nil || len(calls()) != 3 {
		t.Fatalf("%+v after %q", jobs, calls())
	}
	for i, wanted := range [][]string{
		{"--array=0-1%1 ", "label-%A_%a.log"}, {"afterok:101 ", "--clusters=west "}, {"afterok:102 ", "--clusters=west "},
	} {
		for _, option := range append(wanted, " -H -t 5 ") {
			if call := calls()[i]; !strings.Contains(call, option) || i > 0 && strings.Contains(call, "--array") {
				t.Errorf("call %d is %q, want %q", i, call, option)
			}
		}
	}
}

func TestSbatchOptions(t *testing.T) {
	for given, want := range map[string]string{
		"-Q --qui --qos=low": "--array=0-7 --qos=low", "--array=0-7%2": "--array=0-7%2", "--array %2 -pQ": "--array=0-7%2 -pQ", "-a%2": "--array=0-7%2",
		"--array=0-3": "", "--arr=1": "", "-a": "", "--array=%0": "", "--wrap=true": "",
	} {
		options, err := parseSbatchOptions(strings.Fields(given), 8)
		if got := strings.Join(append([]string{options.array}, options.shared...), " "); (err != nil) != (want == "") || err == nil && got != want {
			t.Errorf("%q gives %q, %v", given, got, err)
		}
	}
}

func TestSubmitNamesMaxArraySize(t *testing.T) {
	mockSbatch(t, `echo "sbatch: error: Batch job submission failed: Invalid job array specification" >&2; exit 1`)
	if status, _, stderr := call(t.Context(), submitArgs(t.TempDir(), "")...); status != exitFailed || !strings.Contains(stderr, "MaxArraySize") {
		t.Error(status, stderr)
	}
}

func TestSubmitRefusesFirstWhatTheJobsWould(t *testing.T) {
	calls := mockSbatch(t, `echo $job`)
	refused := func(dir, flags, want string) {
		t.Helper()
		if status, _, stderr := call(t.Context(), submitArgs(dir, flags)...); status == exitDone || !strings.Contains(stderr, want) || calls() != nil {
			t.Errorf("%s: status %d after %d jobs: %s", flags, status, len(calls()), stderr)
		}
	}
	dir := filepath.Join(t.TempDir(), "run")
	for flags, want := range map[string]string{
		"--no-labels --loss nmse": "no labels", "--samples 20000000": "20000000 samples", "--learning-rate inf": "learning",
		"--shards 1000000000": "MaxArraySize", "--shards 2000": "only 4 samples", "--batch-size 10001": "batch size", "--layers 1001": "1 to 1000",
		"--penalty log": "no network", "--arch ispa": "take a ball", "--method ispa --gamma 1": "takes a budget", "--noise=-1": "noise",
		"--weights /dev/null": "could not read again",
	} {
		refused(dir, flags, want)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a refusal made the folder")
	}

	// Run the jobs' stages here, to leave a finished run in the folder.
	testenv.Must(t, os.Mkdir(dir, 0o777))
	for _, task := range []string{"0", "1"} {
		t.Setenv("SLURM_ARRAY_TASK_ID", task)
		succeed(t, submitArgs(dir, "--stage=label")...)
	}
	succeed(t, submitArgs(dir, "--stage=merge")...)
	succeed(t, submitArgs(dir, "--stage=train")...)
	refused(dir, "--shards 3", "finished shard 0/2")
	refused(dir, "--gamma 2", "another dataset")
	refused(dir, "--arch ista", "another --dir")
	for _, name := range []string{"shard-0.npz", "shard-1.npz"} {
		testenv.Must(t, os.Remove(filepath.Join(dir, name)))
	}
	refused(dir, "--seed 2", "another --dir")
	succeed(t, submitArgs(dir, "--layers 2")...)
}

func TestSlurmCores(t *testing.T) {
	for _, c := range []struct {
		given, chosen string
		want          int
	}{{"", "", 8}, {"3", "", 3}, {"64", "", 8}, {"0", "", 8}, {"3", "8", 8}} {
		t.Setenv("SLURM_CPUS_PER_TASK", c.given)
		t.Setenv("GOMAXPROCS", c.chosen)
		if got := slurmCores(8); got != c.want {
			t.Errorf("%+v: %d", c, got)
		}
	}
}

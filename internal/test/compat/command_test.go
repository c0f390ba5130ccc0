package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// program is a build of the command, and the folder in which it runs.
type program struct{ path, dir string }

// releases are the commits that .ci/release-guard builds, oldest first.
var releases = []string{"29ac683", "35bc835"}

// programs returns the command of each release, and today's. Each has a folder with
// a few inputs, and an sbatch that queues nothing.
func programs(t *testing.T) (released []program, today program) {
	t.Helper()
	in := func(name string) program {
		dir := testenv.WriteFiles(t,
			"two.json", `{"A": [[1, 0.5], [0, 2]], "B": [[1, 0], [0, 1]], "C": [[1, 0]]}`,
			"list.jsonl", `{"A": [[1, 1], [0, -1]], "B": [[1], [1]]}`+"\n"+`{"A": [[1, 0], [0, -1]], "B": [[0], [1]]}`+"\n",
			"named.json", `{"A": [[0.5, 0.2], [0.3, 1.1]], "B": [[1, 0], [0, 1]], "C": [[1, 0], [1, 1]], "dt": 0.1, "N": [[0.1, 0], [0, 0]],
				"E": [[2, 0], [0, 1]], "input_blocks": [1, 1], "state_blocks": [1, 1], "output_blocks": [1, 1], "id": "peak",
				"state_names": ["a", "b"], "input_names": ["u", "v"], "output_names": ["y", "z"], "agent_names": ["east", "west"]}`,
			"row.csv", "5,3\n", "zero.csv", "0,0\n0,0\n", "sbatch", "#!/bin/sh\ncat >/dev/null\necho 7\n")
		testenv.Must(t, os.Chmod(filepath.Join(dir, "sbatch"), 0o755))
		return program{filepath.Join(guardFolder(t), "bin", name), dir}
	}
	for _, commit := range releases {
		released = append(released, in(commit))
	}
	return released, in("today")
}

func (p program) String() string { return filepath.Base(p.path) }

func (p program) run(t *testing.T, line string) (stdout []byte, status int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), p.path, strings.Fields(line)...)
	cmd.Dir = p.dir
	cmd.Env = append(os.Environ(), "COLUMNS=1000", "PATH="+p.dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	stdout, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Logf("%s %s: %s", p, line, exit.Stderr)
		return stdout, exit.ExitCode()
	}
	testenv.Must(t, err)
	return stdout, 0
}

func (p program) succeed(t *testing.T, line string) []byte {
	t.Helper()
	stdout, status := p.run(t, line)
	if status != 0 {
		t.Fatalf("%s: status %d", line, status)
	}
	return stdout
}

var (
	flagLine = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[\w-]+=?)(.*)$`)
	choices  = regexp.MustCompile(`(?i)one of ([\w,-]+)`)
)

// flags returns what a command's help offers: "--switch", "--flag=" and "--flag=choice".
func (p program) flags(t *testing.T, command string) (all []string) {
	t.Helper()
	for _, flag := range flagLine.FindAllStringSubmatch(string(p.succeed(t, command+" --help")), -1) {
		all = append(all, flag[1])
		if list := choices.FindStringSubmatch(flag[2]); list != nil {
			for choice := range strings.SplitSeq(list[1], ",") {
				all = append(all, flag[1]+choice)
			}
		}
	}
	return all
}

func TestReleasedFlagsRemain(t *testing.T) {
	released, today := programs(t)
	for command := range strings.FieldsSeq("demo plants solve path check dataset merge train eval infer submit") {
		got := today.flags(t, command)
		for _, release := range released {
			want := release.flags(t, command)
			if !slices.Contains(want, "--json") {
				t.Fatalf("the help of %s was misread: %q", command, want)
			}
			for _, flag := range want {
				if !slices.Contains(got, flag) {
					t.Errorf("%s has lost %s of %s", command, flag, release)
				}
			}
		}
	}
}

var listIndex = regexp.MustCompile(`\[\d+\]`)

// fields returns the type of each field in lines of JSON. It is nil for a field
// that is always null.
func fields(t *testing.T, lines []byte) map[string]reflect.Type {
	t.Helper()
	all := map[string]reflect.Type{}
	for line := range bytes.Lines(lines) {
		var document any
		testenv.Must(t, json.Unmarshal(line, &document))
		for name, value := range leaves(document) {
			if name = listIndex.ReplaceAllString(name, "[]"); all[name] == nil {
				all[name] = reflect.TypeOf(value)
			}
		}
	}
	return all
}

// commandLines has the lines that each release was the first to take. They run in order.
var commandLines = map[string][]string{
	"29ac683": {
		"plants",
		"plants multiagent:2 --out plant.json",
		"solve plant.json --polish --out gain.json",
		"solve two.json --budget 3",
		"solve multiagent --max-iter 1",
		"path plant.json --gammas 0.1:1:2 --max-loss 50",
		"path plant.json --budgets 20:16:4",
		"check plant.json --gain gain.json",
		"check plant.json --gain gain.json --budget 1",
		"check two.json --gain zero.csv",
		"dataset plant.json --samples 6 --shard 0/2 --out part-%a.npz",
		"dataset plant.json --samples 6 --shard 1/2 --out part-%a.npz",
		"merge part-0.npz part-1.npz --out data.npz",
		"train data.npz --layers 2 --steps 5 --out net.json",
		"eval net.json data.npz --warm-start",
		"infer net.json plant.json",
		"infer net.json plant.json --tol 1e-6",
		"dataset list.jsonl --gamma 0.1 --out list.npz",
		"train list.npz --layers 1 --steps 2 --out small.json",
		"infer small.json list.jsonl",
		"submit plant.json --samples 4 --shards 2 --dir run",
	},
	"35bc835": {
		"solve named.json --max-loss 20 --ball block-l0 --free-diagonal --effort 0.5",
		"solve named.json --output-feedback --budget 4 --no-enumeration --out outputs.json",
		"solve named.json --ball sensors --budget 1 --ignore N",
		"solve named.json --ball block-l0 --budget 4 --out gain.h --c-name law --c-float",
		"solve two.json --sample 0.1 --gamma 0.01 --polish --report design.html",
		"solve list.jsonl --method lqr",
		"path named.json --max-loss 20",
		"check named.json --output-feedback --gain outputs.json",
		"check plant.json --gain gain.json --sample 0.01 --gamma 1",
		"check list.jsonl --gain row.csv",
		"dataset two.json --sample 0.1 --samples 6 --gamma 0.1 --out sampled.npz",
		"train data.npz sampled.npz --arch adaptive --layers 2 --steps 3 --out adaptive.json",
		"eval adaptive.json sampled.npz",
		"infer adaptive.json named.json --gamma 0.1 --layers 4",
		"infer general named.json --gamma 0.1",
	},
}

func TestReleasedFieldsRemain(t *testing.T) {
	released, today := programs(t)
	for first, commit := range releases {
		for _, line := range commandLines[commit] {
			after, status := today.run(t, line+" --json")
			got := fields(t, after)
			for _, release := range released[first:] {
				before, wantStatus := release.run(t, line+" --json")
				if status != wantStatus {
					t.Errorf("%s: status %d; %s has %d", line, status, release, wantStatus)
				}
				checkFields(t, line, release.String(), got, fields(t, before))
			}
		}
	}
}

// The demo takes longer than all other lines together, so what the releases printed is stored.
func TestReleasedFieldsOfTheDemoRemain(t *testing.T) {
	_, today := programs(t)
	got := fields(t, today.succeed(t, "demo --json"))
	for _, commit := range releases {
		printed, err := os.ReadFile(filepath.Join("testdata", "demo-"+commit+".json"))
		testenv.Must(t, err)
		checkFields(t, "demo", commit, got, fields(t, printed))
	}
}

func checkFields(t *testing.T, line, release string, got, want map[string]reflect.Type) {
	t.Helper()
	if len(want) == 0 {
		t.Errorf("%s: %s has no fields", line, release)
	}
	for name, kind := range want {
		if now, ok := got[name]; !ok || kind != nil && now != kind {
			t.Errorf("%s: the field %s was a %v in %s, and is now %v", line, name, kind, release, now)
		}
	}
}

func TestCommandGoesOnFromTheReleasedCommandsFiles(t *testing.T) {
	released, today := programs(t)
	for _, release := range released {
		t.Run(release.String(), func(t *testing.T) { checkGoesOn(t, release, today) })
	}
}

func checkGoesOn(t *testing.T, released, today program) {
	t.Helper()
	today.dir = released.dir
	released.succeed(t, "dataset multiagent:2 --samples 8 --out data.npz")
	released.succeed(t, "train data.npz --layers 2 --steps 10 --out net.json")
	var want, got struct{ K [][]float64 }
	testenv.Must(t, json.Unmarshal(released.succeed(t, "infer net.json multiagent:2 --json"), &want))
	testenv.Must(t, json.Unmarshal(today.succeed(t, "infer net.json multiagent:2 --json"), &got))
	if len(want.K) == 0 || !slices.EqualFunc(got.K, want.K, sameGain) {
		t.Errorf("the gain is\n%v, want\n%v", got.K, want.K)
	}
	path := filepath.Join(released.dir, "net.json")
	old := openWhole(t, path)
	today.succeed(t, "eval net.json data.npz")
	today.succeed(t, "train data.npz --layers 3 --resume --out net.json")
	resumed, err := checkpoints.Load(path)
	testenv.Must(t, err)
	checkWentOn(t, old, resumed, 3)
}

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

// programs returns the released command and today's. Each has a folder with a
// few inputs, and an sbatch that queues nothing.
func programs(t *testing.T) (released, today program) {
	t.Helper()
	in := func(name string) program {
		dir := testenv.WriteFiles(t,
			"two.json", `{"A": [[1, 0.5], [0, 2]], "B": [[1, 0], [0, 1]], "C": [[1, 0]]}`,
			"list.jsonl", `{"A": [[1, 1], [0, -1]], "B": [[1], [1]]}`+"\n"+`{"A": [[1, 0], [0, -1]], "B": [[0], [1]]}`+"\n",
			"zero.csv", "0,0\n0,0\n", "sbatch", "#!/bin/sh\ncat >/dev/null\necho 7\n")
		testenv.Must(t, os.Chmod(filepath.Join(dir, "sbatch"), 0o755))
		return program{filepath.Join(guardFolder(t), name), dir}
	}
	return in("released"), in("today")
}

func (p program) run(t *testing.T, line string) (stdout []byte, status int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), p.path, strings.Fields(line)...)
	cmd.Dir = p.dir
	cmd.Env = append(os.Environ(), "COLUMNS=1000", "PATH="+p.dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	stdout, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Logf("%s %s: %s", filepath.Base(p.path), line, exit.Stderr)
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
		want, got := released.flags(t, command), today.flags(t, command)
		if !slices.Contains(want, "--json") {
			t.Fatalf("the help of %s was misread: %q", command, want)
		}
		for _, flag := range want {
			if !slices.Contains(got, flag) {
				t.Errorf("%s has lost %s", command, flag)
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

func TestReleasedFieldsRemain(t *testing.T) {
	released, today := programs(t)
	for _, line := range []string{
		"demo",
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
	} {
		before, wantStatus := released.run(t, line+" --json")
		after, status := today.run(t, line+" --json")
		want, got := fields(t, before), fields(t, after)
		if status != wantStatus || len(want) == 0 {
			t.Errorf("%s: status %d; the release has %d, and %d fields", line, status, wantStatus, len(want))
		}
		for name, kind := range want {
			if now, ok := got[name]; !ok || kind != nil && now != kind {
				t.Errorf("%s: the field %s was a %v, and is now %v", line, name, kind, now)
			}
		}
	}
}

func TestCommandGoesOnFromTheReleasedCommandsFiles(t *testing.T) {
	released, today := programs(t)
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

package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"sparselqr": main}) }

// TestScripts runs the scripts in testdata. "exits N ARGS" runs sparselqr and
// checks its status.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: map[string]func(*testscript.TestScript, bool, []string){
		"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			status := "0"
			if err := ts.Exec("sparselqr", args[1:]...); err != nil {
				status = strings.TrimPrefix(err.Error(), "exit status ")
			}
			if status != args[0] {
				ts.Fatalf("the status is %s, want %s", status, args[0])
			}
			if stderr := ts.ReadFile("stderr"); strings.Contains(stderr, "goroutine ") || (status == "1" || status == "2") && strings.Count(stderr, "sparselqr: ") != 1 {
				ts.Fatalf("want one message")
			}
		},
	}})
}

// call runs the command in this process.
func call(ctx context.Context, args ...string) (status int, stdout, stderr string) {
	var out, complaint bytes.Buffer
	status = run(&app{ctx: ctx, args: args, stdout: &out, stderr: &complaint})
	return status, out.String(), complaint.String()
}

func succeed(t *testing.T, args ...string) string {
	t.Helper()
	status, stdout, stderr := call(t.Context(), args...)
	if status != exitDone {
		t.Fatalf("%q: status %d: %s", args, status, stderr)
	}
	return stdout
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for name := range strings.FieldsSeq("demo plants solve path check dataset merge train eval infer submit") {
		if help := succeed(t, name, "--help"); !strings.Contains(help, "Example:") || strings.Count(help, "sparselqr "+name) < 2 {
			t.Errorf("%s", help)
		}
	}
}

func TestDemo(t *testing.T) {
	var result struct {
		Evaluation struct {
			NMSE        float64
			References  []struct{ NMSE float64 }
			EqualSolves []struct{ Method string } `json:"equal_solves"`
		}
		Design struct {
			Abscissa float64
			Damping  float64 `json:"min_damping"`
		}
	}
	testenv.Must(t, json.Unmarshal([]byte(succeed(t, "demo", "--json")), &result))
	nominal := result.Evaluation.References[1].NMSE // what no learning at all achieves
	if e := result.Evaluation; !(e.NMSE > 0 && e.NMSE < nominal/2) || e.EqualSolves[0].Method != "ista" || !(result.Design.Abscissa < 0) || !(result.Design.Damping > 0) {
		t.Errorf("%+v", result)
	}
}

func TestStreamAnswersEachLineAtOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plant.json")
	succeed(t, "plants", "multiagent", "--out", path)
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	var good bytes.Buffer
	testenv.Must(t, json.Compact(&good, text))

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stdin, questions := io.Pipe()
	answers, stdout := io.Pipe()
	status := make(chan int)
	go func() {
		status <- run(&app{ctx: ctx, args: []string{"infer", "multiagent-fista-10", "-"}, stdin: stdin, stdout: stdout, stderr: io.Discard})
	}()
	lines := bufio.NewReader(answers)
	for _, c := range [][2]string{
		{good.String(), `"stable":true`}, {`{"A": [[1,`, `"line":2`}, {`{"A": 1, "B": 1}`, `15 states`}, {good.String(), `"stable":true`},
	} {
		_, err := io.WriteString(questions, c[0]+"\n")
		testenv.Must(t, err)
		if answer, err := lines.ReadString('\n'); err != nil || !strings.Contains(answer, c[1]) || !json.Valid([]byte(answer)) {
			t.Errorf("got %.200s, want %s; %v", answer, c[1], err)
		}
	}
	if cancel(); <-status != exitStopped {
		t.Error("Ctrl-C on an idle stream is not status 3")
	}
}

func TestResultsOpenInSciPyAndOctave(t *testing.T) {
	dir := t.TempDir()
	succeed(t, "plants", "multiagent", "--out", filepath.Join(dir, "plant.mat"))
	for _, name := range []string{"gain.json", "gain.mat", "gain.npz", "gain.csv"} {
		succeed(t, "solve", filepath.Join(dir, "plant.mat"), "--polish", "--out", filepath.Join(dir, name))
	}
	succeed(t, "path", "multiagent", "--gammas", "0.1:10:3", "--out", filepath.Join(dir, "path.mat"))
	testenv.Python(t, dir, `
import json, numpy as np, scipy.io, scipy.linalg
want, plant = json.load(open("gain.json")), scipy.io.loadmat("plant.mat")
for got in scipy.io.loadmat("gain.mat"), np.load("gain.npz"):
    assert all((got[name] == np.array(want[name])).all() for name in ("K", "polished_K", "cost", "nonzeros", "status"))
assert (np.loadtxt("gain.csv", delimiter=",") == want["polished_K"]).all()
K = np.array(want["K"])
P = scipy.linalg.solve_continuous_lyapunov((plant["A"] - plant["B"] @ K).T, -np.eye(15) - K.T @ K)
assert abs(np.trace(P @ plant["Sx"]) - want["cost"]) < 1e-10`)
	testenv.Octave(t, dir, `
load plant.mat; d = load('gain.mat'); p = load('path.mat');
assert(strcmp(d.status, 'converged') && nnz(d.K) == d.nonzeros && isequal(csvread('gain.csv'), d.polished_K));
assert(abs(max(real(eig(A - B * d.K))) - d.abscissa) < 1e-10 && nnz(p.K_2) == p.nonzeros(2));`)
}

func TestRealPlants(t *testing.T) {
	if out := succeed(t, "solve", testenv.Shared(t, "matfiles/neData.mat")[0]); !strings.Contains(out, "LQR's 344.40275") {
		t.Error(out)
	}
	plant, dir := testenv.Shared(t, "plants/pst_4gen.json")[0], t.TempDir()
	data, net := filepath.Join(dir, "data.npz"), filepath.Join(dir, "net.json")
	succeed(t, "dataset", plant, "--samples", "6", "--out", data)
	succeed(t, "train", data, "--layers", "3", "--steps", "10", "--out", net)
	succeed(t, "eval", net, data)
	if out := succeed(t, "infer", net, plant, "--tol", "1e-6"); !strings.Contains(out, "418.4174") {
		t.Error(out)
	}
}

func TestShardFromSlurm(t *testing.T) {
	for _, c := range [][3]string{ // the array's ID, MIN, MAX, STEP and COUNT
		{"2 0 3 1 4", "slurm", "2/4"}, {"1 1 4 1 4", "slurm", "0/4"}, {"6 0 6 2 4", "slurm", "3/4"},
		{"2 2 2 1 1", "slurm/4", "2/4"}, {"2 2 2 1 1", "slurm", ""}, {"1 1 7 1 3", "slurm", ""}, {"4 4 4 1 1", "slurm/4", ""},
	} {
		for i, value := range strings.Fields(c[0]) {
			t.Setenv("SLURM_ARRAY_TASK_"+[]string{"ID", "MIN", "MAX", "STEP", "COUNT"}[i], value)
		}
		if shard, err := parseShard(c[1]); (err != nil) != (c[2] == "") || err == nil && shard.String() != c[2] {
			t.Errorf("%q: %v, %v", c, shard, err)
		}
	}
}

func TestQuoteKeepsTextAsData(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no sh")
	}
	const text = "it's a \"$HOME\" `pwd` \\ *;\nline"
	if out, err := exec.CommandContext(t.Context(), "sh", "-c", "printf %s "+quote(text)).Output(); err != nil || string(out) != text {
		t.Errorf("%q, %v", out, err)
	}
}

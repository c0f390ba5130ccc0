package main

import (
	"bytes"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// catchHangUp keeps the programs that a test starts from inheriting a nohup.
func catchHangUp(t *testing.T) {
	t.Helper()
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, syscall.SIGHUP)
	t.Cleanup(func() { signal.Stop(caught) })
}

func TestTrainingOutlivesASignal(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it sends signals")
	}
	catchHangUp(t)
	dir := t.TempDir()
	data, out, unbroken := filepath.Join(dir, "data.npz"), filepath.Join(dir, "net.json"), filepath.Join(dir, "unbroken.json")
	read := func(path string) []byte {
		text, err := os.ReadFile(path)
		testenv.Must(t, err)
		return text
	}
	succeed(t, "dataset", "multiagent:2", "--samples", "10", "--out", data)
	succeed(t, "train", data, "--layers", "1", "--steps", "2", "--out", out)
	finished := read(out)

	for _, run := range []struct {
		signal os.Signal
		seed   string
	}{{syscall.SIGHUP, "1"}, {syscall.SIGKILL, "2"}} {
		before := read(out)
		command := exec.CommandContext(t.Context(), "sparselqr", "train", data, "--layers", "1000", "--steps", "20", "--seed", run.seed, "--out", out)
		testenv.Must(t, command.Start())
		for limit := time.Now().Add(time.Minute); bytes.Equal(read(out), before); time.Sleep(time.Millisecond) {
			if time.Now().After(limit) {
				t.Fatal("no progress was saved")
			}
		}
		testenv.Must(t, command.Process.Signal(run.signal))
		if command.Wait() == nil || !bytes.Equal(read(out+".bak"), finished) {
			t.Fatalf("%v: it ran to the end, or the finished checkpoint is lost", run.signal)
		}
	}
	partial, err := checkpoints.Load(out)
	testenv.Must(t, err)
	depth := strconv.Itoa(len(partial.Layers) + 1)
	succeed(t, "train", data, "--layers", depth, "--resume", "--out", out)
	succeed(t, "train", data, "--layers", depth, "--steps", "20", "--seed", "2", "--out", unbroken)
	if !bytes.Equal(read(out), read(unbroken)) || !bytes.Equal(read(out+".bak"), finished) {
		t.Error("the resumed run differs from an unbroken one, or the finished checkpoint is lost")
	}
}

func TestALearnedStartFromTrainingToInference(t *testing.T) {
	dir := t.TempDir()
	data, start, deeper := filepath.Join(dir, "data.npz"), filepath.Join(dir, "start.json"), filepath.Join(dir, "deeper.json")
	succeed(t, "dataset", "multiagent:2", "--samples", "8", "--noise", "0.01", "--out", data)
	for _, c := range []struct {
		want    string
		command []string
	}{
		{"finished: a learned start, 2 updates", []string{"train", data, "--start", "learned", "--layers", "0", "--steps", "2", "--out", start}},
		{"a learned start and 1 metric layers", []string{"train", data, "--from", start, "--arch", "metric", "--layers", "1", "--steps", "2", "--out", deeper}},
		{"newton from nominal, to the end", []string{"eval", start, data}},
		{"above LQR's", []string{"infer", start, "multiagent:2"}},
		{"dnn-metric, 0 iterations", []string{"infer", deeper, "multiagent:2", "--layers", "0"}},
	} {
		if out := succeed(t, c.command...); !strings.Contains(out, c.want) {
			t.Errorf("%v printed\n%s", c.command, out)
		}
	}
}

//go:build unix

package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// patience is how long a program may take before it counts as hung.
const patience = 20 * time.Second

// process prepares a program to run in a new folder. One that hangs is killed.
func process(t *testing.T, program string, args ...string) *exec.Cmd {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = t.TempDir()
	return cmd
}

func closedPipe(t *testing.T) *os.File {
	t.Helper()
	r, w, err := os.Pipe()
	testenv.Must(t, err)
	testenv.Must(t, r.Close())
	t.Cleanup(func() { _ = w.Close() })
	return w
}

func TestClosedPipeLosesNoFile(t *testing.T) {
	for _, command := range designCommands {
		for pipe, status := range map[string]int{"stdout": exitFailed, "stderr": exitDone} {
			// --rho draws a warning before the work begins.
			cmd := process(t, "sparselqr", strings.Fields(command+" --rho 1 --out gain.mat --plot gain.svg")...)
			var other bytes.Buffer
			if cmd.Stdout, cmd.Stderr = closedPipe(t), &other; pipe == "stderr" {
				cmd.Stdout, cmd.Stderr = cmd.Stderr, cmd.Stdout
			}
			err := cmd.Run()
			if cmd.ProcessState.ExitCode() != status || !exist(cmd.Dir, "gain.mat", "gain.svg") || strings.Contains(other.String(), "sparselqr:") {
				t.Errorf("%s with %s closed: %v\n%s", command, pipe, err, &other)
			}
		}
	}
}

// startOnPipe starts a program, and returns once it has opened the named pipe
// "pipe" + extension, on which it then waits.
func startOnPipe(t *testing.T, cmd *exec.Cmd, extension string) *os.File {
	t.Helper()
	path := filepath.Join(cmd.Dir, "pipe"+extension)
	testenv.Must(t, syscall.Mkfifo(path, 0o600))
	testenv.Must(t, cmd.Start())
	for began := time.Now(); ; time.Sleep(time.Millisecond) {
		pipe, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0) // fails until there is a reader
		if err == nil {
			t.Cleanup(func() { _ = pipe.Close() })
			return pipe
		}
		if time.Since(began) > patience {
			t.Fatalf("%v never opened its pipe: %v", cmd, err)
		}
	}
}

func TestFirstSignalEndsReading(t *testing.T) {
	catchHangUp(t)
	for _, command := range []string{
		"solve pipe", "solve multiagent --init pipe", "path multiagent --gammas 1:2:2 --weights pipe", "check multiagent --gain pipe",
		"plants pipe", "infer pipe multiagent", "infer multiagent-fista-10 pipe", "infer multiagent-fista-10 pipe.jsonl",
		"dataset multiagent --weights pipe --out data.npz",
	} {
		for _, sig := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
			cmd, extension := process(t, "sparselqr", strings.Fields(command)...), ""
			if strings.HasSuffix(command, ".jsonl") {
				extension = ".jsonl"
			}
			startOnPipe(t, cmd, extension)
			testenv.Must(t, cmd.Process.Signal(sig))
			if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitStopped {
				t.Fatalf("%s on %v: %v, want status 3", command, sig, err)
			}
		}
	}
}

func TestHangUpIsIgnoredUnderNohup(t *testing.T) {
	cmd := process(t, "sh", "-c", `trap "" HUP; exec sparselqr solve pipe`)
	pipe := startOnPipe(t, cmd, "")
	testenv.Must(t, cmd.Process.Signal(syscall.SIGHUP))
	time.Sleep(100 * time.Millisecond) // for the signal to do its harm, if it would
	_, err := pipe.WriteString(`{"A": 1, "B": 1}`)
	testenv.Must(t, err)
	testenv.Must(t, pipe.Close())
	testenv.Must(t, cmd.Wait())
}

func TestFileNameNeedNotBeUTF8(t *testing.T) {
	dir := t.TempDir()
	plant, gain := filepath.Join(dir, "caf\xe9.json"), filepath.Join(dir, "gain\xff.json")
	if err := os.WriteFile(plant, []byte(`{"A": 1, "B": 1}`), 0o666); err != nil {
		t.Skipf("this file system takes no such name: %v", err)
	}
	succeed(t, "solve", plant, "--out", gain)
	succeed(t, "check", plant, "--gain="+gain)
	if !exist(dir, "gain\xff.json") {
		t.Error("the gain has another name")
	}
}

package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// designCommands take --out and --plot.
var designCommands = []string{"solve multiagent", "path multiagent --gammas 1:2:2", "infer multiagent-fista-10 multiagent"}

func exist(dir string, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err != nil
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestFilesAreSavedBeforeTheResultIsPrinted(t *testing.T) {
	for _, command := range designCommands {
		t.Chdir(t.TempDir())
		printed := false
		stdout := writerFunc(func(p []byte) (int, error) {
			if printed = true; !exist(".", "gain.json", "gain.svg") {
				t.Errorf("%s prints first", command)
			}
			return len(p), nil
		})
		args := strings.Fields(command + " --out gain.json --plot gain.svg")
		if status := run(&app{ctx: t.Context(), args: args, stdout: stdout, stderr: io.Discard}); status != exitDone || !printed {
			t.Errorf("%s: status %d, printed %t", command, status, printed)
		}
	}
}

func TestFileThatFailsLeavesTheResultAndThePlot(t *testing.T) {
	if !exist("/dev", "full") {
		t.Skip("there is no /dev/full")
	}
	for _, command := range designCommands {
		t.Chdir(t.TempDir())
		testenv.Must(t, os.Symlink("/dev/full", "gain.json"))
		status, stdout, stderr := call(t.Context(), strings.Fields(command+" --json --out gain.json --plot gain.svg")...)
		if status != exitFailed || !strings.Contains(stdout, `"K":[[`) || !strings.Contains(stderr, "cannot write gain.json") || !exist(".", "gain.svg") {
			t.Errorf("%s: status %d, %.40s, %s", command, status, stdout, stderr)
		}
	}
}

func TestFailedPrintingIsAFailure(t *testing.T) {
	full := writerFunc(func([]byte) (int, error) { return 0, errors.New("the disk is full") })
	for _, command := range append([]string{
		"", "--help", "solve --help", "--version", "plants", "plants --json", "solve multiagent --max-iter 1", "infer multiagent-fista-10 -",
	}, designCommands...) {
		var stderr bytes.Buffer
		status := run(&app{ctx: t.Context(), args: strings.Fields(command), stdin: strings.NewReader("{}\n"), stdout: full, stderr: &stderr})
		if status != exitFailed || !strings.Contains(stderr.String(), "standard output (the disk is full)") {
			t.Errorf("%q: status %d, %s", command, status, &stderr)
		}
	}
}

func TestStreamKeepsStandardErrorShort(t *testing.T) {
	var lines, stdout, stderr bytes.Buffer
	const count = 3 * maxStreamWarnings
	for i := range count {
		fmt.Fprintf(&lines, `{"A": 1, "B": 1, "gamma": %d}`+"\n", i+2)
	}
	run(&app{ctx: t.Context(), args: []string{"infer", "multiagent-fista-10", "-"}, stdin: &lines, stdout: &stdout, stderr: &stderr})
	if strings.Count(stdout.String(), "own gamma") != count || strings.Count(stderr.String(), "own gamma") != maxStreamWarnings ||
		strings.Count(stderr.String(), "in the answers only") != 1 {
		t.Error(&stdout, &stderr)
	}
}

func TestPrintedGainFitsTheScreen(t *testing.T) {
	_, gain, found := strings.Cut(succeed(t, "infer", "multiagent-fista-10", "multiagent"), "rounded:")
	for line := range strings.SplitSeq(gain, "\n") {
		if !found || utf8.RuneCountInString(line) > 80 {
			t.Errorf("too wide: %s", line)
		}
	}
}

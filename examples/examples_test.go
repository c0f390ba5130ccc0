package examples

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

func TestProgramsRun(t *testing.T) {
	if testing.Short() {
		t.Skip("builds and runs every example")
	}
	bin := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-ldflags=-s -w", "-o", bin, "./...").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, c := range []struct {
		command []string
		want    string
	}{
		{[]string{"platoon", "-steps", "5", "-tests", "1"}, `trained on 5 .* NMSE \S+e-(0[6-9]|1\d)`},
		{[]string{"gaps", "multiagent"}, `general 10 +median \S+e-(0[7-9]|1\d)`},
		{[]string{"training", "-steps", "40", "-tests", "5"}, `dnn-fista-10 +NMSE \S+e-04`},
		{[]string{"control-loop"}, `(?s)tick 0: dnn-fista approximate.*tick 7: newton +converged`},
		{[]string{"warm-start"}, `ista +converged after 368 iterations cold, and converged after \d\d? warm`},
		{[]string{"observer"}, `converged: 10 of 50 entries, with a mean square error 0\.99%`},
		{[]string{"inverse"}, `γ = 0\.5000, and Q's relative error is \S+e-(0[3-9]|1\d)`},
		{[]string{"damping"}, `costs 41\.128\d, against 42\.035\d`},
		{[]string{"custom-layer", "-steps", "10"}, `(?s)heavy ball \S+e-0[34].*dnn-heavy-ball gives`},
		{[]string{"entrywise-steps", "-steps", "20"}, `held out: \S+e-01 with a step for each entry, \S+e\+00 with one`},
		{[]string{"ista-vs-admm"}, `admm .* 163\.7303\d +52 +converged`},
		{[]string{"ispa-vs-grasp"}, `60 +ispa .* 124\.4076`},
		{[]string{"tables", "-tests", "2"}, `ista, +10 iterations +6\.\d+e-02`},
		{[]string{"power", "-layers", "2", "-steps", "5"}, `(?s)converged labels.*dnn-metric.*500 ISTA.*dnn-fista`},
	} {
		t.Run(c.command[0], func(t *testing.T) {
			t.Parallel()
			out, err := exec.CommandContext(t.Context(), filepath.Join(bin, c.command[0]), c.command[1:]...).CombinedOutput()
			if err != nil || !regexp.MustCompile(c.want).Match(out) {
				t.Errorf("%v; no match for %s in\n%s", err, c.want, out)
			}
		})
	}
}

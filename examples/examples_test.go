package examples

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

func TestProgramsRun(t *testing.T) {
	if testing.Short() {
		t.Skip("builds and runs every example")
	}
	all := linkTogether(t)
	for _, c := range []struct {
		command []string
		want    string
	}{
		{[]string{"platoon", "-steps", "2", "-samples", "20", "-tests", "1"}, `trained on 5 .* NMSE \S+e-(0[6-9]|1\d)`},
		{[]string{"gaps", "multiagent"}, `general 10 +median \S+e-(0[7-9]|1\d)`},
		{[]string{"training", "-steps", "40", "-samples", "30", "-tests", "2"}, `dnn-fista-10 +NMSE \S+e-04`},
		{[]string{"control-loop"}, `(?s)tick 0: dnn-fista approximate.*tick 7: newton +converged`},
		{[]string{"warm-start"}, `ista +converged after 368 iterations cold, and converged after \d\d? warm`},
		{[]string{"observer"}, `converged: 10 of 50 entries, with a mean square error 0\.99%`},
		{[]string{"inverse"}, `γ = 0\.5000, and Q's relative error is \S+e-(0[3-9]|1\d)`},
		{[]string{"damping"}, `costs 41\.128\d, against 42\.035\d`},
		{[]string{"custom-layer", "-steps", "10", "-samples", "30", "-tests", "4"}, `(?s)heavy ball \S+e-0[34].*dnn-heavy-ball gives`},
		{[]string{"entrywise-steps", "-steps", "20"}, `held out: \S+e-01 with a step for each entry, \S+e\+00 with one`},
		{[]string{"ista-vs-admm"}, `admm .* 163\.7303\d +52 +converged`},
		{[]string{"ispa-vs-grasp"}, `60 +ispa .* 124\.4076`},
		{[]string{"tables", "-tests", "2"}, `ista, +10 iterations +6\.\d+e-02`},
		{[]string{"power", "-layers", "2", "-steps", "5", "-noise", "0.1", "swing:3"}, `(?s)converged labels.*dnn-metric.*500 ISTA.*dnn-fista`},
	} {
		t.Run(c.command[0], func(t *testing.T) {
			t.Parallel()
			example := exec.CommandContext(t.Context(), all, c.command...)
			example.Env = append(os.Environ(), "GOMAXPROCS=1") // the other examples take the other cores
			out, err := example.CombinedOutput()
			if err != nil || !regexp.MustCompile(c.want).Match(out) {
				t.Errorf("%v; no match for %s in\n%s", err, c.want, out)
			}
		})
	}
}

// linkTogether builds one program that runs the example named by its first argument, since
// linking each takes longer than running it. An overlay makes the examples importable.
func linkTogether(t *testing.T) (program string) {
	dir, overlay := t.TempDir(), map[string]string{}
	replace := func(path, text string) {
		overlay[path] = filepath.Join(dir, fmt.Sprint(len(overlay), ".go"))
		testenv.Must(t, os.WriteFile(overlay[path], []byte(text), 0o666))
	}
	sources, err := filepath.Glob("*/main.go")
	testenv.Must(t, err)
	var imports, cases string
	for i, source := range sources {
		name := filepath.Dir(source)
		text, err := os.ReadFile(source)
		testenv.Must(t, err)
		replace(source, strings.Replace(string(text), "\npackage main", "\npackage example", 1))
		replace(filepath.Join(name, "a.go"), ownFlags)
		imports += fmt.Sprintf("import example%d %q\n", i, "github.com/sparselqr/sparselqr/examples/"+name)
		cases += fmt.Sprintf("case %q: example%d.Main()\n", name, i)
	}
	replace(filepath.Join("all", "main.go"), fmt.Sprintf(dispatcher, imports, cases))
	list, err := json.Marshal(struct{ Replace map[string]string }{overlay})
	testenv.Must(t, err)
	listPath, program := filepath.Join(dir, "overlay.json"), filepath.Join(dir, "all.exe")
	testenv.Must(t, os.WriteFile(listPath, list, 0o666))
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-overlay", listPath, "-ldflags=-s -w", "-o", program, "./all").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

// ownFlags gives an example a set of flags to itself. Its file sorts first, and so is initialised first.
const ownFlags = `package example

import "flag"

var ownSet = func() *flag.FlagSet {
	flag.CommandLine = flag.NewFlagSet("", flag.ExitOnError)
	return flag.CommandLine
}()

func Main() {
	flag.CommandLine = ownSet
	main()
}
`

const dispatcher = `package main

import "os"
%s
func main() {
	switch os.Args = os.Args[1:]; os.Args[0] {
	%s
	}
}
`

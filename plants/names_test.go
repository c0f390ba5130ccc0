package plants

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
)

// wantNames fails unless each file has the two states and the one input that these tests name.
func wantNames(t *testing.T, dir string, files ...string) {
	t.Helper()
	for _, file := range files {
		_, report, err := Read(filepath.Join(dir, file), Options{})
		if got := report.Names; err != nil || report.Warnings != nil || !slices.Equal(got.States, []string{"Zürich Δω", "v"}) || !slices.Equal(got.Inputs, []string{"u ref"}) {
			t.Errorf("%s: got %v, %q, %v", file, got, report.Warnings, err)
		}
	}
}

func TestNamesInText(t *testing.T) {
	wantNames(t, testenv.WriteFiles(t,
		"list.json", `{"A": [[0, 1], [0, 0]], "B": [0, 1], "state_names": ["Zu\u0308rich Δω", "v"], "input_names": ["u ref"]}`,
		"matlab.json", `{"sys": {"A": [[0, 1], [0, 0]], "B": [0, 1], "StateName": [["Zürich Δω"], [" v "]], "InputName": "u ref"}, "old": {"StateName": ["a", "b"]}}`,
		"cells.m", "A = [0 1; 0 0]; B = [0; 1];\nStateName = {'Zürich Δω', ... first\n 'v'}';\nInputName = {'u ref'}; OutputName = {};",
		"strings.m", "A = [0 1; 0 0]; B = [0; 1];\nstate_names = [\"Zürich Δω\" \"v\"];\ninput_names = ['u ref'];",
	), "list.json", "matlab.json", "cells.m", "strings.m")
	for _, names := range []string{"Zürich\u00a0Δω\nv\n", "Zürich Δω;v", "\"Zürich Δω\",\"v\"\r\n", "name\nZürich Δω\nv", ",0\n0,Zürich Δω\n1,v\n", "\"\",\"x\"\n\"1\",\"Zürich Δω\"\n\"2\",\"v\"\n"} {
		wantNames(t, testenv.WriteFiles(t, "A.csv", "0,1\n0,0", "B.csv", "0\n1", "state_names.csv", names, "input_names.txt", "u ref"), ".")
	}
	for _, a := range []string{"Zürich Δω,v\nrad,m/s\n0,1\n0,0", "title\n;Zürich Δω;v\nd/dt x;0;1\nd/dt v;0;0", "Var1,Var2\nZürich Δω,0,1\nv,0,0"} {
		wantNames(t, testenv.WriteFiles(t, "A.csv", a, "B.csv", "u ref\n0\n1"), ".")
	}
	_, _, err := Read(filepath.Join(testenv.WriteFiles(t, "p.m", "A = 1; B = 1; state_names = {'a', 'b';"), "p.m"), Options{})
	testenv.WantError(t, err, "no } for the {")
}

func TestNamesFromSciPyAndOctave(t *testing.T) {
	dir := t.TempDir()
	testenv.Python(t, dir, `
import numpy as np, scipy.io
plant, names = dict(A=[[0., 1], [0, 0]], B=[[0.], [1]]), ["Zürich Δω", "v"]
np.savez_compressed("p.npz", **plant, state_names=names, input_names=[b"u ref"])
scipy.io.savemat("cells.mat", dict(sys=dict(**plant, StateName=np.array(names, object), InputName="u ref")), do_compression=True)
scipy.io.savemat("chars.mat", dict(**plant, state_names=names, input_names=["u ref"]))
scipy.io.savemat("v4.mat", dict(**plant, state_names=["ab", "c"]), format="4")`)
	wantNames(t, dir, "p.npz", "cells.mat", "chars.mat")
	if _, report, err := Read(filepath.Join(dir, "v4.mat"), Options{}); err != nil || !slices.Equal(report.Names.States, []string{"ab", "c"}) {
		t.Errorf("version 4: %q, %v", report.Names.States, err)
	}
	testenv.Octave(t, dir, `A = [0 1; 0 0]; B = [0; 1]; StateName = {'Zürich Δω'; 'v'}; InputName = {'u ref'}; save -v7 o7.mat; save -v6 o6.mat
StateName = char(StateName); save -v7 chars7.mat
StateName = ['x1'; 'x2']; save -v7 short.mat`)
	wantNames(t, dir, "o7.mat", "o6.mat", "chars7.mat")
	if _, report, err := Read(filepath.Join(dir, "short.mat"), Options{}); err != nil || !slices.Equal(report.Names.States, []string{"x1", "x2"}) {
		t.Errorf("short names: %q, %v", report.Names.States, err)
	}
}

func TestNamesAreSavedAsText(t *testing.T) {
	p, err := Load("swing:3")
	testenv.Must(t, err)
	p.C = mat.DenseCopyOf(p.A)
	names := Names{
		States: []string{"=1+1", "'=x", `a "b", c;d`, "#1 東京😀", "12", "%"}, Inputs: []string{"-u", "@v", "+w"},
		Outputs: []string{"1", "2", "3", "4", "5", "a;b"}, Agents: []string{"<b>", "x|y", "name"},
	}
	dir := t.TempDir()
	for _, file := range []string{"p.json", "p.mat", "p.npz", "p"} {
		testenv.Must(t, SaveNamed(filepath.Join(dir, file), p, names))
		if _, report, err := Read(filepath.Join(dir, file), Options{OutputFeedback: true}); err != nil || !reflect.DeepEqual(report.Names, names) {
			t.Errorf("%s: got %v, %q, %v", file, report.Names, report.Warnings, err)
		}
	}
	if text, _ := os.ReadFile(filepath.Join(dir, "p", "input_names.csv")); string(text) != "\"'-u\"\n\"'@v\"\n\"'+w\"\n" {
		t.Errorf("a spreadsheet would evaluate %s", text)
	}
	testenv.Python(t, dir, `
import json, numpy as np, scipy.io
want = json.load(open("p.json", encoding="utf-8"))["agent_names"]
assert list(np.load("p.npz")["agent_names"]) == want == [cell[0] for cell in scipy.io.loadmat("p.mat")["agent_names"][:, 0]]`)
	testenv.Octave(t, dir, `load p.mat; assert(isequal(input_names, {'-u'; '@v'; '+w'}))`)
}

func TestOddNames(t *testing.T) {
	for list, want := range map[string]struct{ names, warning string }{
		`["a", "b", "c"]`:               {"", "has 3 names where the plant has 2 states"},
		`["a", " a"]`:                   {"", `has the name "a" twice`},
		`[[1, 2], [3, 4]]`:              {"", "is not a list of texts"},
		`[{"a": 1}]`:                    {"", "is not a list of texts"},
		`["", ""]`:                      {"", ""},
		`["", "v"]`:                     {"x1,v", ""},
		`[30, 31]`:                      {"30,31", ""},
		`["\u001b[2J\u202e", "a\nb\t"]`: {"�[2J�,a b", ""},
	} {
		p, report, err := NewStream(strings.NewReader(`{"A": [[0, 1], [0, 0]], "B": [0, 1], "state_names": `+list+"}"), Options{}).Next()
		warnings := strings.Join(report.Warnings, "")
		if err != nil || p.States() != 2 || strings.Join(report.Names.States, ",") != want.names || !strings.Contains(warnings, want.warning) || (warnings == "") != (want.warning == "") {
			t.Errorf("%s: got %q, %q, %v", list, report.Names.States, warnings, err)
		}
	}
	_, report, err := Read(testenv.WriteFiles(t, "A.csv", "a,b\n0,1\n0,0", "B.csv", "b,1\na,0"), Options{})
	if err != nil || len(report.Warnings) != 1 || !strings.Contains(report.Warnings[0], "labels of B are the plant's names in another order") {
		t.Errorf("got %q, %v", report.Warnings, err)
	}
}

func TestExplainNamesTheStates(t *testing.T) {
	_, cause := lqr.NewSystem(t.Context(), &lqr.Problem{A: mat.NewDense(2, 2, []float64{-1, 0, 0, 2}), B: mat.NewDense(2, 1, []float64{1, 0})})
	err := Names{States: []string{"a", "$1 b"}}.Explain(cause)
	if testenv.WantError(t, err, "at +2 in state 2 ($1 b), so"); !errors.Is(err, lqr.ErrNoSolution) {
		t.Error("the cause is lost")
	}
}

func TestMatricesAreMatchedByName(t *testing.T) {
	p := &lqr.Problem{B: mat.NewDense(3, 2, nil)}
	named := Names{States: []string{"a", "b", "c"}, Inputs: []string{"p", "q"}, Agents: []string{"N", "S"}}
	builtin := named
	builtin.builtin = true
	for _, c := range []struct {
		file    string
		names   Names
		weights bool
		want    []float64
		refusal string
	}{
		{file: ",b,c,a\nq,5,6,4\np,2,3,1", names: named, want: []float64{1, 2, 3, 4, 5, 6}},
		{file: `{"G": [[2, 3, 1], [5, 6, 4]], "state_names": ["b", "c", "a"]}`, names: named, want: []float64{1, 2, 3, 4, 5, 6}},
		{file: "B,C,A\n2,3,1\n5,6,4", names: named, want: []float64{1, 2, 3, 4, 5, 6}},
		{file: "V,v,a\n2,1,3\n5,4,6", names: Names{States: []string{"v", "V", "a"}}, want: []float64{1, 2, 3, 4, 5, 6}},
		{file: "b,c,a\n1,2,3\n4,5,6", want: []float64{1, 2, 3, 4, 5, 6}},
		{file: "Var1,Var2,Var3\n1,2,3\n4,5,6", names: named, want: []float64{1, 2, 3, 4, 5, 6}},
		{file: "d,e,f\n1,2,3\n4,5,6", names: builtin, want: []float64{1, 2, 3, 4, 5, 6}},
		{file: "d,e,f\n1,2,3\n4,5,6", names: named, refusal: `no column is named for the plant's state "a", and the file has "d"`},
		{file: "b,a,f\n1,2,3\n4,5,6", names: builtin, refusal: `state "c"`},
		{file: "p,1,2,3\np,4,5,6", names: named, refusal: `no row is named for the plant's input "q"`},
		{file: ",S,N\nS,4,3\nN,2,1", names: named, weights: true, want: []float64{1, 2, 3, 4}},
		{file: "c,3\na,1\nb,2", names: named, weights: true, want: []float64{1, 2, 3}},
		{file: "q,p\n2,1", names: named, weights: true, want: []float64{1, 2}},
		{file: "a,b,z\n1,2,3", names: named, weights: true, refusal: `state "c"`},
	} {
		path := filepath.Join(testenv.WriteFiles(t, "m.txt", c.file), "m.txt")
		gain, errGain := OpenGain(path)
		weights, errWeights := OpenWeights(path)
		testenv.Must(t, errors.Join(errGain, errWeights))
		got, _, err := gain.For(p, c.names, Options{})
		if c.weights {
			got, err = weights.For(p, c.names)
		}
		if c.refusal != "" {
			testenv.WantError(t, err, c.refusal)
		} else if err != nil || !slices.Equal(got.RawMatrix().Data, c.want) {
			t.Errorf("%s: got %v, %v", c.file, got, err)
		}
	}
}

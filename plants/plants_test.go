package plants

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
)

// ab is the members of a plant with two states and one input.
const ab = `"A": [[0, 1], [2, 3]], "B": [[0], [1]]`

// options reads flags such as "A=sys.a -dt", where "-dt" is Options.Ignore dt, and
// "outputs" is Options.OutputFeedback, and "Outputs" and "Delays" are those fields.
func options(flags string) Options {
	opts := Options{Vars: map[string]string{}}
	for flag := range strings.FieldsSeq(flags) {
		if flag == "outputs" {
			opts.OutputFeedback = true
		} else if flag == "Outputs" || flag == "Delays" {
			opts.Outputs, opts.Delays = opts.Outputs || flag == "Outputs", opts.Delays || flag == "Delays"
		} else if role, choice, ok := strings.Cut(flag, "="); ok {
			opts.Vars[role] = choice
		} else {
			opts.Ignore = append(opts.Ignore, strings.TrimPrefix(flag, "-"))
		}
	}
	return opts
}

func fromMembers(members, flags string) (*lqr.Problem, Report, error) {
	return NewStream(strings.NewReader("{"+members+"}"), options(flags)).Next()
}

// describe lists the entries of each part of a problem.
func describe(p *lqr.Problem) string {
	var parts []string
	for _, e := range entries(p) {
		parts = append(parts, fmt.Sprint(e.Name, e.Data))
	}
	return strings.Join(parts, " ")
}

func TestNamesAndShapes(t *testing.T) {
	const base = "A[0 1 2 3] B[0 1]"
	for _, c := range []struct{ members, flags, more string }{
		{ab, "", ""},
		{`"a": [[0, 1], [2, 3]], "b2": [0, 1], "C1": [[1, 0]], "D12": [[1]]`, "", ""},
		{`"A": [[0, 1], [2, 3]], "a": 7, "B": [[0, 1]], "B2": [0, 1]`, "", ""},
		{ab + `, "Q": 2, "r": "3", "SX": [4, 5]`, "", " Q[2 0 0 2] R[3] Sx[4 0 0 5]"},
		{ab + `, "Q": [[4], [5]], "R": [], "Sx": null`, "", " Q[4 0 0 5]"},
		{ab + `, "B1": [[1, 0], [2, 1]]`, "", " Sx[1 2 2 5]"},
		{ab + `, "B1": [1, 2], "Sx": 3`, "", " Sx[3 0 0 3]"},
		{ab + `, "W": [1, 2], "Sx": 3`, "B1=w", " Sx[1 2 2 4]"},
		{ab + `, "R": [[1, 2], [3, 4]]`, "r=.5 Q=1,2 Sx=[[2,1],[1,2]]", " Q[1 0 0 2] R[0.5] Sx[2 1 1 2]"},
		{ab + `, "R": [[1, 2], [3, 4]]`, "-R", ""},
		{`"sys": {` + ab + `, "R": 2}, "R": 9, "Q": 3`, "", " Q[3 0 0 3] R[2]"},
		{`"old": {"A": 1, "B": 1, "Ts": 1}, "new": {` + ab + `}`, "A=new.A", ""},
		{`"E": [[0, 1], [2, 3]], "N": [0, 1]`, "A=E B2=N", ""},
		{ab + `, "dt": 0.1, "N": [1, 2], "E": [[1, 0], [3, 2]], "C": [1, 0], "D": 1`, "", " dt[0.1] N[1 2] E[1 0 3 2]"},
		{ab + `, "dt": true`, "", " dt[1]"},
		{ab + `, "Ts": -1`, "", " dt[1]"},
		{ab + `, "discrete": true`, "", " dt[1]"},
		{`"sys": {` + ab + `, "Ts": "0.5"}`, "", " dt[0.5]"},
		{ab + `, "h": 0.1, "S": [1, 2]`, "dt=h N=S E=2", " dt[0.1] N[1 2] E[2 0 0 2]"},
		{ab + `, "B1": [2, 4], "E": [[2, 0], [0, 2]]`, "", " Sx[1 2 2 4] E[2 0 0 2]"},
		{ab + `, "blocks": "1x2"`, "", " input_blocks[1] state_blocks[2]"},
		{ab + `, "blocks": [1, 1]`, "", " input_blocks[1] state_blocks[1 1]"},
		{ab + `, "input_blocks": 1, "state_blocks": [1, 1]`, "", " input_blocks[1] state_blocks[1 1]"},
		{ab + `, "input_blocks": 1, "state_blocks": [1, 1]`, "blocks=1x2", " input_blocks[1] state_blocks[2]"},
		{ab + `, "dt": 0, "Ts": null, "E": [[1, 0], [0, 1]], "N": [0, 0], "n": 2`, "", ""},
		{ab + `, "E": [1, 2, 3], "N": 100, "e": "text"`, "", ""},
		{ab + `, "dt": 1, "TS": 1, "E": [[1, 1], [1, 1]], "N": [1, 1]`, "dt=0 -ts -E -N", ""},
	} {
		p, _, err := fromMembers(c.members, c.flags)
		if err != nil {
			t.Errorf("%s: %v", c.members, err)
		} else if m, n := p.Dims(); describe(p) != base+c.more || m != 1 || n != 2 {
			t.Errorf("%s with %q: got %s", c.members, c.flags, describe(p))
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ members, flags, cause, remedy string }{
		{``, "", "no matrix A", "save"},
		{`"a_mat": 1`, "", "among a_mat", "Options.Vars A="},
		{`"A": 1, "B1": 1`, "", "no matrix B", "Options.Vars B="},
		{`"A": [[1, 2]], "B": 1`, "", "A is 1×2", "square"},
		{`"A": [[0, 1], [5, 6], [7, 8]], "B": 1`, "", "A is 3×2", "header=False"},
		{`"A": [[[1]]], "B": 1`, "", "A is 1×1×1", "slice"},
		{`"A": [[0, 1], [NaN, 3]], "B": [0, 1]`, "", "A has NaN in row 2, column 1", "finite"},
		{`"A": 1, "B2": 1e999`, "", "B (from B2) has +Inf", "finite"},
		{`"A": [[0, 1], [2, 3]], "B": [[1, 2], [3, 4], [5, 6]]`, "", "B is 3×2", "transpose"},
		{`"A": 1, "B": [` + strings.Repeat("0,", vars.MaxStates) + `0]`, "", "2001 columns", "limit"},
		{`"x": {"A": 1}, "y": {"A": 2}`, "", "more than one", "Options.Vars A=x.A or A=y.A"},
		{ab + `, "A": 1`, "", "A is given twice", "keep one"},
		{ab + `, "B2": [1, 1]`, "", "B and B2 differ", "Options.Vars B=B2"},
		{ab + `, "Q": [1, 2, 3]`, "", "Q is a list of 3 but must be 2×2", "Options.Vars Q=1"},
		{ab + `, "Q": "eye"`, "", `Q is the text "eye"`, "numbers"},
		{ab + `, "B1": [1e200, 0]`, "", "overflows", "scale"},
		{ab + `, "dt": -0.1`, "", "dt is no sample time", "Options.Ignore dt"},
		{ab + `, "dt": [0.1, 0.2]`, "", "dt is no sample time", "one positive number"},
		{ab + `, "Ts": 0, "ts": -1`, "", "Ts and ts differ", "Options.Ignore ts"},
		{ab + `, "E": [[1, 0], [0]]`, "", "E has rows of different lengths", "Options.Ignore E"},
		{ab + `, "N": [[0], [1e999]]`, "", "N has +Inf", "Options.Ignore N"},
		{ab + `, "blocks": "2x2"`, "", "do not tile", "input_blocks"},
		{ab + `, "blocks": [1, 0.5]`, "", "inputs and states", `"2x3"`},
		{ab + `, "state_blocks": [2]`, "", "go together", "both"},
		{ab + `, "input_blocks": [1], "state_blocks": [1, 2]`, "", "adds up to 3", "2 states"},
		{ab, "C=1", "only output feedback", "Options.OutputFeedback"},
		{ab, "Z=1", "Options.Vars Z=1", "one of A, B"},
		{ab, "R=rr", `no variable "rr"`, "A, B"},
		{ab, "R=1 r=2", "R twice", "keep one"},
		{ab, "Sx=1 B1=B", "both Sx and B1", "keep one"},
	} {
		_, _, err := fromMembers(c.members, c.flags)
		testenv.WantError(t, err, c.cause, c.remedy)
	}
}

func TestReport(t *testing.T) {
	_, report, err := Read("springs:2", options("R=1 -Sx"))
	want := Report{Used: []Use{{"A", "A"}, {"B", "B"}, {"Q", "Q"}, {"R", "--var R=1"}}, Defaulted: []string{"Sx"}, Ignored: []string{"R", "Sx"}}
	want.Names = Names{States: []string{"position 1", "position 2", "velocity 1", "velocity 2"}, Inputs: []string{"force 1", "force 2"}, builtin: true}
	if err != nil || !reflect.DeepEqual(report, want) {
		t.Errorf("got %v, %v", report, err)
	}
}

func TestSaveAndLoad(t *testing.T) {
	whole := mat.NewDense(3, 3, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
	views := &lqr.Problem{A: whole.Slice(1, 3, 1, 3).(*mat.Dense), B: whole.Slice(0, 2, 0, 2).(*mat.Dense)}
	for _, p := range []*lqr.Problem{load(t, "swing:3"), load(t, "multiagent:2"), load(t, "swing:1"), views} {
		dir := t.TempDir()
		for _, name := range []string{"p.mat", "p.npz", "p.JSON", "folder", "folder"} {
			path := filepath.Join(dir, name)
			testenv.Must(t, Save(path, p))
			if got := load(t, path); !reflect.DeepEqual(entries(got), entries(p)) {
				t.Errorf("%s: got %s, want %s", name, describe(got), describe(p))
			}
		}
	}
	testenv.WantError(t, Save(filepath.Join(t.TempDir(), "p.mat"), &lqr.Problem{}), "A and B")
}

func TestFolders(t *testing.T) {
	dir := testenv.WriteFiles(t, "a.CSV", "0;1,5\r\n2;3\r\n", "B.csv.txt", "0,5\r\n1,25\r\n", "Q.tsv", "1\t2", "R.csv", "0,1",
		"README.txt", "Our plant", "._a.CSV", "\x00", "Q.xlsx", "PK")
	if got := describe(load(t, dir)); got != "A[0 1.5 2 3] B[0.5 1.25] Q[1 0 0 2] R[0.1]" {
		t.Errorf("got %s", got)
	}
	_, err := Load(filepath.Join(dir, "a.CSV"))
	testenv.WantError(t, err, "give a folder")

	for _, c := range []struct{ name, contents, want string }{
		{"Q.csv", "1,2\n3,x\n", "Q.csv: row 2, column 2"},
		{"Q.xlsx", "PK", "Q.xlsx is not read"},
		{"Q.txt", "# Created by Octave\n1", "csvwrite"},
		{"A.txt", "1", "A is given twice"},
		{"Ts.txt", "-0.1", "sample time"},
	} {
		_, err := Load(testenv.WriteFiles(t, "A.csv", "1", "B.csv", "1", c.name, c.contents))
		testenv.WantError(t, err, c.want)
	}
}

func TestReadAll(t *testing.T) {
	one, two := `{"A": 1, "B": 1}`, `{"A": 2, "B": 1}`
	dir := testenv.WriteFiles(t, "p.jsonl", one+"\r\n\r\n"+two, "p.json", "["+one+",\n"+two+"]", "bad.jsonl", one+"\n{}")
	for _, name := range []string{"p.jsonl", "p.json"} {
		list, reports, err := ReadAll(filepath.Join(dir, name), Options{})
		if err != nil || len(list) != 2 || len(reports) != 2 || list[1].A.At(0, 0) != 2 {
			t.Errorf("%s: got %v, %v", name, list, err)
		}
		_, err = Load(filepath.Join(dir, name))
		testenv.WantError(t, err, "holds 2 records")
	}
	_, _, err := ReadAll(filepath.Join(dir, "bad.jsonl"), Options{})
	testenv.WantError(t, err, "bad.jsonl: plant 2")
}

func TestFilesFromPython(t *testing.T) {
	dir := t.TempDir()
	testenv.Python(t, dir, `
import os, numpy as np, scipy.io, scipy.sparse
A, B = np.array([[0, 1], [2, 3]]), np.array([0., 1])
np.savez("p.npz", A=np.asfortranarray(A), B=B, R=2, notes=np.array([{}]))
scipy.io.savemat("p.mat", {"sys": {"a": scipy.sparse.csc_matrix(A * 1.), "b": B, "E": [], "Ts": 0}, "R": 2}, do_compression=True)
os.mkdir("p"); np.savetxt("p/A.txt", A, header="x1 x2"); np.save("p/B.npy", B); np.savetxt("p/R.csv", [2])
np.savez("complex.npz", A=A * 1j, B=B)
model = np.array([[(A,)]], dtype=[("a", object)])
scipy.io.savemat("ss.mat", {"sys": scipy.io.matlab.MatlabObject(model, "ss")})`)
	for _, name := range []string{"p.npz", "p.mat", "p"} {
		if got := describe(load(t, filepath.Join(dir, name))); got != "A[0 1 2 3] B[0 1] R[2]" {
			t.Errorf("%s: got %s", name, got)
		}
	}
	for name, want := range map[string]string{"complex.npz": "A has complex entries", "ss.mat": "ssdata"} {
		_, err := Load(filepath.Join(dir, name))
		testenv.WantError(t, err, want)
	}
}

func TestSharedPlants(t *testing.T) {
	for _, path := range append(testenv.Shared(t, "plants/*.json"), testenv.Shared(t, "cases/*.json")...) {
		if _, err := Load(path); err != nil {
			t.Error(err)
		}
	}
	for _, c := range []struct {
		name, flags string
		m, n        int
	}{
		{"neData", "", 9, 75}, {"pst_zico50", "", 100, 500}, {"ReducedSys", "", 14, 171}, {"CDplayer", "", 2, 120},
		{"compleib_ih", "", 11, 21}, {"compleib_he6", "", 4, 20}, {"compleib_lah", "R=1", 1, 48},
		{"pst_Example1_LinearwPSS", "A=a_mat B=b_pwrmod_p", 2, 29},
	} {
		path := testenv.Shared(t, "matfiles/"+c.name+".mat")[0]
		p, report, err := Read(path, options(c.flags))
		wantOutcome(t, c.name, outcome(report, err), "read")
		if m, n := p.Dims(); m != c.m || n != c.n {
			t.Errorf("%s is %d×%d, %v", c.name, m, n, err)
		}
		if c.flags != "" {
			_, err := Load(path)
			testenv.WantError(t, err, "Options.Vars "+c.flags[:2])
		}
	}
}

// FuzzAssemble checks that whatever is accepted has sizes that fit.
func FuzzAssemble(f *testing.F) {
	f.Add(`{`+ab+`, "Q": [1, 2], "B1": [1, 2], "blocks": "1x2", "E": 1, "N": [0, 0], "dt": 0}`, "R=1 -Ts")
	f.Add(`{"s": {`+ab+`, "input_blocks": 1, "state_blocks": [1, 1]}}`, "A=s.A Sx=1,2")
	f.Fuzz(func(t *testing.T, text, flags string) {
		records, _ := jsonfile.Read([]byte(text), 1)
		for _, record := range records {
			p, _, err := assemble(record, nil, options(flags))
			if err != nil {
				continue
			}
			m, n := p.Dims()
			want := map[string][]int{"A": {n, n}, "Q": {n, n}, "R": {m, m}, "Sx": {n, n}}
			for _, e := range entries(p) {
				if shape, ok := want[e.Name]; ok && !reflect.DeepEqual(e.Shape, shape) || checkMatrix(e.Value, false) != nil {
					t.Fatalf("accepted %s", describe(p))
				}
			}
		}
	})
}

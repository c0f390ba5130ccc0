package plants

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// outcome is "refused: …", "warned: …" or "read". The last two tell of any dt, N or E
// that was used.
func outcome(report Report, err error) string {
	with := ""
	for _, u := range report.Used {
		if u.Name == "dt" || u.Name == "N" || u.Name == "E" {
			with += " " + u.Name + "=" + u.From
		}
	}
	switch {
	case err != nil:
		return "refused: " + err.Error()
	case len(report.Warnings) > 0:
		return "warned: " + strings.Join(report.Warnings, "\n") + with
	}
	if with != "" {
		return "with" + with
	}
	return "read"
}

// wantOutcome checks an outcome against its start and further parts, between bars.
func wantOutcome(t *testing.T, input, got, want string) {
	t.Helper()
	for i, part := range strings.Split(want, "|") {
		if !strings.Contains(got, part) || i == 0 && !strings.HasPrefix(got, part) {
			t.Errorf("%s: got %q, want %q", input, got, part)
		}
	}
}

func TestFilesThatMeanAnotherProblem(t *testing.T) {
	for _, c := range []struct{ name, flags, want string }{
		{"by_columns.json", "", "warned|B is 1×2|Julia|A is transposed too"},
		{"cross_weight_named_S.json", "", "refused|Options.Vars N=S|Options.Ignore S"},
		{"cross_weight_named_S.json", "N=S", "with N=S"},
		{"cross_weight_named_S.json", "-S", "read"},
		{"sample_time.json", "", "with dt=sample_time"},
		{"sample_time.json", "-sample_time", "warned|A looks sampled|Options.Vars dt=0"},
		{"sample_time.json", "dt=0", "read"},
		{"sample_time_nested.json", "", "with dt=params.Ts"},
		{"descriptor_diagonal.json", "", "warned|diagonal|Options.Vars E=E|Options.Ignore E"},
		{"descriptor_diagonal.json", "E=E", "with E=E"},
		{"descriptor_diagonal.json", "-E", "read"},
	} {
		_, report, err := Read(filepath.Join("testdata", c.name), options(c.flags))
		wantOutcome(t, c.name+" "+c.flags, outcome(report, err), c.want)
	}
}

func TestOneRuleForInput(t *testing.T) {
	const twin = `"Ad": [[1, 1], [0, 1]], "Bd": [0, 1]`
	const square = `"A": [[0, 1], [2, 3]], "B": [[1, 0], [0, 1]]`
	const wide = `"A": [[0, 1, 0], [0, 0, 1], [1, 2, 3]], "B": [[1, 0], [0, 1], [0, 0]]`
	for _, c := range []struct{ plant, more, flags, want string }{
		{more: `"tsam": 0.1`, want: "with dt=tsam"},
		{more: `"T_s": 0.1`, want: "with dt=T_s"},
		{more: `"timestep": 0.1`, want: "with dt=timestep"},
		{more: `"Sampling Period": "0.1"`, want: "with dt=Sampling Period"},
		{more: `"sampleTime": "10 ms"`, want: "refused|Options.Ignore sampleTime"},
		{more: `"discrete": true`, want: "with dt=discrete"},
		{more: `"is_continuous": "False"`, want: "with dt=is_continuous"},
		{more: `"meta": {"type": "Discrete-time"}`, want: "with dt=meta.type"},
		{more: `"discrete": true, "Ts": 0.2`, want: "with dt=Ts"},
		{plant: `"sys": {` + ab + `, "lti": {"tsam": 0.1}}`, want: "with dt=sys.lti.tsam"},
		{more: `"sys": {` + ab + `, "Ts": 0.1}`, want: "refused|sys.Ts"},
		{more: `"params": {"a": 3, "Ts": 0.1}`, want: "refused|params.Ts"},
		{more: twin + `, "Ts": 0.1`, want: "refused|that of Ad alone; if A is in continuous time, pass Options.Ignore Ts"},
		{more: twin + `, "Ts": 0.1`, flags: "-Ts", want: "read"},
		{more: twin, flags: "A=Ad B=Bd", want: "warned|Ad is a usual name"},
		{more: twin + `, "Ts": 0.1`, flags: "A=Ad B=Bd", want: "with dt=Ts"},
		{more: twin + `, "Ts": 0.1`, flags: "A=Ad", want: "with dt=Ts"},
		{more: `"Ad": [[1, 1], [0, 1]], "Ts": 0.1`, flags: "A=Ad", want: "refused|no matrix B for Ad|Options.Vars B=NAME"},
		{more: twin + `, "Ts": 0.1`, flags: "dt=0.1", want: "with dt="},
		{more: twin + `, "discrete": true`, want: "refused|that of Ad alone|Options.Ignore discrete|Options.Vars A=Ad"},
		{more: `"dt": 0.1, "Ts": 0.2`, want: "refused|dt and Ts differ|Options.Vars dt=dt"},
		{more: `"dt": 0.1, "continuous": true`, want: "refused|Options.Ignore dt or Options.Ignore continuous"},
		{more: `"discrete": true, "T": 0.1`, want: "warned|1 step|T may be a sample time"},
		{plant: `"A": [[0, 1], [-2, -3]], "B": [0, 1], "Ts": 0.1`, want: "warned|does not look sampled|Options.Ignore Ts|Options.Vars dt=0.1"},
		{plant: `"A": [[0, 1], [-2, -3]], "B": [0, 1], "Ts": 0.1, "discrete": true`, want: "with dt=Ts"},
		{plant: `"A": [[0, 1], [0, 0]], "B": [0, 1], "Ts": -1`, want: "with dt=Ts"},
		{more: `"phi": 0.3, "Ts": 0.1`, want: "with dt=Ts"},
		{more: `"tank": {"A": 3, "Ts": 0.1}`, want: "refused|tank.Ts"},
		{more: `"T": 0.1`, want: "warned|T may be a sample time"},
		{more: `"h": 0.1, "Fs": 10`, want: "warned|h may be a sample time|Fs may be a sample time or rate"},
		{more: `"sim": {"dt": 0.01}`, want: "warned|sim.dt may be"},
		{plant: `"A": [[0.99, 0.1], [-0.2, 0.9]], "B": [0, 0.1]`, want: "warned|looks sampled"},
		{plant: `"A": [[0.99, 0.1], [-0.2, 0.9]], "B": [0, 0.1], "dt": 0`, want: "read"},
		{plant: `"A": [[1, 1], [0, 1]], "B": [0, 1]`, want: "read"},
		{plant: `"A": [[1, 2.5], [2, 1]], "B": [0, 1]`, want: "read"},
		{more: `"h": 0.1`, flags: "-h", want: "read"},
		{more: `"h": 0.1, "discrete": false`, want: "read"},
		{more: `"T": [[1, 0], [0, 1]], "H": 5, "t": 3, "ts": [0, 1, 2], "params": {"h": 2}, "type": "aircraft", "time": 4`, want: "read"},
		{more: `"sysd": {"A": [[1, 1], [0, 1]], "Ts": 0.1, "N": [1, 1]}`, want: "read"},

		{more: `"S": [1, 2]`, want: "refused|Options.Vars N=S|Options.Ignore S"},
		{more: `"Qxu": [1, 2]`, want: "with N=Qxu"},
		{more: `"Qxu": [1, 2], "N": [2, 1]`, want: "refused|N and Qxu differ"},
		{more: `"cost": {"N": [1, 2], "Q": 9}`, flags: "Q=cost.Q", want: "with N=cost.N"},
		{more: `"cost": {"N": [[1], [2]]}`, want: "refused|cost.N"},
		{more: `"X": [1, 2, 3]`, flags: "N=X", want: "refused|must be 2×1"},
		{more: `"S": [1, 2]`, flags: "N=0", want: "read"},
		{plant: square, more: `"S": [[1, 2], [3, 4]]`, want: "warned|Options.Vars N=S|Options.Ignore S"},
		{plant: wide, more: `"N": [[1, 2, 3], [4, 5, 6]]`, want: "warned|not used as a cross weight|save its transpose"},
		{plant: wide, more: `"M": [[1, 2], [3, 4], [5, 6]]`, want: "warned|Options.Vars N=M"},
		{plant: square, more: `"M": [[1, 2], [3, 4]], "m": 2`, want: "read"},
		{more: `"S": [[2, 1], [1, 2]], "s": [2, 1], "M": [1, 2]`, want: "read"},
		{more: `"S": [0, 0]`, want: "read"},

		{more: `"E": 2`, want: `warned|E was taken as the diagonal|Options.Vars E=E|Options.Ignore E`},
		{more: `"E": "2"`, want: "warned|E was taken"},
		{more: `"E": [[2], [3]]`, want: "warned|diagonal"},
		{more: `"E": [1, 0]`, want: "refused|singular|eliminate|Options.Ignore E"},
		{more: `"E": [[1, 2], [2, 4]]`, want: "refused|singular"},
		{more: `"E": [[1e-20, 0], [0, 1]]`, want: "with E=E"},
		{more: `"X": [1, 2, 3]`, flags: "E=X", want: "refused|must be 2×2"},
		{more: `"E": [[0], [1]]`, want: "warned|Options.Vars E=E|Options.Ignore E"},
		{more: `"E": [[-0.5616], [3.5616]]`, want: "warned|E was not used|Options.Vars E=E"},
		{more: `"e": 0.3`, want: "warned|Options.Vars E=e"},
		{more: `"mass_matrix": [[2, 0], [0, 1]]`, want: "warned|Options.Vars E=mass_matrix"},
		{more: `"E": 1, "e": [1, 1], "steel": {"E": 2e11}`, want: "read"},
		{more: `"K": [1, 2], "S": [[2, 1], [1, 2]], "E": [[-1], [-2]]`, want: "read"},

		{plant: `"A": [[0, 1], [2, 3]], "B": [0, 1]`, want: "read"},
		{plant: `"A": [[0, 1], [1, 3]], "B": [[0, 1]]`, want: "read"},
		{more: `"B1": [[1, 1]]`, want: "warned|B1 is 1×2"},
		{plant: `"A": [[0, 1, 0], [0, 0, 1], [1, 2, 3]], "B": [[1, 0, 0], [0, 1, 0]]`, want: "refused|B is 2×3|A is transposed too"},

		{more: `"Qx": [1, 2], "R_u": 3`, want: "warned|Options.Vars Q=Qx|Options.Vars R=R_u"},
		{more: `"weights": {"Q": 2, "R": 3}`, want: "warned|Options.Vars Q=weights.Q|Options.Vars R=weights.R"},
		{more: `"Qx": [1, 2], "Q": 1, "Rn": 3, "Ru": [1, 2, 3], "circuit": {"R": 50}`, want: "read"},
	} {
		members := strings.TrimSuffix(cmp.Or(c.plant, ab)+", "+c.more, ", ")
		_, report, err := fromMembers(members, c.flags)
		wantOutcome(t, members+" "+c.flags, outcome(report, err), c.want)
	}
}

func TestFoldersFollowTheRule(t *testing.T) {
	for name, want := range map[string]string{"sample_time.txt": "with dt=sample_time", "E.csv": "warned|E was taken", "h.csv": "warned|h may be", "mass.csv": "read"} {
		// A row in a CSV file is that format's flat list.
		_, report, err := Read(testenv.WriteFiles(t, "A.csv", "0 1\n2 3", "B.csv", "0 1", name, "0.5"), Options{})
		wantOutcome(t, name, outcome(report, err), want)
	}
}

func TestOrdinaryPlantsRaiseNoAlarm(t *testing.T) {
	check := func(name string) {
		_, report, err := Read(name, Options{})
		wantOutcome(t, name, outcome(report, err), "read")
	}
	for _, b := range Builtins() {
		check(b.Name)
	}
	for _, pattern := range []string{"plants/*.json", "compleib/*.json", "cases/*.json", "reports/robot2[04].json"} {
		for _, path := range testenv.Shared(t, pattern) {
			check(path)
		}
	}
}

func TestCompareReports(t *testing.T) {
	compare := func(path string) string {
		_, reports, err := ReadAll(path, Options{})
		testenv.Must(t, err)
		return strings.Join(CompareReports(reports), "\n")
	}
	wantOutcome(t, "weights once", compare("testdata/list_weights_once.jsonl"), "the plants differ|plant 1: used A, B, Q, R|plant 2: used A, B; the identity for Q, R")
	got := compare("testdata/list_unknown_names.jsonl")
	if wantOutcome(t, "unknown names", got, "Qx was not used|Options.Vars R=Ru"); strings.Count(got, "\n") != 1 {
		t.Errorf("want one line for each name, got %s", got)
	}
	if got := compare(file(t, `{"A": 1, "B": 1, "note": 1} {"b": 1, "a": 2}`)); got != "" {
		t.Errorf("plants that are alike got %s", got)
	}

	many := make([]Report, 1000)
	for i := range many {
		many[i] = Report{Used: []Use{{"A", fmt.Sprint("A", i)}}, Warnings: []string{fmt.Sprint("warning ", i/2)}}
	}
	got = strings.Join(CompareReports(many), "\n")
	if wantOutcome(t, "many", got, "the plants differ|plant 3 and 1 more: warning 1|further warnings: 495"); len(got) > 600 {
		t.Errorf("got %d bytes", len(got))
	}
}

func TestReportIsShort(t *testing.T) {
	var fields, loose []string
	for i := range 300 {
		fields = append(fields, fmt.Sprintf(`"generator_parameter_%d": 1`, i))
		loose = append(loose, fmt.Sprintf(`"another_rather_long_name_%d": 1`, i))
	}
	_, report, err := fromMembers(ab+`, "para": {`+strings.Join(fields, ",")+`}, "C": 1, `+strings.Join(loose, ","), "")
	if s := report.String(); err != nil || len(s) > 240 || !strings.Contains(s, "ignored 300 fields of para, C, ") || len(report.Ignored) != 601 {
		t.Errorf("got %s, %v", s, err)
	}
}

func TestIDAndGamma(t *testing.T) {
	for _, c := range []struct {
		members, id string
		gamma       float64
	}{
		{ab, "", 0},
		{ab + `, "id": "run 1", "gamma": 2.5`, `"run 1"`, 2.5},
		{ab + `, "id": 12345678901234567890, "gamma": [1, 2]`, "12345678901234567890", 0},
		{ab + `, "id": {"run": [1, null]}, "s": {"id": 2, "gamma": 3}`, `{"run":[1,null]}`, 0},
		{ab + `, "id": {}, "Gamma": 1`, "{}", 0},
		{ab + `, "id": NaN`, `"NaN"`, 0},
		{ab + `, "id": null`, "", 0},
		{`"id": 7, "gamma": 3`, "7", 3},
	} {
		s := NewStream(strings.NewReader("{"+c.members+"}\nx\n"), Options{})
		_, report, _ := s.Next()
		if gamma, ok := s.Gamma(); string(s.ID()) != c.id || string(report.ID) != c.id || gamma != c.gamma || ok != (gamma != 0) {
			t.Errorf("%s: got %s, %v", c.members, s.ID(), gamma)
		}
		if _, _, err := s.Next(); err == nil || s.ID() != nil {
			t.Errorf("the next line got %s, %v", s.ID(), err)
		}
	}
	_, reports, err := ReadAll(file(t, `[{"A": 1, "B": 1}, {"A": 1, "B": 1, "id": "b", "gamma": 0}]`), Options{})
	if err != nil || reports[0].ID != nil || reports[0].Gamma != nil || string(reports[1].ID) != `"b"` || *reports[1].Gamma != 0 {
		t.Errorf("got %v, %v", reports, err)
	}
}

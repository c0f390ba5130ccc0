package plants

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
)

// sources is "refused: …", or else the variables that were used and then any warnings.
func sources(report Report, err error) string {
	if err != nil {
		return "refused: " + err.Error()
	}
	var from []string
	for _, u := range report.Used {
		from = append(from, u.From)
	}
	return strings.Join(from, " ") + cmp.Or(strings.Join(append([]string{""}, report.Warnings...), ", warned: "), ".")
}

func TestSavedWorkspaces(t *testing.T) {
	for _, c := range []struct{ name, flags, want string }{
		{"flywheel_delay.json", "", "refused|InputDelay is not zero|Options.Ignore InputDelay"},
		{"flywheel_delay.json", "-InputDelay", "A B Q R dt."},
		{"input_delay.mat", "", "refused|sys.InputDelay is not zero|Options.Ignore InputDelay"},
		{"poles_named_E.mat", "", "A B Q R Ts."},
		{"pole_named_E_scalar.mat", "", "A B Q R."},
		{"descriptor_beside_sampled.mat", "A=Ad B=Bd", "Ad Bd Q R Ts, warned: E was not used"},
		{"descriptor_beside_sampled.mat", "-Ts", "A B Q R E."},
		{"sampled_weights.json", "A=Ad B=Bd", "Ad Bd Qd Rd Ts Nd."},
		{"sampled_weights.json", "-Ts", "A B."},
		{"feedthrough_elsewhere.json", "outputs C=meas.C", "refused|meas.D is not zero|Options.Ignore D"},
		{"workspace.mat", "", "refused|with Options.Vars A=a_mat Options.Vars B=b_vr (6×6 and 6×2), " +
			"or Options.Vars A=filter2.a Options.Vars B=filter2.b (3×3 and 3×1), or Options.Vars A=filter1.a Options.Vars B=filter1.b (2×2 and 2×1)"},
		{"workspace.mat", "A=a_mat B=b_vr", "a_mat b_vr."},
	} {
		_, report, err := Read(filepath.Join("testdata", c.name), options(c.flags))
		wantOutcome(t, c.name+" "+c.flags, sources(report, err), c.want)
	}
}

func TestCompanions(t *testing.T) {
	const (
		sampled = `"Ad": [[1, 1], [0, 1]], "Bd": [0, 1], "Ts": 0.1, `
		second  = `"A2": [[0, 1], [5, 3]], "B2": [0, 2], `
		large   = `"a_mat": [[0, 1, 0], [0, 0, 1], [1, 2, 3]], "b_mat": [0, 0, 1]`
		e       = `[[2, 0], [1, 4]]`
	)
	for _, c := range []struct{ plant, more, flags, want string }{
		// The same prefix, suffix or struct.
		{more: `"lin_A": [[0, 1], [5, 3]], "lin_B": [0, 2], "lin_Q": 2, "lin_E": ` + e, flags: "A=lin_A", want: "lin_A lin_B lin_Q lin_E."},
		{more: second + `"E2": ` + e + `, "E": [[3, 0], [0, 3]]`, flags: "A=A2", want: "A2 B2 E2."},
		{more: second + `"E2": ` + e, want: "A B."},
		{more: second + `"E": ` + e, flags: "A=A2", want: "refused|E is 2×2 and may be|Options.Vars E=E|Options.Ignore E"},
		{more: `"sys": {"A": [[0, 1], [5, 3]], "B": [0, 2]}, "E": ` + e, flags: "A=sys.A", want: "refused|Options.Vars E=E"},
		{more: `"sys": {"A": [[0, 1], [5, 3]], "B": [0, 2], "E": []}, "E": ` + e, flags: "A=sys.A", want: "sys.A sys.B."},
		{plant: `"sys": {` + ab + `, "E": 1}`, more: `"E": ` + e, want: "refused|sys.E and E differ|Options.Vars E=sys.E or Options.Vars E=E"},
		{plant: `"sys": {` + ab + `, "E": 1}`, more: `"E": ` + e, flags: "E=sys.E", want: "sys.A sys.B."},
		{plant: `"sys": {` + ab + `, "E": []}`, more: `"E": ` + e, want: "sys.A sys.B E."},
		{more: `"E": ` + e, flags: "A=[[0,1],[5,3]]", want: "--var A=[[0,1],[5,3]] B E."},
		{plant: second + `"A1": [[0, 1], [2, 3]], "B1": [0, 1]`, flags: "A=A1", want: "A1 B1."},
		{plant: second + `"A1": [[0, 1], [2, 3]], "B1": [0, 1]`, flags: "A=A2", want: "A2 B2, warned: B1 was not used"},
		{more: `"B1": [1, 1]`, flags: "B=B1", want: "A B1 B1."},
		{more: sampled + `"Q": 1, "Qd": 2, "N": [1, 1], "Nd": [2, 2]`, flags: "A=Ad", want: "Ad Bd Q Ts N, warned: Qd was not used"},
		{more: sampled + `"Q": 1, "Qd": 2, "N": [1, 1], "Nd": [2, 2]`, flags: "A=Ad Q=Qd", want: "Ad Bd Qd Ts Nd."},
		{more: sampled + `"Q": 1, "Qd": 2, "Nd": [2, 2]`, flags: "A=Ad -Qd", want: "Ad Bd Q Ts Nd."},
		{more: sampled + `"Ed": ` + e, flags: "A=Ad", want: "refused|Options.Vars E=Ed"},
		{more: sampled + `"C": [1, 0], "Cd": 0.3, "c": 2, "rd": 4, "nd": 1`, flags: "outputs A=Ad", want: "Ad Bd Ts C."},
		{more: `"Qx": 2, "Nx": [1, 0]`, flags: "Q=Qx", want: "A B Qx, warned: Nx was not used"},
		{plant: `"sys": {` + ab + `, "Qx": 2}, "Q": 3`, want: "sys.A sys.B Q."},
		{more: `"cost": {"Q": 2, "R": 3}`, flags: "Q=cost.Q", want: "A B cost.Q cost.R."},
		{more: `"Q": [1, 2], "Aa": [[0, 1, 0], [0, 0, 1], [1, 2, 3]], "Ba": [0, 0, 1], "Qa": [1, 2, 3]`, flags: "A=Aa", want: "Aa Ba Qa."},
		{plant: `"Ac": [[0, 1], [2, 3]], "Bc": [0, 1], "Qc": [[0, 1], [2, 3]]`, flags: "A=Ac", want: "Ac Bc, warned: Qc was not used"},
		{more: `"Ac": [[0, 1], [0, 0]], "Bc": [0, 1], "Ts": 0.1`, flags: "A=Ac", want: "refused|that of A alone|Options.Ignore Ts"},
		{more: sampled + `"continuous": true`, flags: "A=Ad", want: "Ad Bd Ts."},

		// D goes with C.
		{more: `"H": [1, 0], "J": 1`, flags: "outputs C=H", want: "A B H, warned: J was not used"},
		{more: `"C": [1, 0], "J": 1`, flags: "outputs", want: "A B C."},
		{more: `"Cc": [1, 0], "Dc": 1`, flags: "outputs C=Cc", want: "refused|Dc is not zero|Options.Ignore Dc"},
		{more: `"c_mat": [1, 0], "d_mat": 1`, flags: "outputs C=c_mat", want: "refused|d_mat is not zero"},
		{more: `"C_meas": [1, 0], "D_meas": 1`, flags: "outputs C=C_meas", want: "refused|D_meas is not zero"},
		{more: `"C2": [1, 0], "D": 1`, flags: "outputs", want: "refused|D is not zero"},
		{more: `"C2": [1, 0], "D2": 1`, flags: "outputs", want: "refused|D2 is not zero"},
		{more: `"C": [0, 1], "D": 1, "Cc": [1, 0], "Dc": 0`, flags: "outputs C=Cc", want: "A B Cc."},
		{more: `"C": [0, 1], "Cc": [1, 0], "Dc": 1, "pid": {"D": 3}`, flags: "outputs", want: "A B C."},
		{more: `"C2": [1, 0], "D": ` + e, flags: "outputs", want: "A B C2, warned: D was not used"},
		{more: `"C": [1, 0], "D": 1`, want: "A B."},

		// Delays.
		{more: `"OutputDelay": [0, 0.1]`, want: "refused|OutputDelay is not zero|Options.Ignore OutputDelay"},
		{more: `"InputDelay": 0, "IODelay": [[0.1]]`, want: "refused|IODelay"},
		{more: `"InternalDelay": 2`, want: "refused|InternalDelay"},
		{more: `"delay": "80 ms"`, want: "refused|Options.Ignore delay"},
		{more: `"params": {"input_delay_ms": 3}`, want: "refused|params.input_delay_ms"},
		{more: `"delays": {"input": 0.1}`, want: "refused|delays.input"},
		{more: `"dead time": 0.1`, want: `refused|Options.Ignore "dead time"`},
		{more: `"network_latency": 0.1`, want: "A B, warned: network_latency was not used, but may be a delay"},
		{more: `"InputDelay": [0], "InternalDelay": [], "delay": false, "DelayMargin": 0.3, "pade": {"A": [[1, 0], [0, 1]], "delay": 1}`, want: "A B."},

		// Results and parameters that have the name of a role.
		{more: `"K": [4, 6], "E": [-1, -2]`, want: "A B."},
		{more: `"K": [2.125, 2.25], "E": [0.5, 0.25]`, want: "A B."},
		{more: `"K": [1, 1], "S": ` + e + `, "E": [0.5, 0.25]`, want: "refused|Options.Vars E=E|Options.Ignore E"},
		{more: `"K": [1, 1], "E": [2, 4]`, want: "A B E, warned: E was taken as the diagonal"},
		{more: `"E": [[-0.5616, 0], [0, 3.5616]]`, want: "A B, warned: E was not used"},
		{more: `"E": [[1, 0], [0, 2]]`, want: "A B E."},
		{more: `"b1": 0.1, "b2": 0.2, "N": 100, "n": 2, "B_1": [1, 1]`, want: "A B."},

		// Sizes that do not fit.
		{more: `"N": [1, 2, 3]`, want: "A B, warned: N was not used|is a list of 3 but must be 2×1|Options.Ignore N"},
		{more: `"N": 0.5`, want: "A B, warned: N was not used"},
		{more: `"E": [[1, 0, 0], [0, 2, 0], [0, 0, 3]]`, want: "A B, warned: E was not used|is 3×3 but must be 2×2"},

		// Several plants.
		{plant: `"A": [[0, 1], [2, 3]], "Bu": [0, 1], "Bw": [1, 1]`, want: "refused|no matrix B|B=Bu (2×2 and 2×1), or Options.Vars A=A Options.Vars B=Bw"},
		{plant: large, more: `"filter": {"a": [[1, 0], [0, 1]], "b": [1, 1]}`, want: "filter.a filter.b, warned|larger one|Options.Vars A=a_mat"},
		{plant: large, more: `"a": 2, "b": 3`, want: "refused|a is one number|Options.Vars A=a_mat Options.Vars B=b_mat"},
		{plant: large, more: `"a": [1, 0.5], "b": [1, 1]`, want: "refused|must be square|Options.Vars A=a_mat"},
		{plant: `"F": [[0, 1], [2, 3]], "G": [[0], [1]], "P": [[2, 1], [1, 2]]`, want: "refused|choose with Options.Vars A=F Options.Vars B=G (2×2 and 2×1)"},
		{more: `"plc": {"Ts": 0.1}, "Ts": 0.2`, want: "refused|Ts and plc.Ts differ|Options.Ignore plc.Ts"},

		// The step of a simulation.
		{plant: `"sys": {"A": [[0, 1], [-2, -3]], "B": [0, 1], "Ts": 0}`, more: `"dt": 0.5`, want: "sys.A sys.B."},
		{plant: `"A": [[0, 1], [-2, -3]], "B": [0, 1]`, more: `"dt": 0.5, "continuous": true`, want: "A B."},
		{plant: `"A": [[0, 1], [-2, -3]], "B": [0, 1]`, more: `"dt": 0.5, "t": [0, 0.5, 1]`, want: "A B, warned|continuous time, but dt may be"},
		{plant: `"A": [[1, 0.5], [0, 1]], "B": [0, 1]`, more: `"dt": 0.5, "t": [0, 0.5, 1]`, want: "A B dt."},
	} {
		members := strings.TrimSuffix(cmp.Or(c.plant, ab)+", "+c.more, ", ")
		_, report, err := fromMembers(members, c.flags)
		wantOutcome(t, members+" "+c.flags, sources(report, err), c.want)
	}
}

func TestUnknownVariables(t *testing.T) {
	// The statements of a script are between semicolons, and each leaves its names unknown.
	for _, c := range []struct{ statements, flags, want string }{
		{"K S E; sys; Y T X; t; e; n; d; C; D; M; Qx; time; margin.delay", "", "A B."},
		{"K P e", "", "A B."},
		{"E; K S", "", "refused|E has no known value|Options.Ignore E"},
		{"Q", "", "refused|Q has no|Options.Ignore Q"},
		{"Q", "-Q", "A B."},
		{"Q", "Q=2", "A B --var Q=2."},
		{"r", "", "refused|r has no"},
		{"Sx", "", "refused|Sx has no"},
		{"B1", "", "refused|B1 has no"},
		{"N", "", "refused|N has no"},
		{"C", "outputs", "refused|C has no"},
		{"D", "outputs C=1", "refused|D has no"},
		{"T_s", "", "refused|T_s has no"},
		{"discrete", "", "refused|discrete has no"},
		{"sys.InputDelay", "", "refused|sys.InputDelay has no"},
		{"blocks", "", "refused|blocks has no"},
	} {
		records, err := jsonfile.Read([]byte("{"+ab+"}"), 1)
		testenv.Must(t, err)
		all := records[0]
		for line, statement := range strings.Split(c.statements, ";") {
			for name := range strings.FieldsSeq(statement) {
				all = append(all, vars.Known(name, vars.Value{}, fmt.Errorf("%w, because of line %d", vars.ErrUnknown, line)))
			}
		}
		_, report, err := assemble(all, nil, options(c.flags))
		if wantOutcome(t, c.statements, sources(report, err), c.want); err != nil && !errors.Is(err, vars.ErrUnknown) {
			t.Errorf("%s: %v does not wrap ErrUnknown", c.statements, err)
		}
	}
}

func TestPolesJustInsideTheUnitCircle(t *testing.T) {
	rotations := func(pairs int, radius float64) string {
		a := mat.NewDense(2*pairs, 2*pairs, nil)
		for i := range pairs {
			sin, cos := math.Sincos(3 / float64(i*i+1))
			a.Slice(2*i, 2*i+2, 2*i, 2*i+2).(*mat.Dense).Scale(radius, mat.NewDense(2, 2, []float64{cos, sin, -sin, cos}))
		}
		path := filepath.Join(t.TempDir(), "p.json")
		testenv.Must(t, Save(path, &lqr.Problem{A: a, B: scaledIdentity(2*pairs, 1)}))
		return path
	}
	check := func(path, flags, want string) {
		_, report, err := Read(path, options(flags))
		wantOutcome(t, path+" "+flags, sources(report, err), want)
	}
	const question = "refused|is the plant sampled?|dt=-1|Options.Vars dt=0"
	check(rotations(4, 0.99), "", question)
	check(rotations(4, 0.99), "dt=0", "A B.")
	check(rotations(2, 0.99), "", "A B, warned|just inside the unit circle")
	check(rotations(4, 0.5), "", "A B.")
	check(rotations(4, 1.01), "", "A B.")
	for _, grid := range testenv.Shared(t, "grids/ieee*") {
		check(grid, "", question)
		check(grid, "dt=-1", "A B --var dt=-1.")
	}
}

func TestRemedyForModelica(t *testing.T) {
	_, _, err := fromMembers(`"ABCD": [[0, 1, 0], [2, 3, 1], [1, 0, 0]], "nx": 2`, "")
	testenv.WantError(t, err, "Modelica", "run A = ")
	dir := t.TempDir()
	testenv.Octave(t, dir, "ABCD = [0 1 0; 2 3 1; 1 0 0]; nx = 2; "+regexp.MustCompile(`A = ABCD.*`).FindString(err.Error()))
	if got := describe(load(t, filepath.Join(dir, "plant.mat"))); got != "A[0 1 2 3] B[0 1]" {
		t.Errorf("got %s", got)
	}
}

func TestUnitsDoNotMakeADescriptorSingular(t *testing.T) {
	p, _, err := fromMembers(`"A": [[0, 1], [2, 3]], "B": [0, 1], "E": [[1, 1e-17], [1, -1e-17]]`, "")
	if testenv.Must(t, err); p.E == nil {
		t.Error("E was left out")
	}
}

package plants

import (
	"fmt"
	"path/filepath"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

const twoInputs = `"A": [[0, 1], [0, 0]], "B": [[1, 0], [0, 1]]`

func TestInputDelayIsInSeconds(t *testing.T) {
	for _, c := range []struct{ members, flags, want string }{
		{`"InputDelay": 0.25`, "", "[0.25 0.25]"},
		{`"input_delay": [0, 0.5], "OutputDelay": 0`, "", "[0 0.5]"},
		{`"InputDelay": [[3], [1]], "dt": 0.5`, "", "[1.5 0.5]"},
		{`"InputDelay": [0, 0]`, "", "[]"},
		{`"InputDelay": 2`, "InputDelay=3", "[3 3]"},
		{`"delay": 2`, "InputDelay=delay", "[2 2]"},
	} {
		_, report, err := fromMembers(twoInputs+", "+c.members, "Delays "+c.flags)
		if got := fmt.Sprint(report.InputDelay); err != nil || got != c.want {
			t.Errorf("%s gives %s, %v", c.members, got, err)
		}
	}
}

func TestDelaysThatAreRefused(t *testing.T) {
	for _, c := range []struct{ members, flags, want string }{
		{`"InputDelay": 1`, "", "neglects a delay"},
		{`"x": 1`, "InputDelay=1", "not modelled"},
		{`"InputDelay": 1, "OutputDelay": 1`, "Delays", "only a delay of the inputs"},
		{`"IODelay": 1`, "Delays", "only a delay of the inputs"},
		{`"InternalDelay": 1`, "Delays", "only a delay of the inputs"},
		{`"other": {"InputDelay": 1}`, "Delays", "Options.Vars InputDelay=other.InputDelay"},
		{`"InputDelay": [1, 2, 3]`, "Delays", "each of the 2 inputs"},
		{`"InputDelay": [1, -2]`, "Delays", "negative"},
		{`"InputDelay": "inf"`, "Delays", "finite"},
		{`"InputDelay": 0.08, "dt": 0.01`, "Delays", "counts samples"},
	} {
		_, _, err := fromMembers(twoInputs+", "+c.members, c.flags)
		testenv.WantError(t, err, c.want)
	}
}

func TestScriptsGiveOnlyTheirOwnInputDelay(t *testing.T) {
	const plant = "A = -1; B = 1;\n"
	dir := testenv.WriteFiles(t, "own.m", plant+"sys = ss(A, B, 1, 0, 'InputDelay', 0.3);", "other.m", plant+"g = tf(1, [1 2], 'InputDelay', 0.3);")
	if _, report, err := Read(filepath.Join(dir, "own.m"), Options{Delays: true}); err != nil || fmt.Sprint(report.InputDelay) != "[0.3]" {
		t.Errorf("the delay is %v, %v", report.InputDelay, err)
	}
	_, _, err := Read(filepath.Join(dir, "other.m"), Options{Delays: true})
	testenv.WantError(t, err, "set InputDelay")
}

func TestOutputsWithoutFeedback(t *testing.T) {
	const members = twoInputs + `, "blocks": "1x1", "C": [0, 2], "D": [3, 0], "Qi": [4, 5], "output_names": ["speed"]`
	p, report, err := fromMembers(members, "Outputs")
	testenv.Must(t, err)
	want := &Outputs{mat.NewDense(1, 2, []float64{0, 2}), mat.NewDense(1, 2, []float64{3, 0}), []string{"speed"}, []int{0, 1}, mat.NewDense(1, 2, []float64{4, 5})}
	if p.C != nil || report.Names.Outputs != nil || !reflect.DeepEqual(report.Outputs, want) {
		t.Errorf("the problem has the C %v, and the outputs are %+v", p.C, report.Outputs)
	}
	if qi, err := want.Weight(2); err != nil || !mat.Equal(qi, diagonal([]float64{4, 5})) {
		t.Errorf("Qi is %v, %v", qi, err)
	}
	_, err = want.Weight(3)
	testenv.WantError(t, err, "Qi", "3×3")
	_, _, err = fromMembers(members, "Outputs outputs")
	testenv.WantError(t, err, "output feedback needs y = Cx")
	_, _, err = fromMembers(members, "Qi=1")
	testenv.WantError(t, err, "only integral action")
	for members, flags := range map[string]string{members: "", twoInputs: "Outputs"} {
		if _, report, err := fromMembers(members, flags); err != nil || report.Outputs != nil {
			t.Errorf("%s gives %v, %v", members, report.Outputs, err)
		}
	}
}

func TestDelaysAndOutputsAreSaved(t *testing.T) {
	for members, sample := range map[string]float64{`"InputDelay": [0.25, 0]`: 0.1, `"InputDelay": 3, "dt": 0.1`: 0} {
		path, opts := filepath.Join(t.TempDir(), "saved.jsonl"), Options{Delays: true, Outputs: true, Sample: sample}
		problems, reports, err := ReadAll(fileOf(t, twoInputs+`, "C": [0, 2], "D": [3, 0], "Qi": 4, `+members), opts)
		testenv.Must(t, err)
		if continuous := reports[0].Continuous; (continuous != nil && continuous.Dt == 0) != (sample > 0) || problems[0].Dt != 0.1 {
			t.Errorf("%s has the continuous problem %v", members, continuous)
		}
		testenv.Must(t, SaveAll(path, problems, reports))
		p, report, err := Read(path, opts)
		if err != nil || !reflect.DeepEqual([]any{p, report.InputDelay, report.Outputs}, []any{problems[0], reports[0].InputDelay, reports[0].Outputs}) {
			t.Errorf("%s came back as %+v, %v", members, report, err)
		}
	}
}

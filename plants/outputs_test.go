package plants

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
	"github.com/sparselqr/sparselqr/lqr"
)

func TestOutputFeedback(t *testing.T) {
	const agents = `, "input_blocks": 1, "state_blocks": [1, 1]`
	for _, c := range []struct{ more, flags, want string }{
		{`"C": [1, 2], "D": 0, "d": 3, "D12": 1`, "", "read|C[1 2]"},
		{`"C2": [[1], [2]], "C1": [3, 4], "D12": 1`, "", "read|C[1 2]"},
		{`"H": [1, 2]`, "C=H", "read|C[1 2]"},
		{`"C": [1, 2], "D": 1`, "-D", "read|C[1 2]"},
		{`"C": [1, 2], "D": 1`, "", "refused|D is not zero|Options.Ignore D"},
		{`"C2": [1, 2], "D22": 1`, "", "refused|D22 is not zero"},
		{`"C": [1, 2], "C2": [2, 1]`, "", "refused|Options.Vars C=C2"},
		{`"C": [1, 2, 3]`, "", "refused|must have 2 columns"},
		{`"C1": [1, 2]`, "", "refused|no matrix C|Options.Vars C=NAME"},
		{`"C": [[1, 0], [2, 0], [0, 1]]` + agents, "", "read|output_blocks[2 1]"},
		{`"C": [[1, 1], [0, 1]]` + agents, "", "warned|blocks were left out"},
		{`"C": [1, 0]` + agents, "", "read|output_blocks[1 0]"},
		{`"C": [[1, 1], [0, 1]]` + agents, "output_blocks=2", "read|output_blocks[2]"},
		{`"C": [1, 1], "output_blocks": 1`, "", "refused|go together"},
	} {
		opts := options(c.flags)
		opts.OutputFeedback = true
		p, report, err := NewStream(strings.NewReader("{"+ab+", "+c.more+"}"), opts).Next()
		got := outcome(report, err)
		if err == nil {
			got += " " + describe(p)
		}
		wantOutcome(t, c.more, got, c.want)
	}
}

func TestEveryVariantIsSavedWhole(t *testing.T) {
	for seed, variant := range tp.Variants() {
		p := variant.Random(tp.Source(seed), 3, 2)
		_, columns := p.Dims()
		p.InputBlocks, p.StateBlocks = []int{1, 1}, []int{1, columns - 1}
		for _, name := range []string{"p.mat", "p.npz", "p.json", "folder"} {
			path := filepath.Join(t.TempDir(), name)
			testenv.Must(t, Save(path, p))
			got, report, err := Read(path, Options{OutputFeedback: variant.Outputs})
			if testenv.Must(t, err); !reflect.DeepEqual(entries(got), entries(p)) || report.Warnings != nil {
				t.Errorf("%v in %s: got %s, with %q", variant, name, describe(got), report.Warnings)
			}
			if load(t, path).C != nil {
				t.Errorf("%v in %s: C was read unasked", variant, name)
			}
		}
	}
}

func TestSampleOption(t *testing.T) {
	want, err := lqr.Sample(load(t, "multiagent"), 0.05)
	testenv.Must(t, err)
	got, _, err := Read("multiagent", Options{Sample: 0.05})
	if testenv.Must(t, err); !reflect.DeepEqual(entries(got), entries(want)) {
		t.Errorf("got %s", describe(got))
	}
	_, _, err = Read(file(t, `{"A": 1, "B": 1, "dt": 1}`), Options{Sample: 0.05})
	testenv.WantError(t, err, "cannot sample", "already in discrete time")
}

func TestSharedDiscretePlantsRaiseNoAlarm(t *testing.T) {
	for _, path := range append(testenv.Shared(t, "darex/*.json"), testenv.Shared(t, "reports/*_discrete.json")...) {
		_, report, err := Read(path, Options{})
		wantOutcome(t, path, outcome(report, err), "with dt=dt")
	}
	for _, path := range testenv.Shared(t, "compleib/*.json") {
		_, report, err := Read(path, Options{OutputFeedback: true})
		wantOutcome(t, path, outcome(report, err), "read")
	}
}

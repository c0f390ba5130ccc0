package main

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/solvers"
)

// answer is what these tests read of a design.
type answer struct {
	K         jsonmat.Matrix
	Stable    bool
	Status    solvers.Status
	Dt        float64
	Loss      float64 `json:"loss_percent"`
	Radius    float64 `json:"spectral_radius"`
	Links     int
	Nonzeros  int
	Damping   float64 `json:"min_damping"`
	WorstLoss float64 `json:"worst_loss_percent"`
	Warnings  []string
}

func solved(t *testing.T, plant, flags string) (d answer) {
	t.Helper()
	testenv.Must(t, json.Unmarshal([]byte(succeed(t, append([]string{"solve", plant, "--json"}, strings.Fields(flags)...)...)), &d))
	return d
}

func TestReportedPlantsAndDAREX(t *testing.T) {
	refusals := map[string]string{
		"cross_weight_indefinite.json": "[Q N; N' R] is indefinite", "discrete_singular_r.json": "R is singular",
		"darex_1_2.json": "Q is indefinite", "darex_1_4.json": "Q is indefinite",
	}
	for _, path := range append(testenv.Shared(t, "reports/*.json"), testenv.Shared(t, "darex/*.json")...) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			if cause, refused := refusals[filepath.Base(path)]; refused {
				if status, _, stderr := call(t.Context(), "solve", path); status != exitFailed || !strings.Contains(stderr, cause) {
					t.Errorf("status %d: %s", status, stderr)
				}
				return
			}
			var want struct {
				K  jsonmat.Matrix `json:"K_ref"`
				Dt float64
			}
			text, err := os.ReadFile(path)
			testenv.Must(t, err)
			testenv.Must(t, json.Unmarshal(text, &want))
			got := solved(t, path, "--method lqr")
			tolerance := 5e-8 // which MATLAB reaches on the sampled robot
			if filepath.Base(path) == "robot20.json" {
				tolerance = 1e-6 // six digits, on a stiff plant
			}
			var difference mat.Dense
			difference.Sub(got.K.Dense, want.K.Dense)
			if miss := mat.Norm(&difference, 2); !got.Stable || got.Dt != want.Dt || !(miss <= tolerance*mat.Norm(want.K.Dense, 2)+1e-15) {
				t.Errorf("stable %v, dt %g, and %g from a gain of norm %g", got.Stable, got.Dt, miss, mat.Norm(want.K.Dense, 2))
			}
			if filepath.Base(path) == "robot20_discrete.json" && math.Abs(got.Radius-0.999927) > 5e-7 {
				t.Errorf("the spectral radius is %v", got.Radius)
			}
		})
	}
}

func TestSearchesOnRealPlants(t *testing.T) {
	const slack = 1.5 // on the best loss known, for a tenth of the usual effort
	for plant, c := range map[string]struct {
		budget string
		loss   float64
	}{"robot20": {"40", 0.0102}, "robot24": {"48", 0.57}} {
		if d := solved(t, testenv.Shared(t, "reports/"+plant+".json")[0], "--effort 0.1 --budget "+c.budget); !(d.Loss <= slack*c.loss) {
			t.Errorf("%s loses %g%%", plant, d.Loss)
		}
	}
	d := solved(t, testenv.Shared(t, "plants/pst_4gen.json")[0], "--blocks 9x9 --ball block-l0 --free-diagonal --max-loss 3 --effort 0.1")
	if d.Links > 1 || !(d.Loss <= 3) {
		t.Errorf("pst_4gen has %d links, and loses %g%%", d.Links, d.Loss)
	}
	status, _, stderr := call(t.Context(), "solve", testenv.Shared(t, "compleib/nn3.json")[0], "--output-feedback")
	if status != exitFailed || !strings.Contains(stderr, "found no stable gain") || !strings.Contains(stderr, "no proof") {
		t.Errorf("nn3: status %d: %s", status, stderr)
	}
}

func TestAirTaxiKeepsItsDamping(t *testing.T) {
	hover := solved(t, testenv.Shared(t, "families/air_taxi_hover.json")[0], "--max-loss 2 --effort 0.1")
	if warnings := strings.Join(hover.Warnings, "\n"); !strings.Contains(warnings, "--min-damping") || !strings.Contains(warnings, "--min-margin") {
		t.Errorf("in hover alone: %+v", hover)
	}
	all := solved(t, testenv.Shared(t, "families/air_taxi.jsonl")[0], "--common --worst-case --max-loss 2 --min-damping 0.4 --effort 0.1")
	if all.Nonzeros > 6 || !(all.Damping >= 0.4) || !(all.WorstLoss <= 2) || all.Warnings != nil {
		t.Errorf("over all flight conditions: %+v", all)
	}
}

// Each file must give the gain of the plant that it means, written out plainly.
func TestPeriodsCrossWeightsAndDescriptorsAreSolved(t *testing.T) {
	const sampled = `{"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "dt": 0.1}`
	for _, c := range [][3]string{
		{"sample_time.json", "", sampled},
		{"sample_time_nested.json", "", sampled},
		{"descriptor_diagonal.json", "", `{"A": [[0, 1], [-0.5, 0.25]], "B": [[0], [-0.25]]}`},
		{"cross_weight_named_S.json", "--var N=S", `{"A": [[0, 1], [2, -1]], "B": [[0], [1]], "Q": [4, 2], "N": [[0.5], [1]]}`},
	} {
		plain := filepath.Join(t.TempDir(), "plain.json")
		testenv.Must(t, os.WriteFile(plain, []byte(c[2]), 0o600))
		got, want := solved(t, filepath.Join("../../plants/testdata", c[0]), "--method lqr "+c[1]), solved(t, plain, "--method lqr")
		if got.Dt != want.Dt || !mat.EqualApprox(got.K.Dense, want.K.Dense, 1e-10) {
			t.Errorf("%s: got %v, want %v", c[0], got.K.Dense, want.K.Dense)
		}
	}
}

func TestInterruptedSearchKeepsToTheLoss(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	// A search of hours, which is cancelled once it shows the size that it has reached.
	var stdout strings.Builder
	stderr := &cancelOnText{text: "size", cancel: cancel}
	status := run(&app{ctx: ctx, args: strings.Fields("solve springs:20 --max-loss 2 --effort 1e4 --json"), stdout: &stdout, stderr: stderr, progressEvery: time.Millisecond})
	var d answer
	testenv.Must(t, json.Unmarshal([]byte(stdout.String()), &d))
	if status != exitStopped || d.Status != solvers.Interrupted || !d.Stable || !(d.Loss <= 2) {
		t.Errorf("status %d: %+v", status, d)
	}
}

type cancelOnText struct {
	text   string
	cancel func()
}

func (w *cancelOnText) Write(line []byte) (int, error) {
	if strings.Contains(string(line), w.text) {
		w.cancel()
	}
	return len(line), nil
}

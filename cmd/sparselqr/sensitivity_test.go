package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/format/jsonmat"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	tp "github.com/sparselqr/sparselqr/internal/test/testplant"
)

type matrices map[string]jsonmat.Matrix

// sensitive is what these tests read of a design, or of one of its plants.
type sensitive struct {
	Cost                float64
	PolishedCost        float64 `json:"polished_cost"`
	Sensitivity         matrices
	PolishedSensitivity matrices `json:"polished_sensitivity"`
	Plants              []sensitive
}

// runOn writes the plants to a file, and returns the first answer of a command on it.
func runOn(t *testing.T, command string, list ...matrices) (d sensitive) {
	t.Helper()
	var text []byte
	for _, plant := range list {
		line, err := json.Marshal(plant)
		testenv.Must(t, err)
		text = fmt.Appendf(text, "%s\n", line)
	}
	testenv.Must(t, os.WriteFile("plant.json", text, 0o600))
	output := succeed(t, append(strings.Fields(command), "plant.json", "--json")...)
	testenv.Must(t, json.NewDecoder(strings.NewReader(output)).Decode(&d))
	return d
}

// checkSlopes compares the sensitivities of a design with finite differences of the costs that check prints.
func checkSlopes(t *testing.T, plant matrices, d sensitive, check func(matrices) sensitive) {
	t.Helper()
	rng := tp.Source(1)
	for _, name := range slices.Sorted(maps.Keys(plant)) {
		rows, cols := plant[name].Dense.Dims()
		v := tp.Matrix(rng, rows, cols)
		if name == "Q" || name == "R" || name == "Sx" {
			v = tp.Along(v, 1, mat.DenseCopyOf(v.T()))
		}
		at := func(h float64) sensitive {
			moved := maps.Clone(plant)
			moved[name] = jsonmat.Of(tp.Along(plant[name].Dense, h, v))
			return check(moved)
		}
		const h = 1e-6
		up, down := at(h), at(-h)
		tp.Near(t, "K's slope in "+name, tp.Inner(d.Sensitivity[name].Dense, v), (up.Cost-down.Cost)/(2*h), 1e-5)
		tp.Near(t, "polished_K's slope in "+name, tp.Inner(d.PolishedSensitivity[name].Dense, v), (up.PolishedCost-down.PolishedCost)/(2*h), 1e-5)
	}
}

func randomMatrices(seed int, v tp.Variant) matrices {
	p := v.Random(tp.Source(seed), 3, 2)
	plant := matrices{}
	for name, m := range map[string]*mat.Dense{"A": p.A, "B": p.B, "Q": p.Q, "R": p.R, "Sx": p.Sx, "N": p.N, "E": p.E, "C": p.C} {
		if m != nil {
			plant[name] = jsonmat.Of(m)
		}
	}
	return plant
}

func TestSensitivityIsToTheUsersOwnMatrices(t *testing.T) {
	t.Chdir(t.TempDir())
	full := randomMatrices(1, tp.Variant{Cross: true, Outputs: true, Descriptor: true})
	delete(full, "Sx")
	full["B1"] = jsonmat.Of(tp.Matrix(tp.Source(2), 3, 4))
	for flags, plant := range map[string]matrices{"": randomMatrices(1, tp.Variant{}), " --output-feedback --sample 0.2": full} {
		d := runOn(t, "solve --gamma 0.3 --polish --sensitivity --out gain.json"+flags, plant)
		checkSlopes(t, plant, d, func(moved matrices) sensitive { return runOn(t, "check --gain gain.json"+flags, moved) })
		checked := runOn(t, "check --gain gain.json --sensitivity"+flags, plant)
		tp.Same(t, "check's", checked.PolishedSensitivity["A"].Dense, d.PolishedSensitivity["A"].Dense, 1e-10)
		if _, hasN := d.Sensitivity["N"]; hasN != (plant["N"].Dense != nil) {
			t.Errorf("with%s the sensitivity has %v", flags, slices.Collect(maps.Keys(d.Sensitivity)))
		}
	}
}

func TestSensitivityOfEachPlantOfAList(t *testing.T) {
	t.Chdir(t.TempDir())
	first := randomMatrices(1, tp.Variant{})
	second := maps.Clone(first)
	second["A"] = jsonmat.Of(tp.Along(first["A"].Dense, 0.1, tp.Identity(3)))
	for _, sharing := range []string{" --common", " --schedule"} {
		flags := sharing + " --sample 0.1"
		d := runOn(t, "solve --gamma 0.3 --polish --sensitivity --out gain.json"+flags, first, second)
		checkSlopes(t, second, d.Plants[1], func(moved matrices) sensitive {
			return runOn(t, "check --gain gain.json"+flags, first, moved).Plants[1]
		})
	}
}

func TestSensitivityNamesTheEntriesThatMatterMost(t *testing.T) {
	t.Chdir(t.TempDir())
	// With K = 0, J = Σ Qᵢᵢ/(2|Aᵢᵢ|) = 1 + 3, though the first entry has the larger gradient.
	plant := `{"A": [[-0.01, 0], [0, -5]], "B": [[1], [1]], "Q": [0.02, 30], "state_names": ["slow", "fast"], "K": [[0, 0]]}`
	testenv.Must(t, os.WriteFile("plant.json", []byte(plant), 0o600))
	printed := succeed(t, "check", "plant.json", "--gain", "plant.json", "--sensitivity", "--report", "page.html")
	page := regexp.MustCompile(`<[^>]*>`).ReplaceAllString(readText(t, "page.html"), " ")
	want := regexp.MustCompile(`A\(2,2\)\s+fast\s+fast\s+-5\s+0.6\s+-0.75\s+A\(1,1\)\s+slow\s+slow\s+-0.01\s+100\s+-0.25\s`)
	if !want.MatchString(printed) || !want.MatchString(page) || strings.Contains(printed, "B(") {
		t.Errorf("no match for %v on the page, or in\n%s", want, printed)
	}
}

func TestSensitivityIsRefusedOrLeftOutWhereItWouldBeWrong(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.Must(t, os.WriteFile("plant.json", []byte(`{"A": [[1]], "B": [[1]], "C": [[1]], "K": [[0]]}`), 0o600))
	for _, command := range []string{"solve --integrate 1", "solve --sample 0.1 --delay 0.1", "check --gain plant.json --sample 0.1 --var InputDelay=0.1"} {
		status, _, stderr := call(t.Context(), append(strings.Fields(command), "plant.json", "--sensitivity")...)
		if status != exitFailed || !strings.Contains(stderr, "--sensitivity is not computed with delays or integrals") {
			t.Errorf("%s: status %d, %s", command, status, stderr)
		}
	}
	status, stdout, _ := call(t.Context(), "check", "plant.json", "--gain", "plant.json", "--sensitivity", "--json", "--report", "page.html")
	if status != exitFailed || !strings.Contains(stdout, `"stable":false`) || strings.Contains(stdout, "sensitivity") {
		t.Errorf("an unstable gain got status %d, and %s", status, stdout)
	}
}

package main

import (
	"encoding/json"
	"html"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// markupNames are names that would be markup if a page did not escape them.
var markupNames = []string{"<script>", "Zürich", `"><img src=x>`, "</svg><b>&amp;"}

// reportWithMarkup writes a report on a plant with those names, and returns its path.
func reportWithMarkup(t *testing.T) string {
	t.Helper()
	names := markupNames
	plant, err := json.Marshal(map[string]any{
		"A": [][]float64{{0, 1, 0, 0}, {-2, 0, 1, 0}, {0, 0, 0, 1}, {1, 0, -2, 0}}, "B": [][]float64{{0, 0}, {1, 0}, {0, 0}, {0, 1}},
		"blocks": "1x2", "state_names": names, "input_names": names[:2], "agent_names": names[2:],
	})
	testenv.Must(t, err)
	dir := testenv.WriteFiles(t, "a&lt;.json", string(plant))
	path := filepath.Join(dir, "page #1.html")
	succeed(t, "path", filepath.Join(dir, "a&lt;.json"), "--max-loss", "0.01", "--report", path)
	return path
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	return string(text)
}

func TestReportEscapesNames(t *testing.T) {
	page := readText(t, reportWithMarkup(t))
	if found := regexp.MustCompile(`<(script|img|b)\b|a&lt;\.json`).FindString(page); found != "" {
		t.Errorf("the page has %s", found)
	}
	for _, element := range []string{"text", "th", "td"} { // in figures and in tables
		if !regexp.MustCompile(`<` + element + `\b[^>]*>[^<]*&lt;img src=x&gt;`).MatchString(page) {
			t.Errorf("no %s holds the escaped name", element)
		}
	}
}

func TestInputEffortHasTheUnitOfTheCost(t *testing.T) {
	// With Q = 0 and R = 1, the cost is the input effort.
	t.Chdir(testenv.WriteFiles(t, "plant.json", `{"A": 0.5, "B": 1, "Q": 0}`, "k.csv", "1"))
	for _, command := range []string{
		"check --gain k.csv", "check --gain k.csv --var dt=0.1", "check --gain k.csv --sample 0.1",
		"solve --sample 0.1", "path --gammas 1:1:1 --sample 0.1", "infer general --sample 0.1",
	} {
		succeed(t, strings.Fields(strings.Replace(command, " --", " plant.json --report page.html --", 1))...)
		figure := func(name string) float64 {
			x, err := strconv.ParseFloat(regexp.MustCompile(name + `</th><td>([^<]*)`).FindStringSubmatch(readText(t, "page.html"))[1], 64)
			testenv.Must(t, err)
			return x
		}
		if cost, effort := figure("cost J"), figure("input effort"); math.Abs(effort/cost-1) > 1e-3 {
			t.Errorf("%s: the cost is %g, and the effort %g", command, cost, effort)
		}
	}
}

func TestReportOpensInChromium(t *testing.T) {
	names, path := markupNames, reportWithMarkup(t)
	document, console := testenv.Chromium(t, path)
	if console != "" {
		t.Errorf("the page complains: %s", console)
	}
	// The browser writes an element as a tag, and text with its < escaped.
	if found := regexp.MustCompile(`<(script|img|b|link|iframe)\b|https?:`).FindString(document); found != "" {
		t.Errorf("the page has %s", found)
	}
	texts := map[string]bool{}
	for _, element := range regexp.MustCompile(`<(text|th)\b[^>]*>([^<]*)<`).FindAllStringSubmatch(document, -1) {
		texts[element[1]+" "+html.UnescapeString(element[2])] = true
	}
	for _, want := range []string{
		"text " + names[0], "text " + names[1], "text " + names[2], "text " + names[3], "th " + names[2],
		"text |entry|", "text The price of sparsity", "text both ways", "th open loop", "th LQR", "text input effort, |u|",
	} {
		if !texts[want] {
			t.Errorf("the page lacks the %s", want)
		}
	}
	for _, want := range []string{"This gain is stable", "2 of 2 links", "sparselqr path '", "a&amp;lt;.json' --max-loss 0.01"} {
		if !strings.Contains(document, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
}

func TestDampingAgreesWithSciPy(t *testing.T) {
	dir := t.TempDir()
	plant := filepath.Join(dir, "plant.json")
	succeed(t, "plants", "swing:3", "--out", plant)
	var designs string
	for _, args := range [][]string{
		{"solve", plant, "--polish"},
		{"solve", plant, "--sample", "0.2", "--max-loss", "5", "--effort", "0.1"},
		{"solve", plant, "--output-feedback", "--var", "C=[[1,0,0,0,0,0],[0,1,0,0,0,0],[0,0,0,1,0,0],[0,0,0,0,0,1]]", "--gamma", "0.1"},
		{"infer", "general", plant, "--gamma", "1"},
	} {
		designs += succeed(t, append(args, "--json")...)
	}
	succeed(t, "plants", plant, "--sample", "0.2", "--out", filepath.Join(dir, "sampled.json"))
	testenv.Must(t, os.WriteFile(filepath.Join(dir, "designs.jsonl"), []byte(designs), 0o666))
	testenv.Python(t, dir, `
import json, numpy as np, scipy.linalg as la
for d in map(json.loads, open("designs.jsonl")):
    dt = d.get("dt")
    p = json.load(open("sampled.json" if dt else "plant.json"))
    A, B, Q, R = (np.array(p[name]) for name in "ABQR")
    C = np.eye(6)[[0, 1, 3, 5]] if d.get("output_feedback") else np.eye(6)
    X = la.solve_discrete_are(A, B, Q, R, s=np.array(p["N"])) if dt else la.solve_continuous_are(A, B, Q, R)
    lqr = la.solve(R + B.T @ X @ B, B.T @ X @ A + np.array(p["N"]).T) if dt else la.solve(R, B.T @ X)
    gains = {"min_damping": d["K"] @ C, "lqr_min_damping": lqr}
    if "polished_K" in d:
        gains["polished_min_damping"] = d["polished_K"] @ C
    for field, F in gains.items():
        s = np.log(la.eigvals(A - B @ F)) if dt else la.eigvals(A - B @ F)
        assert abs((-s.real / abs(s)).min() - d[field]) < 1e-9, field
    owner = np.nonzero(C)[1] // 2
    assert d["connections"] == [{"from": f"G{j + 1}", "to": f"G{i + 1}"} for i in range(3) for j in range(3) if i != j and np.array(d["K"])[i, owner == j].any()]`)
}

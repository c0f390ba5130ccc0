package report

import (
	"errors"
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/dynamics"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

func checkedOn(t *testing.T, p *lqr.Problem, k *mat.Dense) *Design {
	t.Helper()
	system, err := lqr.NewSystem(t.Context(), p)
	testenv.Must(t, err)
	term, err := solvers.TermFor(p, sparsity.Goal{})
	testenv.Must(t, err)
	var loop lqr.Loop
	if err := loop.Close(system, k); !errors.Is(err, lqr.ErrUnstable) {
		testenv.Must(t, err)
	}
	d := DescribeChecked(&solvers.Result{Design: solvers.Assess(system, &loop, k, term)}, term, true, nil)
	d.SetPlant(p, nil, system)
	return d
}

// lags is a list of the plants ẋ = diag(a, −1)x + u under the gain diag(3, 1).
func lags(t *testing.T, poles ...float64) *Design {
	t.Helper()
	list := new(Family)
	for i, a := range poles {
		p, at := &lqr.Problem{A: mat.NewDense(2, 2, []float64{a, 0, 0, -1}), B: mat.NewDense(2, 2, []float64{1, 0, 0, 1})}, Place{Line: i + 1}
		list.Plants, list.Reports = append(list.Plants, solvers.Plant{Problem: p, Name: at.String()}), append(list.Reports, plants.Report{ID: at.Key()})
	}
	term, err := solvers.TermFor(list.Plants[0].Problem, sparsity.Goal{})
	testenv.Must(t, err)
	checked, err := list.Check(t.Context(), []*mat.Dense{mat.NewDense(2, 2, []float64{3, 0, 0, 1})}, term.Goal())
	testenv.Must(t, err)
	d := DescribeChecked(checked, term, true, nil)
	d.SetFamily(list, &list.Reports[0])
	return d
}

// lagsLoss is the loss on one of those plants under the gain diag(k1, k2), in closed form.
func lagsLoss(a, k1, k2 float64) string {
	cost := func(a, k float64) float64 { return (1 + k*k) / (2 * (k - a)) }
	return percent(Number(100*((cost(a, k1)+cost(-1, k2))/(a+math.Hypot(a, 1)-1+math.Sqrt2)-1)), designDigits) + "%"
}

// pageWords returns a page's words, with | between cells, and its size.
func pageWords(t *testing.T, write func(string, Origin) error) (words string, size int) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "page.html")
	testenv.Must(t, write(path, Origin{}))
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	words = strings.NewReplacer("</td>", "|", "</th>", "|").Replace(string(text))
	return html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(words, "")), len(text)
}

func wantWords(t *testing.T, words string, want ...string) {
	t.Helper()
	for _, phrase := range want {
		if !strings.Contains(words, phrase) {
			t.Errorf("the page lacks %q", phrase)
		}
	}
}

func TestListPageHasEachMeasure(t *testing.T) {
	words, _ := pageWords(t, lags(t, 1, -2, 2).Report)
	wantWords(t, words,
		"stable on all 3 plants", "The worst is line 2, which has the largest loss", "cost above LQR|"+lagsLoss(-2, 3, 1)+"|line 2|",
		"x1|u1|unstable on 2 of 3 plants|", "x2|u2|"+lagsLoss(-2, 3, 0)+"|line 2|",
		// At a = 2 the loop is 3/(s − 2), so |S − 1/2| peaks at 2.5, and the gain crosses 1 at √5.
		"disk margin|0.4|line 3|", fmt.Sprintf("u1|× 0.667|no limit|48.2°|%.3g|", math.Atan(math.Sqrt(5)/2)/math.Sqrt(5)))
}

func TestListPageIsNotGoodUnlessAllIsStable(t *testing.T) {
	words, _ := pageWords(t, lags(t, 1, 4, 5, 2).Report)
	wantWords(t, words, "Do not use this gain: it is not stable on 2 of the 4 plants. The worst is line 3, with the abscissa 2.", "line 2|not stable|")
}

func TestPageOfALongListIsSmall(t *testing.T) {
	poles := make([]float64, 1000)
	for i := range poles {
		poles[i] = 2 * math.Sin(float64(i))
	}
	words, size := pageWords(t, lags(t, poles...).Report)
	if wantWords(t, words, "The worst 12 of the 1000 plants"); size > 500e3 {
		t.Errorf("the page has %d bytes", size)
	}
}

func TestCutsSayWhatTheyLeaveOut(t *testing.T) {
	s, err := lags(t, 1, -2, 2).survey(NoMargins)
	testenv.Must(t, err)
	for loops, want := range map[float64]string{
		6: "", 4: "only the 2 of 3 plants with the largest losses", 1: "only the 1 of 2 that carry the strongest signals", 0.5: "the loop is too large",
	} {
		got := s.cutSection(loops * work(2))[0]
		if !strings.Contains(got.Text+got.Note, want) || want == "" && got.Note != "" {
			t.Errorf("with the work of %g loops, it says: %s %s", loops, got.Text, got.Note)
		}
	}
}

func TestCutsALinkAsAWhole(t *testing.T) {
	p := &lqr.Problem{
		A: mat.NewDense(3, 3, []float64{-1, 1, 2, 0, -1, 1, 0, 0, -1}), B: mat.NewDense(3, 2, []float64{1, 0, 0, 0, 0, 1}),
		InputBlocks: []int{1, 1}, StateBlocks: []int{1, 2},
	}
	s, err := checkedOn(t, p, mat.NewDense(2, 3, []float64{0.4, 0.2, 0.3, 0, 0.1, 1})).survey(NoMargins)
	testenv.Must(t, err)
	without := checkedOn(t, p, mat.NewDense(2, 3, []float64{0.4, 0, 0, 0, 0.1, 1}))
	want := []string{"agent 2", "agent 1", percent(without.Loss, designDigits) + "%"}
	if rows := s.cutSection(cutWork)[0].Tables[0].Rows; len(rows) != 1 || !slices.Equal(rows[0], want) {
		t.Errorf("the rows are %q, want only %q", rows, want)
	}
}

func TestPageShowsSteps(t *testing.T) {
	// With ẋ = u and ż = x − r, the gain [1 1] gives y/r = 1/(s² + s + 1), and LQR's 1/(s² + √3s + 1).
	p := &lqr.Problem{A: mat.NewDense(2, 2, []float64{0, 0, 1, 0}), B: mat.NewDense(2, 1, []float64{1, 0})}
	held := &Integrals{dynamics.Integrals{Setpoint: mat.NewDense(2, 1, []float64{0, -1}), Outputs: mat.NewDense(1, 2, []float64{1, 0})}, []string{"level"}, nil}
	d := checkedOn(t, p, mat.NewDense(1, 2, []float64{1, 1}))
	d.integrals = held
	words, _ := pageWords(t, d.Report)
	wantWords(t, words, "level|this gain|16.3%|8.08|0.546|", "|LQR|0.433%|", "any|this gain|0.546|", "setpoint step: level")

	d = checkedOn(t, p, mat.NewDense(1, 2, []float64{1, -1}))
	d.integrals = held
	words, _ = pageWords(t, d.Report)
	wantWords(t, words, "There are no step responses, since the loop is not stable.")
}

package plots

import (
	"bytes"
	"encoding/xml"
	"image/color"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/domain"
	"github.com/sparselqr/sparselqr/internal/test/testenv"
)

// render returns the file that a plot writes.
func render(t *testing.T, name string, write func(path string) error) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	testenv.Must(t, write(path))
	data, err := os.ReadFile(path)
	testenv.Must(t, err)
	return data
}

// everyPlot draws the same values in each kind of plot, by a text it must show.
func everyPlot(values []float64) map[string]func(path string) error {
	var points []Point
	var poles []complex128
	for i, x := range values {
		points, poles = append(points, Point{float64(i), x, x / 2}), append(poles, complex(x, x))
	}
	series := []Series{{Name: "a", Y: values}, {Name: "b", X: values, Y: []float64{1, 2}}, {Name: "c", Y: values, Level: true}, {}}
	k := mat.NewDense(1, len(values)+1, append([]float64{0}, values...))
	spectrum := Spectrum{poles, poles}
	return map[string]func(string) error{
		"Closed-loop poles": func(path string) error {
			return Design(path, Gain{K: k, RowBlocks: []int{1}, ColumnBlocks: []int{1, 99}}, Poles{Gain: spectrum, LQR: spectrum})
		},
		"output": func(path string) error {
			return Design(path, Gain{K: k, RowBlocks: []int{0, 1}, Column: "output"}, Poles{Kind: domain.Kind{Dt: 1}, Gain: spectrum, Open: spectrum})
		},
		"links":           func(path string) error { return Tradeoff("links", points, 0, 2).Save(path) },
		"input effort":    Responses([][]Signal{{{Title: "input effort", Gain: values}}}, Clock{Times: values, Early: 1e-3}).Save,
		"Learned weights": func(path string) error { return Training(path, series, series) },
		"Lyapunov solves": func(path string) error { return Comparison(path, series, series) },
	}
}

func TestAwkwardValues(t *testing.T) {
	for _, values := range [][]float64{
		nil, {0}, {3}, {-2, -2}, {math.NaN(), math.Inf(1)}, {1, 1 + 1e-15}, {0, 5e-324}, {1e-140, 1e140}, {-1e308, 1e308}, {1e-3, 0, math.NaN(), 50},
	} {
		for text, write := range everyPlot(values) {
			svg := render(t, "p.svg", write)
			if err := xml.Unmarshal(svg, new(struct{})); err != nil || !bytes.Contains(svg, []byte(text)) ||
				bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
				t.Errorf("the plot with %q of %v is malformed (%v)", text, values, err)
			}
		}
	}
}

func TestPatternIsDrawnAsWritten(t *testing.T) {
	k := mat.NewDense(2, 2, []float64{0, 1, 1e-6, 0})
	img, err := png.Decode(bytes.NewReader(render(t, "p.PNG", func(path string) error { return Design(path, Gain{K: k}, Poles{}) })))
	testenv.Must(t, err)
	size := img.Bounds().Size()
	for cell, want := range []color.Color{color.White, shades[0], shades[len(shades)-1], color.White} {
		got := img.At(size.X*(18+13*(cell%2))/100, size.Y*(3+3*(cell/2))/10)
		if color.RGBAModel.Convert(got) != color.RGBAModel.Convert(want) {
			t.Errorf("entry %d has the colour %v, want %v", cell, got, want)
		}
	}
}

func TestLegendNamesWhatIsDrawn(t *testing.T) {
	points := []Point{{10, 5, math.NaN()}, {20, 1, math.NaN()}}
	for chosen, want := range map[int]bool{-1: false, 1: true, 2: false} {
		svg := string(render(t, "p.svg", func(path string) error { return Tradeoff("nonzeros", points, chosen, math.NaN()).Save(path) }))
		if strings.Contains(svg, "chosen") != want || strings.Contains(svg, "polished") || !strings.Contains(svg, "as solved") {
			t.Errorf("wrong legend with point %d chosen", chosen)
		}
	}
}

func TestLossAxisSpansDecadesDespiteAZero(t *testing.T) {
	points := []Point{{3, 4000, 4000}, {5, 1, 1}, {9, 0, 0}}
	svg := string(render(t, "p.svg", func(path string) error { return Tradeoff("sensors", points, 1, 2).Save(path) }))
	for _, want := range []string{">0.001<", ">0.1<", ">1000<", "limit, 2%", "chosen, 5", "best found"} {
		if !strings.Contains(svg, want) {
			t.Errorf("the plot lacks %s", want)
		}
	}
}

func TestTicks(t *testing.T) {
	for want, ticks := range map[string][]plot.Tick{
		"0 0.1 0.2 0.3 0.4": linearTicks(0)(-0.01, 0.45),
		"1 2":               linearTicks(1)(0.5, 2.5),
		"0.5 1 2 5":         logTicks(0.3, 7),
		"1e-5 1e-4 1e-3":    logTicks(2e-6, 4e-3),
	} {
		var labels []string
		for _, tick := range slices.DeleteFunc(ticks, plot.Tick.IsMinor) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestBadPaths(t *testing.T) {
	dir := t.TempDir()
	testenv.Must(t, Check(filepath.Join(dir, "p.svg")))
	testenv.WantError(t, Check(filepath.Join(dir, "no", "p.png")), "does not exist")
	testenv.WantError(t, Check(filepath.Join(dir, "p.eps")), ".png or .svg")
	testenv.WantError(t, Comparison(filepath.Join(dir, "p"), nil, nil), ".png or .svg")
}

func TestNamesStayText(t *testing.T) {
	gain := Gain{K: mat.NewDense(2, 2, []float64{1, 0, 0, 1}), Rows: []string{`<b>&$\alpha$`, "東京"}, Columns: []string{"Zürich (Δω)", `a\b`}}
	write := func(path string) error { return Design(path, gain, Poles{}) }
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	testenv.Must(t, xml.Unmarshal(render(t, "p.svg", write), &svg))
	for _, name := range slices.Concat(gain.Rows, gain.Columns) {
		if !slices.Contains(svg.Texts, name) {
			t.Errorf("the SVG lacks the text %s among %q", name, svg.Texts)
		}
	}

	// The PDF's font cannot spell the second row's name, which becomes its number.
	pdf := render(t, "p.pdf", write)
	text := testenv.PDFText(t, pdf)
	for _, name := range append([]string{gain.Rows[0], "#2"}, gain.Columns...) {
		if !strings.Contains(text, name) {
			t.Errorf("the PDF lacks %s in %q", name, text)
		}
	}
	if !bytes.Equal(pdf, render(t, "p.pdf", write)) {
		t.Error("two PDFs of one design differ")
	}
}

func TestSlowPolesAreLegibleBesideFastOnes(t *testing.T) {
	decay, frequency := slowest([]complex128{-0.1, -0.2 + 2i, -900 + 900i, -5 + 1e-4i})
	axis := plot.Axis{Min: -900, Max: 0}
	spread(&axis, decay)
	if gap := axis.Norm(-0.1) - axis.Norm(-0.2); gap < 0.03 || frequency != 2 {
		t.Errorf("the slow poles are %g of the axis apart, and the least frequency is %g", gap, frequency)
	}
}

func TestLargeFiguresStaySmall(t *testing.T) {
	const size = 500
	k, agents, arrows := mat.NewDense(size, size, nil), make([]string, size), []Arrow(nil)
	for cell, x := range rand.New(rand.NewPCG(1, 1)).Perm(size * size) {
		k.Set(cell/size, cell%size, math.Pow10(x%5))
		if x%2 == 0 {
			arrows = append(arrows, Arrow{cell / size, cell % size})
		}
	}
	if bytes := len(Pattern(Gain{K: k}).Inline()) + len(Connections(agents, arrows).Inline()); bytes > 1<<20 {
		t.Errorf("a dense, random pattern and its connections take %d bytes", bytes)
	}
}

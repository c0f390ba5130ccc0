package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

//go:embed page.html
var pageText string

var pageTemplate = sync.OnceValue(func() *template.Template { return template.Must(template.New("page").Parse(pageText)) })

// Origin says what made a page or a header.
type Origin struct{ Command, Version string }

// page is a report. The template escapes all its strings.
type page struct {
	Origin
	Verdict  string
	Tone     string // "good", "doubtful" or "bad"
	Warnings []string
	Sections []section
	Plant    string
}

// section has its parts in this order, and may lack any.
type section struct {
	Title, Text string
	Figure      template.HTML
	Tables      []grid
	Note        string
}

// grid is a table whose first column names the rows.
type grid struct {
	Caption  string
	Headings []string
	Rows     [][]string
	marked   int // a row, from 1
}

// Marks reports whether row i stands out.
func (g grid) Marks(i int) bool { return g.marked == i+1 }

func inline(f plots.Figure) template.HTML { return template.HTML(f.Inline()) }

// CheckPage reports, before long work, whether a report can be written to path without
// destroying one of the inputs.
func CheckPage(path string, inputs ...string) error {
	if !HasExtension(path, ".html") && !HasExtension(path, ".htm") {
		return fmt.Errorf("cannot write %s: a report is a web page; end the name in .html", path)
	}
	return atomicfile.CheckWritable(path, inputs...)
}

func (p *page) save(path string) error {
	for i, warning := range p.Warnings {
		p.Warnings[i] = WithFlags(warning)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return pageTemplate().Execute(w, p) })
}

// Report writes one page of HTML on the design's best gain, which needs no network or script.
func (d *Design) Report(path string, origin Origin) error {
	p := &page{Origin: origin, Warnings: slices.Clone(d.Warnings)}
	if d.Plant != nil {
		p.Plant = d.Plant.String()
	}
	if err := p.explain(path, d.survey); err != nil {
		return err
	}
	p.Sections = append(p.Sections, d.sensitivitySections()...)
	return p.save(path)
}

// explain gives the page that is to be written to path its verdict and its sections.
func (p *page) explain(path string, of func(Detail) (*survey, error)) error {
	s, err := of(CheapInputMargins)
	if err == nil {
		err = s.explain(p)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// exampleLoss, in percent, picks the point that a page shows if none was chosen.
const exampleLoss = 2

// Report writes a page on the frontier, and on the chosen point or else an example.
func (c *Path) Report(path string, origin Origin) error {
	shown, which := c.chosen, fmt.Sprintf("the sparsest point within %g%% of LQR's cost", c.maxLoss)
	if shown < 0 && math.IsNaN(c.maxLoss) {
		shown, which = sparsest(c.Points, exampleLoss), fmt.Sprintf("an example, the sparsest point within %d%% of LQR's cost; --max-loss chooses another", exampleLoss)
	}
	if shown < 0 {
		cheapest := slices.MinFunc(c.Points, func(a, b *Design) int { return cmp.Compare(a.PolishedCost, b.PolishedCost) })
		shown, which = slices.Index(c.Points, cheapest), "the cheapest point"
	}
	d := c.Points[shown]
	p := &page{Origin: origin, Warnings: slices.Concat(c.Warnings, d.Warnings), Plant: fmt.Sprint(c.Plant)}
	if err := p.explain(path, d.survey); err != nil {
		return err
	}
	if c.chosen < 0 && !math.IsNaN(c.maxLoss) {
		p.Verdict, p.Tone = fmt.Sprintf("No point is within %g%% of LQR's cost, so the cheapest is shown. %s", c.maxLoss, p.Verdict), "bad"
	}
	p.Sections = slices.Insert(p.Sections, 1, section{
		Title: "The frontier", Text: fmt.Sprintf("Each of the %d points is a design. The rest of this page is about %s.", len(c.Points), which),
		Figure: inline(c.tradeoff()), Tables: []grid{c.grid(shown)},
	})
	return p.save(path)
}

// measures returns the cost, the loss and the least damping of the best gain.
func (d *Design) measures() (cost, loss, damping Number) {
	if d.polished != nil {
		return d.PolishedCost, d.PolishedLoss, *d.PolishedDamping
	}
	return d.Cost, d.Loss, *d.Damping
}

// verdict returns the design in a sentence, and its tone.
func (d *Design) verdict() (sentence, tone string) {
	if gain, name := d.unstableGain(); gain != nil {
		abscissa, name := float64(gain.Abscissa), cmp.Or(name, "it")
		if gain.Unproved {
			return fmt.Sprintf("Do not use this gain: %s cannot be proved stable, since its %s may be round-off.", name, d.kind.Extent(abscissa)), "bad"
		}
		return fmt.Sprintf("Do not use this gain: %s is unstable, since a pole has %s.", name, d.kind.Fault(abscissa)), "bad"
	}
	cost, loss, damping := d.measures()
	price := fmt.Sprintf("costs %s%% more than LQR", percent(loss, designDigits))
	if math.IsNaN(float64(loss)) {
		price = fmt.Sprintf("costs %.6g", cost)
	}
	return d.withStatus(fmt.Sprintf("This gain is stable, uses %s, %s, and has a least damping ratio of %s%s", d.uses(d.best()), price, ratio(damping), d.besideLQRDamping()))
}

// withStatus ends a sentence on a stable gain, with any doubt about how it was found.
func (d *Design) withStatus(sentence string) (_, tone string) {
	if d.effort == nil {
		return sentence + ".", "good"
	}
	switch status := d.Status; {
	case status == solvers.Approximate:
		return sentence + "; it is a network's approximation, which no solver has refined.", "doubtful"
	case status != solvers.Converged:
		return fmt.Sprintf("%s; but the solver did not converge (%s), so a better gain may exist.", sentence, status), "doubtful"
	case d.polished != nil && d.PolishedStatus != solvers.Converged:
		return fmt.Sprintf("%s; but polishing did not converge (%s), so a better gain may exist.", sentence, d.PolishedStatus), "doubtful"
	}
	return sentence + ".", "good"
}

// uses counts what a gain on the design's plant needs.
func (d *Design) uses(k *mat.Dense) string {
	m, n := k.Dims()
	if buysDevices(d.term) {
		sensors, actuators := inUse(k)
		return fmt.Sprintf("%d of %d sensors and %d of %d actuators", len(sensors), n, len(actuators), m)
	}
	uses := fmt.Sprintf("%d of %d entries", sparsity.Nonzeros(k), m*n)
	if c := d.connectionsIn(k); c != nil && c.possible > 0 {
		uses += fmt.Sprintf(" and %d of %d links between agents", len(c.pairs), c.possible)
	}
	return uses
}

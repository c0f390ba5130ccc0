package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/dynamics"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// What a page lists of a large plant.
const (
	mostModes        = 5
	mostDependencies = 40
	mostNeeds        = 20
)

func (p *point) figures(loops *dynamics.Comparison) section {
	m, n := p.K.Dense.Dims()
	s := section{Title: "Beside LQR", Text: fmt.Sprintf("The plant has %s and %s", counted(p.problem.States(), "state"), counted(m, "input"))}
	if p.kind.OutputFeedback {
		s.Text += fmt.Sprintf(", and %s to feed back", counted(n, "output"))
	}
	if p.Dt != nil {
		s.Text += fmt.Sprintf(", with the sample time %g", *p.Dt)
	}
	if p.integrals != nil {
		s.Text += ". Its states include the integrals of " + Brief(p.integrals.Names)
	}
	s.Text += fmt.Sprintf(". The gain is for %s. ", p.kind.Law())
	g := grid{Headings: []string{""}}
	for _, name := range []string{"cost J", "nonzero entries", "least damping ratio", "slowest decay rate", "disk margin", "input effort"} {
		g.Rows = append(g.Rows, []string{name})
	}
	hold, effort := 1.0, "integral of |u|²"
	if p.Sampled { // the cost is still an integral, and each input is held for a period
		hold = p.kind.Dt
	} else if p.Dt != nil {
		effort = "sum of |u[k]|²"
	}
	addColumn := func(heading string, loop *dynamics.Loop, k *mat.Dense, margin float64) {
		g.Headings = append(g.Headings, heading)
		for i, cell := range []string{
			finite("%.6g", loop.Cost()), strconv.Itoa(sparsity.Nonzeros(k)), ratio(Number(loop.LeastDamping())),
			finite("%.3g", loop.Margin()), ratio(Number(margin)), finite("%.4g", hold*loop.Effort()),
		} {
			g.Rows[i] = append(g.Rows[i], cell)
		}
	}
	addColumn("this gain", loops.Gain, p.best(), p.gain.margin)
	if loops.LQR == nil {
		s.Text += "There is no LQR gain to compare it with."
	} else {
		s.Text += "LQR feeds back every state, and no gain costs less."
		if p.isDelayed() {
			s.Text += fmt.Sprintf(" The design is for %s. This gain's figures include the delay, and LQR's are without it.", p.delaysInWords())
		}
		addColumn("LQR", loops.LQR, p.system.Gain(), p.ofLQR.margin)
	}
	s.Tables, s.Note = []grid{g}, "The input effort is the "+effort+", as a mean over the same initial states as the cost."
	if p.effort != nil {
		s.Note += fmt.Sprintf(" Method: %s; status: %s.", p.Method, p.Status)
	}
	if p.effort != nil && p.Enumerated != nil && !*p.Enumerated {
		s.Note += " The pattern is the best that the search found; a better one may exist."
	}
	if !mat.Equal(p.best(), p.k) {
		s.Note += " This page shows the polished gain, polished_K."
	}
	return s
}

func counted(count int, unit string) string {
	if count != 1 {
		unit += "s"
	}
	return strconv.Itoa(count) + " " + unit
}

func finite(format string, x float64) string {
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return "unbounded"
	}
	return fmt.Sprintf(format, x+0) // which turns −0 into 0
}

func (s *survey) patternSection() section {
	d, k := s.worst, s.pattern()
	out := section{Title: "The pattern", Figure: inline(plots.Pattern(s.drawnGain()))}
	out.Text = fmt.Sprintf("A shaded cell says that the input in its row uses the %s in its column.", d.kind.Column())
	if s.schedule {
		out.Text += " Its shade is for the largest size of that entry over the plants."
	}
	m, n := k.Dims()
	sensors, actuators := inUse(k)
	for _, part := range []struct {
		unit   string
		used   []int
		count  int
		called func(int) string
	}{{d.kind.Column(), sensors, n, d.columnName}, {"input", actuators, m, d.inputName}} {
		// The shorter list says more.
		listsUsed, names := len(part.used) <= part.count/2, []string(nil)
		for i := range part.count {
			if slices.Contains(part.used, i) == listsUsed {
				names = append(names, part.called(i))
			}
		}
		if words := map[bool]string{true: "only", false: "all but"}[listsUsed]; names != nil {
			out.Note += fmt.Sprintf("Of the %d %ss it uses %s %s. ", part.count, part.unit, words, brief(names, mostNeeds))
		}
	}
	return out
}

func (d *Design) stateName(i int) string { return label(d.names.States, "x", i) }
func (d *Design) inputName(i int) string { return label(d.names.Inputs, "u", i) }

func (d *Design) columnName(j int) string {
	if d.kind.OutputFeedback {
		return label(d.columns, "y", j)
	}
	return d.stateName(j)
}

// connectionsIn returns the links of a gain on the design's plant, or nil without agents.
func (d *Design) connectionsIn(k *mat.Dense) *Connections {
	blocks := d.term.Goal().Blocks
	if blocks.IsZero() {
		return nil
	}
	c := connectionsOf(k, blocks)
	c.names = d.names.Agents
	return c
}

func (s *survey) linkSection() section {
	d, k := s.worst, s.pattern()
	out, c := section{Title: "Links"}, d.connectionsIn(k)
	switch {
	case c == nil:
		out.Text = "The plant is not divided into agents, so this lists what each input uses. With --blocks it shows who talks to whom."
		out.Tables = []grid{needsGrid("input", "uses", d.inputNeeds(k))}
	case len(c.pairs) == 0:
		out.Text = fmt.Sprintf("There are none: no agent needs the %ss of another.", d.kind.Column())
	default:
		out.Text = fmt.Sprintf("The gain needs %d of the %d possible links. Each carries one agent's %ss to another's inputs; an agent's use of its own is not counted.",
			len(c.pairs), c.possible, d.kind.Column())
		agents := make([]string, c.agents)
		for i := range agents {
			agents[i] = label(c.names, "", i)
		}
		out.Figure, out.Tables = inline(plots.Connections(agents, c.pairs)), []grid{needsGrid("agent", "needs", c.dependencies())}
	}
	return out
}

func (d *Design) inputNeeds(k *mat.Dense) (list []dependency) {
	for i := range k.RawMatrix().Rows {
		l := dependency{Name: d.inputName(i)}
		for j, x := range k.RawRowView(i) {
			if x != 0 {
				l.Needs = append(l.Needs, d.columnName(j))
			}
		}
		list = append(list, l)
	}
	return list
}

func needsGrid(who, verb string, dependencies []dependency) grid {
	g := grid{Headings: []string{who, "count", verb}}
	if len(dependencies) > mostDependencies {
		g.Caption = fmt.Sprintf("The first %d of %d; --json has the whole design", mostDependencies/4, len(dependencies))
		dependencies = dependencies[:mostDependencies/4]
	}
	for _, l := range dependencies {
		g.Rows = append(g.Rows, []string{l.Name, strconv.Itoa(len(l.Needs)), brief(l.Needs, mostNeeds)})
	}
	return g
}

// modeSection also returns the gain's least damped mode.
func (p *point) modeSection(loops *dynamics.Comparison, open *dynamics.Loop, poles plots.Poles) (s section, least dynamics.Mode) {
	slowest, leastDamped := grid{Caption: "The slowest modes"}, grid{Caption: "The least damped modes"}
	for i, loop := range []*dynamics.Loop{loops.Gain, loops.LQR, open} {
		if loop != nil {
			name := []string{"this gain", "LQR", "open loop"}[i]
			slow, ringing := loop.Modes(mostModes)
			p.addModes(&slowest, name, slow)
			p.addModes(&leastDamped, name, ringing)
			if loop == loops.Gain {
				least = ringing[0]
			}
		}
	}
	s = section{
		Title: "Modes", Tables: []grid{leastDamped, slowest},
		Figure: inline(plots.PoleMap(poles)),
		Note:   "Frequencies are in Hz if the plant's time is in seconds. A mode with a negative decay rate grows.",
	}
	if p.problem.States() <= mostModes { // either table has them all
		leastDamped.Caption = "All modes, the least damped first"
		s.Tables = []grid{leastDamped}
	}
	if p.isDelayed() {
		s.Tables[0].Caption = "The least damped modes"
		s.Note += " A delay adds poles. This gain's are left out if they decay by more than a factor e within the delay, and do not count for its damping."
	}
	if len(slowest.Headings) > modeColumns {
		s.Note += " The states named are those with the largest participation factors."
	}
	return s, least
}

// modeColumns is the width of a table of modes, less the column of states.
const modeColumns = 5

func (d *Design) addModes(g *grid, loop string, modes []dynamics.Mode) {
	if g.Headings == nil {
		g.Headings = []string{"loop", "pole", "decay rate", "frequency", "damping ratio"}
	}
	for _, mode := range modes {
		pole := fmt.Sprintf("%.4g", real(mode.Pole)+0)
		if d.Dt != nil { // where slow poles differ only in later digits
			pole = fmt.Sprintf("%.6g", real(mode.Pole)+0)
		}
		if imag(mode.Pole) != 0 {
			pole += fmt.Sprintf(" ± %.4gi", imag(mode.Pole))
		}
		row := []string{loop, pole, finite("%.3g", -real(mode.Rate)), finite("%.3g", mode.Frequency()), ratio(Number(lqr.Damping(mode.Rate)))}
		if len(mode.States) > 0 {
			row, g.Headings = append(row, brief(labelled(d.names.States, "x", mode.States), mostNeeds)), append(g.Headings[:modeColumns], "mostly in")
		}
		g.Rows, loop = append(g.Rows, row), "" // the loop is named once
	}
}

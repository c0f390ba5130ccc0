package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// marginSection has the disk margin and each input's margins. There is none without a stable loop.
func (s *survey) marginSection() []section {
	stable := s.stable()
	if len(stable) == 0 {
		return nil
	}
	out := section{Title: "Margins", Text: s.diskMarginInWords(extremeOf(stable, func(p *point) float64 { return p.gain.margin }))}
	var designs members
	for _, p := range stable {
		if p.inputs == nil {
			out.Note = "There is no table, since " + cmp.Or(p.MarginsOmitted, "the loop is too near instability for each input's margins") + "."
			return []section{out}
		}
		designs = append(designs, &Design{Margins: p.inputs})
	}
	out.Tables = []grid{inputMarginGrid(stable[0].names.Inputs, designs.worstMargins(func(d *Design) InputMargins { return d.Margins }))}
	out.Note = "The table changes one input at a time, with the others closed. The loop is stable between the two factors on that input's gain. " +
		"The delay is in the plant's unit of time, on top of any that is modelled."
	if s.isList() {
		out.Note += " Each figure is the worst over the stable loops."
	}
	return []section{out}
}

func (s *survey) diskMarginInWords(p *point) string {
	alpha := p.gain.margin
	text := "The disk margin is " + ratio(Number(alpha))
	if s.isList() {
		text = fmt.Sprintf("The least disk margin of a stable loop is %s, at %s", ratio(Number(alpha)), p.name)
	}
	if !math.IsNaN(p.ofLQR.margin) {
		text += ", against LQR's " + ratio(Number(p.ofLQR.margin))
	}
	factors := "any positive factors"
	if down := (2 - alpha) / (2 + alpha); down > 1e-6 { // the margin's accuracy
		factors = fmt.Sprintf("factors from %.3g to %.3g", down, 1/down)
	}
	return fmt.Sprintf("%s. So the loop stays stable if all inputs change at once by %s, or by phases up to %.3g°.", text, factors, 2*math.Atan(alpha/2)*180/math.Pi)
}

func inputMarginGrid(names []string, margins InputMargins) grid {
	g, order := grid{Headings: []string{"input", "gain down to", "gain up to", "phase margin", "delay margin"}}, make([]int, len(margins))
	for i := range order {
		order[i] = i
	}
	if len(order) > mostDependencies {
		g.Caption = fmt.Sprintf("The %d of %d inputs with the least phase margins; --json has them all", mostDependencies/4, len(order))
		slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(margins[i].PhaseDegrees, margins[j].PhaseDegrees) })
		order = order[:mostDependencies/4]
	}
	limit := func(format string, x float64) string {
		if x == 0 || math.IsInf(x, 1) {
			return "no limit"
		}
		return fmt.Sprintf(format, x)
	}
	for _, i := range order {
		m := margins[i]
		g.Rows = append(g.Rows, []string{label(names, "u", i), limit("× %.3g", m.GainDown), limit("× %.3g", m.GainUp), limit("%.3g°", m.PhaseDegrees), limit("%.3g", m.DelaySeconds)})
	}
	return g
}

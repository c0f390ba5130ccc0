package report

import (
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/dynamics"
	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/plots"
)

// Plot draws the best gain's pattern, and its poles beside LQR's. For a list, it adds how each plant fares.
func (d *Design) Plot(path string) error {
	detail := NoMargins
	if d.onFamily != nil {
		detail = DiskMargins
	}
	s, err := d.survey(detail)
	if err != nil {
		return err
	}
	return s.plot(path)
}

func (s *survey) plot(path string) error {
	gain, poles := s.drawnGain(), s.poles(s.points...)
	if s.isList() {
		return plots.ListDesign(path, gain, poles, s.overPlants())
	}
	return plots.Design(path, gain, poles)
}

func (s *survey) drawnGain() plots.Gain {
	d := s.worst
	blocks := d.term.Goal().Blocks
	return plots.Gain{
		K: s.pattern(), Schedule: s.schedule, RowBlocks: blocks.Rows, ColumnBlocks: blocks.Cols,
		Rows: d.names.Inputs, Columns: d.columns, Agents: d.names.Agents, Column: d.kind.Column(),
	}
}

func spectrum(loop *dynamics.Loop) plots.Spectrum {
	if loop == nil {
		return plots.Spectrum{}
	}
	poles, rates := loop.Spectrum()
	return plots.Spectrum{Poles: poles, Rates: rates}
}

// Plot draws the loss against the points' sizes, with the limit and the chosen point.
func (c *Path) Plot(path string) error { return c.tradeoff().Save(path) }

func (c *Path) tradeoff() plots.Figure {
	points := make([]plots.Point, len(c.Points))
	for i, p := range c.Points {
		points[i] = plots.Point{Count: p.size(), Loss: float64(p.Loss), PolishedLoss: float64(p.PolishedLoss)}
	}
	return plots.Tradeoff(sizeName(c.term), points, c.chosen, c.maxLoss)
}

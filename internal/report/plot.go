package report

import (
	"errors"

	"github.com/sparselqr/sparselqr/internal/report/domain"
	"github.com/sparselqr/sparselqr/internal/report/plots"
	"github.com/sparselqr/sparselqr/lqr"
)

// Plot draws the best gain's pattern, and its poles on the system.
func (d *Design) Plot(path string, system *lqr.System) error {
	var loop lqr.Loop
	if err := loop.Close(system, d.best()); err != nil && !errors.Is(err, lqr.ErrUnstable) { // an unstable loop has poles too
		return err
	}
	return plots.Design(path, d.best(), d.blocks.Rows, d.blocks.Cols, loop.Poles(), domain.Of(&loop))
}

// Plot draws the loss against the nonzeros, or the links where the term counts by blocks.
func (c *Path) Plot(path string) error {
	unit, points := "nonzeros", make([]plots.Point, len(c.Points))
	for i, p := range c.Points {
		points[i] = plots.Point{Count: p.Nonzeros, Loss: float64(p.Loss), PolishedLoss: float64(p.PolishedLoss)}
		if c.term.ByBlocks() {
			unit, points[i].Count = "links", *p.Links
		}
	}
	return plots.Tradeoff(path, unit, points, c.chosen)
}

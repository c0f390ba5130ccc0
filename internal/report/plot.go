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
	blocks := d.term.Goal().Blocks
	return plots.Design(path, d.best(), blocks.Rows, blocks.Cols, loop.Poles(), domain.Kind{Dt: system.SampleTime(), OutputFeedback: system.OutputFeedback()})
}

// Plot draws the loss against the points' sizes, with the limit and the chosen point.
func (c *Path) Plot(path string) error {
	points := make([]plots.Point, len(c.Points))
	for i, p := range c.Points {
		points[i] = plots.Point{Count: p.size(), Loss: float64(p.Loss), PolishedLoss: float64(p.PolishedLoss)}
	}
	return plots.Tradeoff(path, sizeName(c.term), points, c.chosen, c.maxLoss)
}

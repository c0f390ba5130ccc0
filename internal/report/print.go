package report

import (
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/sparselqr/sparselqr/internal/report/domain"
)

const (
	// The largest gain that is printed: about one screen.
	mostRows, mostColumns = 20, 15
	// The significant digits of a loss. Neighbours on a path need one more to differ.
	designDigits, pathDigits = 3, 4
)

// Print writes the design for a person to read.
func (d *Design) Print(w io.Writer) {
	t := Table(w)
	if d.Plant != nil {
		fmt.Fprintf(t, "plant\t%v\n", d.Plant)
	}
	if d.effort != nil {
		fmt.Fprintf(t, "method\t%s, %d iterations, %.3g s\nstatus\t%s\n", d.Method, d.Iterations, d.Seconds, d.Status)
	}
	m, n := d.K.Dense.Dims()
	switch {
	case d.Stable:
		fmt.Fprintf(t, "stable\tyes, abscissa %.4g\n", d.Abscissa)
		d.printCosts(t)
	case d.Unproved:
		fmt.Fprintf(t, "stable\tNO, it cannot be proved; the computed abscissa %.4g may be round-off\n", d.Abscissa)
	default:
		fmt.Fprintf(t, "stable\tNO, abscissa %.4g\n", d.Abscissa)
	}
	fmt.Fprintf(t, "nonzeros\t%d of %d\n", d.Nonzeros, m*n)
	if d.Links != nil {
		fmt.Fprintf(t, "links\t%d (%d of %d blocks are nonzero)\n", *d.Links, *d.Blocks, len(d.blocks.Rows)*len(d.blocks.Cols))
	}
	if d.polished != nil {
		fmt.Fprintf(t, "polished J\t%.8g, %s%% above LQR\n", d.PolishedCost, percent(d.PolishedLoss, designDigits))
	}
	_ = t.Flush()
	d.printGain(w)
}

func (d *Design) printCosts(t io.Writer) {
	fmt.Fprintf(t, "cost J\t%.8g", d.Cost)
	if !math.IsNaN(float64(d.LQRCost)) {
		fmt.Fprintf(t, ", %s%% above LQR's %.8g", percent(d.Loss, designDigits), d.LQRCost)
	}
	fmt.Fprintln(t)
	if d.yardstick != nil && d.Assumed {
		fmt.Fprintln(t, "judged against\tLQR alone; --gamma or --budget adds the objective and residual")
		return
	}
	if d.yardstick != nil {
		fmt.Fprintf(t, "judged against\t%s\n", d.JudgedAgainst)
	}
	fmt.Fprintf(t, "objective F\t%.8g\nresidual\t%.3g\n", d.Objective, d.Residual)
}

// printGain prints a gain that fits a screen.
func (d *Design) printGain(w io.Writer) {
	name, k := "K", d.K.Dense
	if d.polished != nil {
		name, k = "polished K", d.PolishedK.Dense
	}
	m, n := k.Dims()
	if m > mostRows || n > mostColumns {
		fmt.Fprintf(w, "%s is %d×%d: get it with --out or --json\n", name, m, n)
		return
	}
	fmt.Fprintf(w, "%s, for %s, rounded:\n", name, domain.Law)
	printMatrix(w, k)
}

// Print writes the path as a table, with a row for each point.
func (c *Path) Print(w io.Writer) {
	fmt.Fprintf(w, "plant: %v\n", c.Plant)
	t := Table(w)
	fmt.Fprintf(t, "%s\tnonzeros\tlinks\tloss %%\tpolished loss %%\tresidual\tstatus\n", c.term.LevelName())
	for i, p := range c.Points {
		links, mark := "-", ""
		if p.Links != nil {
			links = strconv.Itoa(*p.Links)
		}
		if i == c.chosen {
			mark = "  ← chosen"
		}
		fmt.Fprintf(t, "%.4g\t%d\t%s\t%s\t%s\t%.2g\t%s%s\n", p.level(), p.Nonzeros, links, percent(p.Loss, pathDigits), percent(p.PolishedLoss, pathDigits), p.Residual, p.Status, mark)
	}
	_ = t.Flush()
}

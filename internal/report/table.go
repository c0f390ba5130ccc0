package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/sparselqr/sparselqr/sparsity"
)

// mostFrontierRows is about one screen.
const mostFrontierRows = 40

// Print writes the path as a table: a row for each level that was asked for, or
// for as many points of a frontier as can be read.
func (c *Path) Print(w io.Writer) {
	fmt.Fprintf(w, "plant: %v\n", c.Plant)
	if first := c.Points[0]; first.Dt != nil {
		fmt.Fprintf(w, "sample time %g, with %s\n", *first.Dt, first.kind.Law())
	} else if first.kind.OutputFeedback {
		fmt.Fprintf(w, "output feedback, with %s\n", first.kind.Law())
	}
	rows, columns, t := c.rows(), c.columns(), Table(w)
	line := func(cell func(column) string, end string) {
		for i, column := range columns {
			if i > 0 {
				fmt.Fprint(t, "\t")
			}
			fmt.Fprint(t, cell(column))
		}
		fmt.Fprintln(t, end)
	}
	line(func(column column) string { return column.heading }, "")
	for _, i := range rows {
		mark := ""
		if i == c.chosen {
			mark = "  ← chosen"
		}
		line(func(column column) string { return column.cell(c.Points[i]) }, mark)
	}
	_ = t.Flush()
	fmt.Fprintf(w, "the least damping is that of the polished gain; LQR's is %s\n", ratio(*c.Points[0].LQRDamping))
	if len(rows) < len(c.Points) {
		fmt.Fprintf(w, "%d of %d points are shown; --json has all, and so has --out without --max-loss\n", len(rows), len(c.Points))
	}
	if slices.ContainsFunc(c.Points, func(p *Design) bool { return p.Enumerated != nil && !*p.Enumerated }) {
		fmt.Fprintln(w, "a pattern that was not enumerated is the best that the search found; a better one may exist")
	}
}

type column struct {
	heading string
	cell    func(*Design) string
}

func (c *Path) columns() []column {
	level := "%.4g"
	if c.term.Is(sparsity.CountingBall) {
		level = "%.7g" // a count is shown whole
	}
	columns := []column{
		{c.term.LevelName(), func(p *Design) string { return fmt.Sprintf(level, p.level()) }},
		{"nonzeros", func(p *Design) string { return strconv.Itoa(p.Nonzeros) }},
		{"links", func(p *Design) string {
			if p.Connections == nil {
				return "-"
			}
			return strconv.Itoa(len(p.Connections.pairs))
		}},
	}
	if buysDevices(c.term) {
		columns = append(columns,
			column{"sensors", func(p *Design) string { return strconv.Itoa(p.Sensors) }},
			column{"actuators", func(p *Design) string { return strconv.Itoa(p.Actuators) }})
	}
	if c.frontier && sizeName(c.term) == "links" { // each budget is the count reached
		columns = columns[1:]
	}
	columns = append(columns, column{"loss %", func(p *Design) string { return percent(p.Loss, pathDigits) }})
	if !c.frontier { // whose gains are polished already
		columns = append(columns, column{"polished loss %", func(p *Design) string { return percent(p.PolishedLoss, pathDigits) }})
	}
	columns = append(columns, column{"least damping", func(p *Design) string { return ratio(*p.PolishedDamping) }})
	columns = append(columns, column{"residual", func(p *Design) string { return fmt.Sprintf("%.2g", p.Residual) }})
	if c.Points[0].Enumerated != nil {
		columns = append(columns, column{"enumerated", func(p *Design) string {
			if *p.Enumerated {
				return "yes"
			}
			return "no"
		}})
	}
	return append(columns, column{"status", func(p *Design) string { return string(p.Status) }})
}

// rows returns the indices of the points to print. A long frontier keeps its ends and
// the chosen point with its neighbours. The others are spaced by a constant ratio
// from the sparse end, where the cost changes most.
func (c *Path) rows() (rows []int) {
	count := len(c.Points)
	thin := c.frontier && count > mostFrontierRows
	shown := make([]bool, count)
	for step, rank := 0, 0; thin && step < mostFrontierRows; step++ {
		rank = max(rank+1, int(math.Round(math.Pow(float64(count), float64(step)/(mostFrontierRows-1)))))
		shown[count-rank] = true
	}
	for i := range count {
		if !thin || shown[i] || c.chosen >= 0 && c.chosen-1 <= i && i <= c.chosen+1 {
			rows = append(rows, i)
		}
	}
	return rows
}

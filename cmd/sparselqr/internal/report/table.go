package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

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
	if delays := c.Points[0].delaysInWords(); delays != "" {
		fmt.Fprintf(w, "with %s; the loss is against LQR without delay\n", delays)
	}
	if first := c.Points[0]; first.onFamily != nil {
		fmt.Fprintf(w, "%d plants, %s; the loss is the mean, and other measures are the worst\n", len(first.Plants), first.sharing())
	}
	g, t := c.grid(c.chosen), Table(w)
	fmt.Fprintln(t, strings.Join(g.Headings, "\t"))
	for i, cells := range g.Rows {
		if g.Marks(i) {
			cells[len(cells)-1] += "  ← chosen"
		}
		fmt.Fprintln(t, strings.Join(cells, "\t"))
	}
	_ = t.Flush()
	fmt.Fprintf(w, "the least damping is that of the polished gain; LQR's is %s\n", ratio(*c.Points[0].LQRDamping))
	if d := c.Chosen; d != nil && d.DiskMargin != nil {
		fmt.Fprintf(w, "the chosen point's disk margin is %s\n", d.leastInWords(diskMargin.ofK, diskMargin.ofLQR))
	}
	if d := c.Chosen; d != nil && d.onFamily != nil {
		fmt.Fprintf(w, "its loss is %s\n", d.lossesInWords(d.Loss, func(own *Design) Number { return own.Loss }))
	}
	if c.Points[0].isSchedule() {
		fmt.Fprintln(w, betweenPoints)
	}
	if len(g.Rows) < len(c.Points) {
		fmt.Fprintf(w, "%d of %d points are shown; --json has all, and so has --out without --max-loss\n", len(g.Rows), len(c.Points))
	}
	if slices.ContainsFunc(c.Points, func(p *Design) bool { return p.Enumerated != nil && !*p.Enumerated }) {
		fmt.Fprintln(w, "a pattern that was not enumerated is the best that the search found; a better one may exist")
	}
}

// grid is the table of points, in which the one that is shown is marked. That may be −1.
func (c *Path) grid(shown int) (g grid) {
	columns, rows := c.columns(), c.rows()
	if at, found := slices.BinarySearch(rows, shown); !found && shown >= 0 {
		rows = slices.Insert(rows, at, shown)
	}
	for _, column := range columns {
		g.Headings = append(g.Headings, column.heading)
	}
	for _, i := range rows {
		var cells []string
		for _, column := range columns {
			cells = append(cells, column.cell(c.Points[i]))
		}
		g.Rows = append(g.Rows, cells)
	}
	g.marked = 1 + slices.Index(rows, shown)
	if len(rows) < len(c.Points) {
		g.Caption = fmt.Sprintf("%d of the %d points", len(rows), len(c.Points))
	}
	return g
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
	if c.Points[0].onFamily != nil {
		columns = append(columns, column{"worst loss %", func(p *Design) string { return percent(*p.PolishedWorstLoss, pathDigits) }})
	}
	columns = append(columns, column{"least damping", func(p *Design) string { return ratio(*p.PolishedDamping) }})
	if !slices.ContainsFunc(c.Points, func(p *Design) bool { return p.PolishedMargin == nil }) {
		columns = append(columns, column{"disk margin", func(p *Design) string { return ratio(*p.PolishedMargin) }})
	}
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

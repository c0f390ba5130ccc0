package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/parallel"
	"github.com/sparselqr/sparselqr/lqr"
)

const (
	// cutWork bounds the sum of [work] over the loops closed with a link cut: a few seconds.
	cutWork = 3e8
	// On a long list, plants are left out before the links tried fall below this many.
	fewestCuts = 12
	mostCuts   = 20 // in the table
)

// work is about in proportion to the time that it takes to factor a loop of that order.
func work(order int) float64 {
	const overhead = 10 // in states
	return math.Pow(float64(order+overhead), 3)
}

// cut is a link, or an entry, that may be lost: a block of the gain.
type cut struct {
	from, to              string
	top, left, rows, cols int

	share    float64 // of the input's power, roughly
	cost     float64 // over the LQR cost if there is one, at the worst plant
	at       *point
	unstable int // plants
}

func (c *cut) of(k *mat.Dense) *mat.Dense {
	block, _ := k.Slice(c.top, c.top+c.rows, c.left, c.left+c.cols).(*mat.Dense)
	return block
}

// cuts returns the links of the design or, without agents, its entries.
func (d *Design) cuts(pattern *mat.Dense) (cuts []*cut, unit string) {
	if blocks, c := d.term.Goal().Blocks, d.connectionsIn(pattern); c != nil && c.possible > 0 {
		for _, link := range c.pairs {
			cuts = append(cuts, &cut{
				from: label(d.names.Agents, "agent ", link.From), to: label(d.names.Agents, "agent ", link.To),
				top: sum(blocks.Rows[:link.To]), left: sum(blocks.Cols[:link.From]), rows: blocks.Rows[link.To], cols: blocks.Cols[link.From],
			})
		}
		return cuts, "link"
	}
	for i := range pattern.RawMatrix().Rows {
		for j, x := range pattern.RawRowView(i) {
			if x != 0 {
				cuts = append(cuts, &cut{from: d.columnName(j), to: d.inputName(i), top: i, left: j, rows: 1, cols: 1})
			}
		}
	}
	return cuts, "entry"
}

func sum(counts []int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}

// strongestFirst sorts cuts by the diagonal of the cost's metric, Σ Sᵢᵢ·Kᵢⱼ²·(CLC')ⱼⱼ, which has no units.
func strongestFirst(cuts []*cut, at *point) {
	var loop lqr.Loop
	if at.plant.Close(&loop, at.best()) != nil {
		return
	}
	left, right := loop.Metric()
	for _, c := range cuts {
		for i := c.top; i < c.top+c.rows; i++ {
			for j := c.left; j < c.left+c.cols; j++ {
				c.share += left.At(i, i) * math.Pow(at.best().At(i, j), 2) * right.At(j, j)
			}
		}
	}
	slices.SortStableFunc(cuts, func(a, b *cut) int { return cmp.Compare(b.share, a.share) })
}

// try closes the loop of each plant without the link.
func (c *cut) try(points []*point) {
	var loop lqr.Loop
	var k mat.Dense
	for _, p := range points {
		k.CloneFrom(p.best())
		c.of(&k).Zero()
		if p.plant.Close(&loop, &k) != nil {
			c.unstable++
		}
		cost := loop.Cost()
		if p.LQRCost > 0 {
			cost /= float64(p.LQRCost)
		}
		if c.at == nil || cost > c.cost {
			c.cost, c.at = cost, p
		}
	}
}

// tryCuts tries as many cuts, on as many plants, as the budget of work allows. It returns those
// cuts with the most harmful first, and the number of plants.
func tryCuts(cuts []*cut, points []*point, budget float64) (tried []*cut, plants int) {
	points = slices.SortedStableFunc(slices.Values(points), func(a, b *point) int { return cmp.Compare(b.loss, a.loss) })
	points = affordable(points, budget/float64(min(len(cuts), fewestCuts)), func(p *point) float64 { return work(p.plant.Order()) })
	each := 0.0
	for _, p := range points {
		each += work(p.plant.Order())
	}
	if count := int(budget / each); count == 0 {
		return nil, 0
	} else if count < len(cuts) {
		strongestFirst(cuts, points[0])
		cuts = cuts[:count]
	}
	parallel.Each(len(cuts), func(i int) { cuts[i].try(points) })
	slices.SortStableFunc(cuts, func(a, b *cut) int { return cmp.Or(cmp.Compare(b.unstable, a.unstable), cmp.Compare(b.cost, a.cost)) })
	return cuts, len(points)
}

// affordable returns the first points whose work is within the budget, and at least one.
func affordable(points []*point, budget float64, work func(*point) float64) []*point {
	for i, p := range points {
		if budget -= work(p); budget < 0 {
			return points[:max(i, 1)]
		}
	}
	return points
}

// cutSection says what losing each link would cost. There is none without links, or without a stable loop.
func (s *survey) cutSection(budget float64) []section {
	cuts, unit := s.worst.cuts(s.pattern())
	stable := s.stable()
	if len(cuts) == 0 || len(stable) == 0 {
		return nil
	}
	out := section{Title: map[string]string{"link": "Losing a link", "entry": "Losing an entry"}[unit]}
	tried, plants := tryCuts(cuts, stable, budget)
	if len(tried) == 0 {
		out.Text = fmt.Sprintf("This is left out, since the loop is too large. To try one %s, set it to zero in the gain and run check.", unit)
		return []section{out}
	}
	g, fatal := grid{Headings: []string{"from", "to", "cost above LQR"}}, 0
	if math.IsNaN(stable[0].loss) {
		g.Headings[2] = "cost J"
	}
	if s.isList() {
		g.Headings = append(g.Headings, "at")
	}
	for i, c := range tried {
		if fatal += min(c.unstable, 1); i < mostCuts {
			g.Rows = append(g.Rows, []string{c.from, c.to, c.outcome(plants), c.at.name}[:len(g.Headings)])
		}
	}
	if len(tried) > mostCuts {
		g.Caption = fmt.Sprintf("The %d most harmful of %d", mostCuts, len(tried))
	}
	out.Tables = []grid{g}
	out.Text = fmt.Sprintf("Each row sets one %s to zero and leaves the rest of the gain unchanged. The loop is then unstable for %d of the %d tried.", unit, fatal, len(tried))
	if s.isList() {
		out.Text += " Each figure is the worst over the plants."
	}
	if len(tried) < len(cuts) {
		out.Note = fmt.Sprintf("To bound the time, only the %d of %d that carry the strongest signals were tried; the others may matter too. ", len(tried), len(cuts))
	}
	if plants < len(stable) {
		out.Note += fmt.Sprintf("To bound the time, only the %d of %d plants with the largest losses were tried. ", plants, len(stable))
	}
	if len(stable) < len(s.points) {
		out.Note += "The plants on which the whole gain is not stable are left out."
	}
	return []section{out}
}

func (c *cut) outcome(plants int) string {
	switch {
	case c.unstable > 0 && plants > 1:
		return fmt.Sprintf("unstable on %d of %d plants", c.unstable, plants)
	case c.unstable > 0:
		return "unstable"
	case c.at.LQRCost > 0:
		return percent(Number(100*(c.cost-1)), designDigits) + "%"
	}
	return fmt.Sprintf("%.6g", c.cost)
}

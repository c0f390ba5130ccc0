package plots

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg/draw"
)

// Point is a design on a trade-off curve.
type Point struct {
	Count        float64 // of nonzeros, links or the like
	Loss         float64 // per cent above the LQR cost
	PolishedLoss float64 // NaN if it was not polished
}

// leastLoss, in percent, is where a logarithmic axis of losses ends. Smaller ones
// matter to nobody, and would take most of the axis.
const leastLoss = 0.001

// Tradeoff plots loss against the count of a unit such as "nonzeros" or "links".
// It rings points[chosen], if that is an index, and draws the limit on the loss,
// unless that is NaN. An axis is logarithmic where its values span widely.
func Tradeoff(unit string, points []Point, chosen int, limit float64) Figure {
	sorted := slices.SortedStableFunc(slices.Values(points), func(a, b Point) int { return cmp.Compare(a.Count, b.Count) })
	var counts, raw, polished []float64
	for _, p := range sorted {
		counts, raw, polished = append(counts, p.Count), append(raw, p.Loss), append(polished, p.PolishedLoss)
	}
	all := slices.Concat(raw, polished, []float64{limit})
	y, yLabel, shown := linear, "cost above LQR (%)", func(losses ...float64) []float64 { return losses }
	if fitting([]Series{{Y: floored(all...)}}, logValueSpan) == logarithmic {
		y, shown = logarithmic, floored
		if slices.ContainsFunc(all, func(loss float64) bool { return loss < leastLoss }) {
			yLabel = fmt.Sprintf("cost above LQR (%%, floored at %g)", leastLoss)
		}
	}

	c := newChart("The price of sparsity", unit, yLabel, countScale(counts), y)
	if slices.Equal(raw, polished) {
		c.add(Series{Name: "best found", X: counts, Y: shown(raw...)})
	} else {
		c.add(Series{Name: "polished", X: counts, Y: shown(polished...)}, Series{Name: "as solved", X: counts, Y: shown(raw...)})
	}
	c.add(Series{Name: fmt.Sprintf("limit, %g%%", limit), Y: shown(limit), Level: true})
	if chosen >= 0 && chosen < len(points) {
		p := points[chosen]
		if at := (Series{X: []float64{p.Count, p.Count}, Y: shown(p.PolishedLoss, p.Loss)}).points(c.x, c.y); len(at) > 0 {
			c.legend.Add(fmt.Sprintf("chosen, %.6g", p.Count), c.mark(at[:1], color.Black, draw.RingGlyph{}, 6))
		}
	}
	return Figure{oneWide, height, c.draw}
}

// floored returns the losses, raised to leastLoss. NaN stays.
func floored(losses ...float64) []float64 {
	raised := make([]float64, len(losses))
	for i, loss := range losses {
		raised[i] = max(loss, leastLoss)
	}
	return raised
}

func countScale(counts []float64) scale {
	switch {
	case fitting([]Series{{Y: counts}}, logEffortSpan) == logarithmic:
		return logarithmic
	case slices.ContainsFunc(counts, func(x float64) bool { return x != math.Trunc(x) }):
		return linear
	}
	return whole
}

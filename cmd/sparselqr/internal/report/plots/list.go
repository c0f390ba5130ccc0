package plots

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Measure is a quantity at each plant of a list.
type Measure struct {
	Gain, LQR []float64 // LQR may be nil
	Limit     float64   // zero is none
}

// List is how a design fares on each plant of a list.
type List struct {
	Names                 []string // or nil
	Loss, Damping, Margin Measure
	Unstable              []bool
	Worst                 int // the index of the plant to point out
}

// mostMarks is how many plants get a marker each. A longer list is drawn as that many
// groups of neighbours, each a bar from its least value to its largest.
const mostMarks = 120

const listHeight = 5.6 * vg.Inch

var (
	gainDot    = draw.GlyphStyle{Color: blue, Shape: draw.CircleGlyph{}, Radius: 2.2}
	worstStyle = draw.LineStyle{Color: color.Gray{0xd0}, Width: 4}
)

// OverPlants draws the loss, the least damping and the disk margin against the plants.
func OverPlants(l List) Figure { return Figure{twoWide, listHeight, l.draw} }

func (l List) draw(c draw.Canvas) {
	keys := []key{{"this gain", &plotter.Scatter{GlyphStyle: gainDot}}, {"each plant's LQR gain", &plotter.Scatter{GlyphStyle: lqrGlyph}}}
	if len(l.Unstable) > mostMarks {
		keys[0] = key{"this gain, range of neighbours", &plotter.Line{LineStyle: draw.LineStyle{Color: blue, Width: 3}}}
		keys[1].symbol = &plotter.Line{LineStyle: draw.LineStyle{Color: amber, Width: 5}}
	}
	if slices.Contains(l.Unstable, true) {
		keys = append(keys, key{"not stable", &plotter.Scatter{GlyphStyle: unstableGlyph}})
	}
	if l.Loss.Limit+l.Damping.Limit+l.Margin.Limit > 0 {
		keys = append(keys, key{"limit", &plotter.Line{LineStyle: limitStyle}})
	}
	c = drawKeys(c, append(keys, key{"the worst plant", &plotter.Line{LineStyle: worstStyle}}))

	loss, lossScale, lossLabel := l.Loss, linear, "cost above LQR (%)"
	if fitting([]Series{{Y: floored(loss.Gain...)}}, logValueSpan) == logarithmic {
		loss.Gain, lossScale = floored(loss.Gain...), logarithmic
	}
	panels := [][]*plot.Plot{{l.panel(lossLabel, loss, lossScale)}, {l.panel("least damping ratio", l.Damping, linear)}, {l.panel("disk margin", l.Margin, linear)}}
	panels[0][0].Add(unstableMarks(l.Unstable))
	last := panels[len(panels)-1][0]
	last.X.Label.Text, last.X.Tick.Marker = "plant, in the order of the list", l.ticks(c.Size().X, true)
	for i, row := range plot.Align(panels, draw.Tiles{Rows: len(panels), Cols: 1, PadY: margin}, c) {
		panels[i][0].Draw(row[0])
	}
}

func (l List) panel(name string, m Measure, y scale) *plot.Plot {
	p := newPlot(name, "", "")
	p.Title.TextStyle.Font = sans(10)
	p.Add(newGrid(), vertical{float64(l.Worst + 1), worstStyle}, overList{m.LQR, lqrGlyph, 5}, overList{m.Gain, gainDot, 3})
	values := slices.Concat(m.Gain, m.LQR)
	if y == linear { // so that values that are all round-off lie on the axis
		values = append(values, 0, leastLoss)
	}
	if m.Limit > 0 {
		p.Add(&plotter.Function{F: func(float64) float64 { return m.Limit }, Samples: 2, LineStyle: limitStyle})
		values = append(values, m.Limit)
	}
	for _, value := range values {
		if y.shows(value) {
			p.Y.Min, p.Y.Max = min(p.Y.Min, value), max(p.Y.Max, value)
		}
	}
	y.apply(&p.Y)
	pad := max(0.5, float64(len(l.Unstable))/mostMarks)
	p.X.Min, p.X.Max, p.X.Tick.Marker = 1-pad, float64(len(l.Unstable))+pad, l.ticks(twoWide-2*margin, false)
	return p
}

// ticks name the plants if all names fit in the width, and otherwise number some.
func (l List) ticks(width vg.Length, labelled bool) plot.ConstantTicks {
	const share = 0.8 // of the width, which leaves room for the other axis and for gaps
	style, count := lettering(9, draw.XCenter, draw.YTop), len(l.Unstable)
	ticks := linearTicks(1)(0.5, float64(count)+0.5)
	if l.Names != nil && !slices.ContainsFunc(l.Names, func(name string) bool { return widthOf(style, shortened(name)) > share*width/vg.Length(count) }) {
		ticks = nil
		for i, name := range l.Names {
			ticks = append(ticks, plot.Tick{Value: float64(i + 1), Label: shortened(name)})
		}
	}
	for i := range ticks {
		if !labelled {
			ticks[i].Label = " " // an empty label would make it a minor tick, without a grid line
		}
	}
	return ticks
}

// groups calls do for each of at most mostMarks runs of neighbours, with its middle, from 1.
func groups[T any](values []T, do func(middle float64, group []T)) {
	size := max(1, (len(values)+mostMarks-1)/mostMarks)
	for first := 0; first < len(values); first += size {
		group := values[first:min(first+size, len(values))]
		do(float64(first)+float64(len(group)+1)/2, group)
	}
}

// overList draws a value for each plant, as a marker or within a bar of that width.
type overList struct {
	values   []float64
	glyph    draw.GlyphStyle
	barWidth vg.Length
}

func (o overList) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	groups(o.values, func(middle float64, group []float64) {
		least, most := math.Inf(1), math.Inf(-1)
		for _, value := range group {
			if linear.shows(value) {
				least, most = min(least, value), max(most, value)
			}
		}
		switch {
		case least > most:
		case len(o.values) <= mostMarks:
			c.DrawGlyphNoClip(o.glyph, vg.Point{X: x(middle), Y: y(least)})
		default:
			overhang := o.barWidth / 3 // so that a bar of equal values shows
			c.StrokeLine2(draw.LineStyle{Color: o.glyph.Color, Width: o.barWidth}, x(middle), y(least)-overhang, x(middle), y(most)+overhang)
		}
	})
}

// unstableMarks draws the plants that have no finite loss along the top.
type unstableMarks []bool

func (u unstableMarks) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	style := unstableGlyph
	style.Radius = 2.8
	groups(u, func(middle float64, group []bool) {
		if slices.Contains(group, true) {
			c.DrawGlyphNoClip(style, vg.Point{X: x(middle), Y: c.Max.Y + style.Radius})
		}
	})
}

// ListDesign plots what [Design] does for all the plants of a list, above [OverPlants].
func ListDesign(path string, gain Gain, poles Poles, l List) error {
	above, err := designFigure(path, gain, poles)
	if err != nil {
		return err
	}
	if format(path) != ".svg" {
		l.Names = inFont(l.Names)
	}
	return Figure{above.width, above.height + listHeight, func(c draw.Canvas) {
		above.paint(draw.Crop(c, 0, 0, listHeight, 0))
		l.draw(draw.Crop(c, 0, 0, 0, -above.height))
	}}.Save(path)
}

package plots

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Series is a named curve. A nil X stands for 1, 2, 3, …
type Series struct {
	Name string
	X, Y []float64

	// Level draws the first Y as a dashed line across the plot, for a baseline
	// that does not depend on X.
	Level bool
}

// points returns those that the axes can show.
func (s Series) points(xScale, yScale scale) plotter.XYs {
	var points plotter.XYs
	for i, y := range s.Y {
		x := float64(i + 1)
		if s.X != nil {
			if i >= len(s.X) {
				break
			}
			x = s.X[i]
		}
		if xScale.shows(x) && yScale.shows(y) {
			points = append(points, plotter.XY{X: x, Y: y})
		}
	}
	return points
}

var shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}}

// chart is a plot of curves, with its legend beside it, where it hides nothing.
type chart struct {
	plot   *plot.Plot
	x, y   scale
	legend plot.Legend
	curves int
}

func newChart(title, xLabel, yLabel string, x, y scale) *chart {
	c := &chart{plot: newPlot(title, xLabel, yLabel), x: x, y: y, legend: plot.NewLegend()}
	c.plot.Add(newGrid())
	c.legend.TextStyle.Font, c.legend.Top, c.legend.Left, c.legend.Padding = sans(9), true, true, 4
	return c
}

// add draws each series in the next colour, with markers if its points are few.
func (c *chart) add(series ...Series) {
	const mostMarkers, mostBold = 50, 500
	for _, s := range series {
		shade, shape := palette[c.curves%len(palette)], shapes[c.curves%len(shapes)]
		c.curves++
		style := draw.LineStyle{Color: shade, Width: 1.3}
		switch points := s.points(c.x, c.y); {
		case len(points) == 0:
		case s.Level:
			y := points[0].Y
			style.Dashes = []vg.Length{5, 3}
			level := &plotter.Function{F: func(float64) float64 { return y }, Samples: 2, LineStyle: style}
			c.plot.Add(level)
			c.plot.Y.Min, c.plot.Y.Max = min(c.plot.Y.Min, y), max(c.plot.Y.Max, y)
			c.legend.Add(s.Name, level)
		default:
			line := &plotter.Line{XYs: points, LineStyle: style}
			c.plot.Add(line)
			thumbnails := []plot.Thumbnailer{line}
			if len(points) <= mostMarkers {
				thumbnails = append(thumbnails, c.mark(points, shade, shape, 2.4))
			} else if len(points) > mostBold {
				line.Width = 0.5
			}
			c.legend.Add(s.Name, thumbnails...)
		}
	}
}

func (c *chart) mark(points plotter.XYs, shade color.Color, shape draw.GlyphDrawer, radius vg.Length) *plotter.Scatter {
	markers := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: shade, Shape: shape, Radius: radius}}
	c.plot.Add(markers)
	return markers
}

func (c *chart) draw(canvas draw.Canvas) {
	c.x.apply(&c.plot.X)
	c.y.apply(&c.plot.Y)
	full := canvas.Size().X
	width := min(c.legend.Rectangle(canvas).Size().X, full/2)
	drawCentred(c.plot, draw.Crop(canvas, 0, -width-margin, 0, 0))
	c.legend.Draw(draw.Crop(canvas, full-width, 0, 0, -2*margin))
}

// drawCentred draws the axes' labels itself: on a log scale, gonum makes room
// for them at the arithmetic middle, which leaves a gap at the far end.
func drawCentred(p *plot.Plot, c draw.Canvas) {
	x, y := p.X.Label, p.Y.Label
	p.X.Label.Text, p.Y.Label.Text = " ", " "
	p.Draw(c)
	data := p.DataCanvas(c)
	y.TextStyle.Rotation, y.TextStyle.YAlign = math.Pi/2, draw.YTop
	c.FillText(x.TextStyle, vg.Point{X: data.Center().X, Y: c.Min.Y}, x.Text)
	c.FillText(y.TextStyle, vg.Point{X: c.Min.X, Y: data.Center().Y}, y.Text)
}

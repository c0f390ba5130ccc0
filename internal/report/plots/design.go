package plots

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sparselqr/sparselqr/internal/report/domain"
)

// Design plots the nonzeros of k, with lines between blocks of the given sizes
// (which may be nil), beside the closed-loop poles and the edge of their stable region.
func Design(path string, k mat.Matrix, rowBlocks, colBlocks []int, poles []complex128, kind domain.Kind) error {
	m, n := k.Dims()
	if m == 0 || n == 0 {
		return fmt.Errorf("cannot write %s: the gain is empty", path)
	}
	cells := newPattern(k, rowBlocks, colBlocks)
	gain := newPlot(fmt.Sprintf("Gain K: %d of %d entries are nonzero", cells.nonzeros, m*n), kind.Column()+" (darker entries are larger)", "input")
	gain.Add(cells)
	gain.X.Min, gain.X.Max, gain.Y.Min, gain.Y.Max = 0.5, float64(n)+0.5, 0.5, float64(m)+0.5
	gain.X.Padding, gain.Y.Padding = 0, 0
	gain.X.Tick.Marker, gain.Y.Tick.Marker = linearTicks(1), linearTicks(1)
	gain.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	return save(path, twoWide, func(c draw.Canvas) {
		left, right := columns(c, 0.58)
		gain.Draw(left)
		drawPoles(right, poles, kind.Region())
	})
}

func drawPoles(c draw.Canvas, poles []complex128, region domain.Region) {
	var points plotter.XYs
	reach := math.Inf(-1)
	for _, z := range poles {
		if linear.shows(real(z)) && linear.shows(imag(z)) {
			points, reach = append(points, plotter.XY{X: real(z), Y: imag(z)}), max(reach, region.Reach(z))
		}
	}
	title := "Closed-loop poles"
	if len(points) > 0 {
		title += ": " + region.Title(reach)
	}
	p := newPlot(title, "real part", "imaginary part")
	crosses := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: blue, Shape: cross{}, Radius: 2.5}}
	crosses.GlyphStyleFunc = func(i int) draw.GlyphStyle {
		style := crosses.GlyphStyle
		if region.Reach(complex(points[i].X, points[i].Y)) >= region.Limit {
			style.Color = vermilion
		}
		return style
	}
	p.Add(newGrid(), boundary(region), crosses)
	for _, z := range region.Landmarks {
		p.X.Min, p.X.Max = min(p.X.Min, real(z)), max(p.X.Max, real(z))
		p.Y.Min, p.Y.Max = min(p.Y.Min, imag(z)), max(p.Y.Max, imag(z))
	}
	linear.apply(&p.X)
	linear.apply(&p.Y)
	if region.Round {
		equalise(p, p.DataCanvas(c).Size())
	}
	p.Draw(c)
}

// equalise widens one axis, so that a unit is as long on both.
func equalise(p *plot.Plot, size vg.Point) {
	width, height := float64(size.X), float64(size.Y)
	perPoint := max((p.X.Max-p.X.Min)/width, (p.Y.Max-p.Y.Min)/height)
	for axis, length := range map[*plot.Axis]float64{&p.X: width, &p.Y: height} {
		middle := (axis.Min + axis.Max) / 2
		axis.Min, axis.Max = middle-perPoint*length/2, middle+perPoint*length/2
	}
}

// cross is bolder than draw.CrossGlyph.
type cross struct{}

func (cross) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	line, r := draw.LineStyle{Color: style.Color, Width: 1.1}, style.Radius
	c.StrokeLine2(line, at.X-r, at.Y-r, at.X+r, at.Y+r)
	c.StrokeLine2(line, at.X-r, at.Y+r, at.X+r, at.Y-r)
}

// boundary draws the edge of a region of stability.
type boundary domain.Region

func (b boundary) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	var edge []vg.Point
	for _, z := range b.Boundary(p.Y.Min, p.Y.Max) {
		edge = append(edge, vg.Point{X: x(real(z)), Y: y(imag(z))})
	}
	line := guide
	line.Dashes = []vg.Length{4, 3}
	c.StrokeLines(line, edge)
}

// shades are those of nonzero entries, each for a range of magnitudes half a
// decade below the last.
var shades = []color.Color{
	color.RGBA{0x08, 0x30, 0x6b, 0xff}, color.RGBA{0x1b, 0x62, 0xa8, 0xff}, color.RGBA{0x42, 0x92, 0xc6, 0xff},
	color.RGBA{0x74, 0xb3, 0xd8, 0xff}, color.RGBA{0xa6, 0xcd, 0xe4, 0xff},
}

// pattern draws a matrix with entry (i, j), counted from 1, at x = j and y = i.
type pattern struct {
	k                    mat.Matrix
	rowBlocks, colBlocks []int
	nonzeros             int
	largest              float64
}

func newPattern(k mat.Matrix, rowBlocks, colBlocks []int) pattern {
	p := pattern{k: k, rowBlocks: rowBlocks, colBlocks: colBlocks}
	for _, x := range mat.DenseCopyOf(k).RawMatrix().Data {
		if x != 0 {
			p.nonzeros++
		}
		if linear.shows(x) {
			p.largest = max(p.largest, math.Abs(x))
		}
	}
	return p
}

// shade returns an index into shades, or -1 for a zero.
func (p pattern) shade(i, j int) int {
	switch x := math.Abs(p.k.At(i, j)); {
	case x == 0:
		return -1
	case x < p.largest:
		return int(min(2*math.Log10(p.largest/x), float64(len(shades)-1)))
	}
	return 0
}

// Plot fills one path for each shade, of runs along the rows, which keeps a
// large gain quick to draw and small as SVG.
func (p pattern) Plot(c draw.Canvas, axes *plot.Plot) {
	x, y := axes.Transforms(&c)
	corner := func(i, j int) vg.Point { return vg.Point{X: x(float64(j) + 0.5), Y: y(float64(i) + 0.5)} }
	m, n := p.k.Dims()
	paths := make([]vg.Path, len(shades))
	for i := range m {
		for start, end := 0, 0; start < n; start = end {
			shade := p.shade(i, start)
			for end < n && p.shade(i, end) == shade {
				end++
			}
			if shade >= 0 {
				paths[shade] = append(paths[shade], vg.Rectangle{Min: corner(i+1, start), Max: corner(i, end)}.Path()...)
			}
		}
	}
	for shade, path := range paths {
		if len(path) > 0 {
			c.SetColor(shades[shade])
			c.Fill(path)
		}
	}

	// The lines thin out as they crowd, so as not to bury the entries.
	line := guide
	line.Width = min(guide.Width, 12/vg.Length(max(1, len(p.rowBlocks), len(p.colBlocks))))
	i, j := 0, 0
	for _, size := range p.rowBlocks {
		if i += size; i < m {
			c.StrokeLines(line, []vg.Point{corner(i, 0), corner(i, n)})
		}
	}
	for _, size := range p.colBlocks {
		if j += size; j < n {
			c.StrokeLines(line, []vg.Point{corner(0, j), corner(m, j)})
		}
	}
	c.StrokeLines(guide, []vg.Point{corner(0, 0), corner(0, n), corner(m, n), corner(m, 0), corner(0, 0)})
}

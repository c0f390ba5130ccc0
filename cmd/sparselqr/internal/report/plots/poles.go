package plots

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report/domain"
	"github.com/sparselqr/sparselqr/lqr"
)

// Spectrum is a loop's poles, and the same as exponents s of exp(st).
type Spectrum struct{ Poles, Rates []complex128 }

// Poles are those of a plant under a gain. The others, for comparison, may be empty.
type Poles struct {
	Kind            domain.Kind
	Gain, LQR, Open Spectrum
	// MinDamping and MinDecay are the limits on the gain's poles. Zero is none.
	MinDamping, MinDecay float64
}

// PoleMap draws the poles with the edge of their stable region. In discrete time, where
// slow poles crowd at 1, it draws their rates as well.
func PoleMap(p Poles) Figure { return Figure{twoWide, height, p.draw} }

func (p Poles) panels() int {
	if p.Kind.Dt > 0 {
		return 2
	}
	return 1
}

var (
	gainGlyph     = draw.GlyphStyle{Color: blue, Shape: cross{}, Radius: 2.5}
	lqrGlyph      = draw.GlyphStyle{Color: amber, Shape: ring{}, Radius: 3.2}
	openGlyph     = draw.GlyphStyle{Color: color.Gray{0x80}, Shape: draw.CircleGlyph{}, Radius: 1.5}
	unstableGlyph = draw.GlyphStyle{Color: red, Shape: cross{}, Radius: 4}
	rayStyle      = draw.LineStyle{Color: blue, Width: 0.6, Dashes: []vg.Length{1.5, 2}}
)

func (p Poles) draw(c draw.Canvas) {
	keys := []key{{"this gain", &plotter.Scatter{GlyphStyle: gainGlyph}}}
	if slices.ContainsFunc(p.Gain.Rates, func(s complex128) bool { return real(s) >= 0 }) {
		keys = append(keys, key{"its unstable poles", &plotter.Scatter{GlyphStyle: unstableGlyph}})
	}
	if p.LQR.Poles != nil {
		keys = append(keys, key{"LQR", &plotter.Scatter{GlyphStyle: lqrGlyph}})
	}
	if p.Open.Poles != nil {
		keys = append(keys, key{"open loop", &plotter.Scatter{GlyphStyle: openGlyph}})
	}
	damping := 1.0
	for _, rate := range p.Gain.Rates {
		damping = min(damping, lqr.Damping(rate))
	}
	if 0 < damping && damping < 1 {
		keys = append(keys, key{fmt.Sprintf("damping %.3g", damping), &plotter.Line{LineStyle: rayStyle}})
	}
	if p.MinDamping > 0 {
		keys = append(keys, key{fmt.Sprintf("damping limit %g", p.MinDamping), &plotter.Line{LineStyle: limitStyle}})
	}
	if p.MinDecay > 0 {
		keys = append(keys, key{fmt.Sprintf("decay limit %g", p.MinDecay), &plotter.Line{LineStyle: decayStyle}})
	}
	c = drawKeys(c, keys)

	rates := p.plane(domain.Kind{}.Region(), func(s Spectrum) []complex128 { return s.Rates })
	if p.Kind.Dt > 0 {
		var left draw.Canvas
		left, c = columns(c, 0.5)
		disc := p.plane(p.Kind.Region(), func(s Spectrum) []complex128 { return s.Poles })
		disc.Add(discLimits(p))
		linear.apply(&disc.X)
		linear.apply(&disc.Y)
		equalise(disc, disc.DataCanvas(left).Size())
		disc.Draw(left)
		rates.Title.Text = "The same, as log(z)/dt"
	}
	if 0 < damping && damping < 1 {
		rates.Add(ray{damping, rayStyle})
	}
	if p.MinDamping > 0 {
		rates.Add(ray{p.MinDamping, limitStyle})
	}
	if p.MinDecay > 0 {
		rates.Add(vertical{-p.MinDecay, decayStyle})
		rates.X.Min = min(rates.X.Min, -p.MinDecay)
	}
	decay, frequency := slowest(slices.Concat(p.Gain.Rates, p.LQR.Rates))
	spread(&rates.X, decay)
	spread(&rates.Y, frequency)
	drawCentred(rates, c)
}

// plane plots each loop's points, with the gain's in another colour where they are unstable.
func (p Poles) plane(region domain.Region, of func(Spectrum) []complex128) *plot.Plot {
	const mostFullSize = 150 // poles; more would hide each other
	scatter := func(s Spectrum, style draw.GlyphStyle) *plotter.Scatter {
		var points plotter.XYs
		for _, z := range of(s) {
			if linear.shows(real(z)) && linear.shows(imag(z)) {
				points = append(points, plotter.XY{X: real(z), Y: imag(z)})
			}
		}
		if len(points) > mostFullSize {
			style.Radius *= 0.6
		}
		return &plotter.Scatter{XYs: points, GlyphStyle: style}
	}
	crosses, largest := scatter(p.Gain, gainGlyph), math.Inf(-1)
	measureOf := func(i int) float64 { return region.Measure(complex(crosses.XYs[i].X, crosses.XYs[i].Y)) }
	for i := range crosses.XYs {
		largest = max(largest, measureOf(i))
	}
	crosses.GlyphStyleFunc = func(i int) draw.GlyphStyle {
		if measureOf(i) >= region.Limit {
			style := unstableGlyph
			style.Radius *= crosses.Radius / gainGlyph.Radius
			return style
		}
		return crosses.GlyphStyle
	}
	title := "Closed-loop poles"
	if len(crosses.XYs) > 0 {
		title += ": " + region.Title(largest)
	}
	plane := newPlot(title, "real part", "imaginary part")
	plane.Add(newGrid(), boundary(region), thinned{scatter(p.Open, openGlyph)}, thinned{scatter(p.LQR, lqrGlyph)}, thinned{crosses})
	for _, z := range region.Landmarks {
		plane.X.Min, plane.X.Max = min(plane.X.Min, real(z)), max(plane.X.Max, real(z))
		plane.Y.Min, plane.Y.Max = min(plane.Y.Min, imag(z)), max(plane.Y.Max, imag(z))
	}
	return plane
}

// slowest returns the least size of a real part that is not zero, and of the imaginary
// part of a mode that visibly rings. Either is infinite if there is none.
func slowest(rates []complex128) (decay, frequency float64) {
	const rings = 0.7 // a damping ratio; at this one, the overshoot is 5%
	decay, frequency = math.Inf(1), math.Inf(1)
	for _, z := range rates {
		if size := math.Abs(real(z)); logarithmic.shows(size) {
			decay = min(decay, size)
		}
		if size := math.Abs(imag(z)); logarithmic.shows(size) && lqr.Damping(z) < rings {
			frequency = min(frequency, size)
		}
	}
	return decay, frequency
}

// ray draws the poles that have a damping ratio, which bend on a logarithmic axis.
type ray struct {
	damping float64
	style   draw.LineStyle
}

func (r ray) Plot(c draw.Canvas, p *plot.Plot) {
	const points, shrink = 200, 0.9
	x, y := p.Transforms(&c)
	slope := math.Sqrt(1-r.damping*r.damping) / r.damping
	for _, side := range []float64{-slope, slope} {
		var line []vg.Point
		for decay := min(-p.X.Min, p.Y.Max/slope); len(line) < points; decay *= shrink {
			line = append(line, vg.Point{X: x(-decay), Y: y(side * decay)})
		}
		c.StrokeLines(r.style, c.ClipLinesXY(line)...)
	}
}

// ring is bolder than draw.RingGlyph.
type ring struct{}

func (ring) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: style.Radius / 3})
	c.Stroke(circle(at, style.Radius))
}

func circle(centre vg.Point, radius vg.Length) (path vg.Path) {
	path.Move(centre.Add(vg.Point{X: radius}))
	path.Arc(centre, radius, 0, 2*math.Pi)
	path.Close()
	return path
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
	line, r := draw.LineStyle{Color: style.Color, Width: 0.44 * style.Radius}, style.Radius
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

// Package plots draws designs, trade-offs and training runs as PNG, SVG or PDF. Values
// that an axis cannot show, such as NaN or a zero on a log scale, are left out.
package plots

import (
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
)

const (
	height    = 4 * vg.Inch
	oneWide   = 7 * vg.Inch
	twoWide   = 10.5 * vg.Inch
	margin    = vg.Length(10)
	dotsInPNG = 150 // per inch
)

// The palette is Okabe and Ito's, which colour-blind readers can tell apart.
var (
	blue      = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	vermilion = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	amber     = color.RGBA{0xe6, 0x9f, 0x00, 0xff}
	green     = color.RGBA{0x00, 0x9e, 0x73, 0xff}
	red       = color.RGBA{0xc0, 0x10, 0x10, 0xff} // for what is unstable
	palette   = []color.Color{
		blue, vermilion, green, color.RGBA{0xcc, 0x79, 0xa7, 0xff},
		amber, color.RGBA{0x56, 0xb4, 0xe9, 0xff}, color.Gray{0x30},
	}
	guide = draw.LineStyle{Color: color.Gray{0x60}, Width: 0.6}
)

// canvases makes a canvas for each format, by its extension.
var canvases = map[string]func(width, height vg.Length) vg.CanvasWriterTo{
	".png": func(width, height vg.Length) vg.CanvasWriterTo {
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsInPNG))}
	},
	".svg": func(width, height vg.Length) vg.CanvasWriterTo { return vgsvg.New(width, height) },
	".pdf": newPDF,
}

func format(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Check reports, before long work, whether a plot can be written to path, which
// must end in .png, .svg or .pdf, without destroying one of the inputs.
func Check(path string, inputs ...string) error {
	if canvases[format(path)] == nil {
		return unknownFormat(path)
	}
	return atomicfile.CheckWritable(path, inputs...)
}

func unknownFormat(path string) error {
	return fmt.Errorf("cannot write %s: the extension chooses the format of a plot; end the name in .pdf, .png or .svg", path)
}

// Figure is a drawing that is yet to be given a format.
type Figure struct {
	width, height vg.Length
	paint         func(draw.Canvas)
}

// render draws the figure on white.
func (f Figure) render(extension string) io.WriterTo {
	canvas := canvases[extension](f.width, f.height)
	c := draw.New(canvas)
	c.SetColor(color.White)
	c.Fill(c.Path())
	f.paint(draw.Crop(c, margin, -margin, margin, -margin))
	return canvas
}

// Save atomically writes the figure in the format of path's extension.
func (f Figure) Save(path string) error {
	if canvases[format(path)] == nil {
		return unknownFormat(path)
	}
	drawn := f.render(format(path))
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := drawn.WriteTo(w)
		return err
	})
}

var namespace = regexp.MustCompile(`\s+xmlns(:xlink)?="[^"]*"`)

// Inline returns the figure as an svg element for HTML, with all its texts escaped.
func (f Figure) Inline() string {
	var file strings.Builder
	_, _ = f.render(".svg").WriteTo(&file) // a Builder cannot fail
	_, element, _ := strings.Cut(file.String(), "<svg")
	attributes, contents, _ := strings.Cut(element, ">")
	return "<svg" + namespace.ReplaceAllString(attributes, "") + ">" + contents
}

// columns divides a canvas in two, giving the left one that share of its width.
func columns(c draw.Canvas, share float64) (left, right draw.Canvas) {
	width := c.Size().X
	at := width * vg.Length(share)
	return draw.Crop(c, 0, at-width-margin, 0, 0), draw.Crop(c, at+margin, 0, 0, 0)
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// newPlot returns empty axes in the common style.
func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(12), 8
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Label.Padding = sans(10), 4
		axis.Tick.Label.Font, axis.Tick.Length = sans(9), 4
		axis.LineStyle, axis.Tick.LineStyle = guide, guide
	}
	return p
}

func newGrid() *plotter.Grid {
	faint := draw.LineStyle{Color: color.Gray{0xe4}, Width: 0.5}
	return &plotter.Grid{Vertical: faint, Horizontal: faint}
}

// vertical is a line from the foot of a plot to its top.
type vertical struct {
	x     float64
	style draw.LineStyle
}

func (v vertical) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	c.StrokeLine2(v.style, x(v.x), c.Min.Y, x(v.x), c.Max.Y)
}

// Package plots draws designs, trade-offs and training runs as PNG or SVG. Values
// that an axis cannot show, such as NaN or a zero on a log scale, are left out.
package plots

import (
	"fmt"
	"image/color"
	"io"
	"path/filepath"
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
	palette   = []color.Color{
		blue, vermilion, color.RGBA{0x00, 0x9e, 0x73, 0xff}, color.RGBA{0xcc, 0x79, 0xa7, 0xff},
		color.RGBA{0xe6, 0x9f, 0x00, 0xff}, color.RGBA{0x56, 0xb4, 0xe9, 0xff}, color.Gray{0x30},
	}
	guide = draw.LineStyle{Color: color.Gray{0x60}, Width: 0.6}
)

// Check reports, before long work, whether a plot can be written to path, which
// must end in .png or .svg, without destroying one of the inputs.
func Check(path string, inputs ...string) error {
	if _, err := isSVG(path); err != nil {
		return err
	}
	return atomicfile.CheckWritable(path, inputs...)
}

func isSVG(path string) (bool, error) {
	ext := strings.ToLower(filepath.Ext(path))
	if ext != ".png" && ext != ".svg" {
		return false, fmt.Errorf("cannot write %s: the extension chooses the format of a plot; end the name in .png or .svg", path)
	}
	return ext == ".svg", nil
}

// save atomically writes what paint draws, on white.
func save(path string, width vg.Length, paint func(draw.Canvas)) error {
	svg, err := isSVG(path)
	if err != nil {
		return err
	}
	var canvas vg.CanvasWriterTo = vgsvg.New(width, height)
	if !svg {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsInPNG))}
	}
	c := draw.New(canvas)
	c.SetColor(color.White)
	c.Fill(c.Path())
	paint(draw.Crop(c, margin, -margin, margin, -margin))
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := canvas.WriteTo(w)
		return err
	})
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

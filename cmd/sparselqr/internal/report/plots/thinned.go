package plots

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// thinned draws at most MostPoles of its points, so that a file stays small. Where there are
// more, it leaves out those that all but coincide with one of the same colour.
type thinned struct{ *plotter.Scatter }

// MostPoles is how many poles of one kind of loop get a marker each.
const MostPoles = 500

func (t thinned) Plot(c draw.Canvas, p *plot.Plot) {
	type cell struct {
		x, y  int
		shade color.Color
	}
	const finest, growth = 0.5, 1.2 // the side of a cell, in points
	x, y := p.Transforms(&c)
	kept := make([]int, len(t.XYs))
	for i := range kept {
		kept[i] = i
	}
	for side := vg.Length(finest); len(kept) > MostPoles; side *= growth {
		taken := map[cell]bool{}
		kept = kept[:0]
		for i, point := range t.XYs {
			if at := (cell{int(x(point.X) / side), int(y(point.Y) / side), t.style(i).Color}); !taken[at] {
				taken[at], kept = true, append(kept, i)
			}
		}
	}
	for _, i := range kept {
		c.DrawGlyph(t.style(i), vg.Point{X: x(t.XYs[i].X), Y: y(t.XYs[i].Y)})
	}
}

func (t thinned) style(i int) draw.GlyphStyle {
	if t.GlyphStyleFunc != nil {
		return t.GlyphStyleFunc(i)
	}
	return t.GlyphStyle
}

// GlyphBoxes asks for no room, since the axes are padded.
func (thinned) GlyphBoxes(*plot.Plot) []plot.GlyphBox { return nil }

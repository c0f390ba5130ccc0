package plots

import (
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// lettering returns a style that takes every character as it is, also $ and \.
func lettering(size vg.Length, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{Color: color.Black, Font: sans(size), XAlign: x, YAlign: y, Handler: text.Plain{Fonts: font.DefaultCache}}
}

func upright(style text.Style) text.Style {
	style.Rotation = math.Pi / 2
	return style
}

// lacking counts the characters of a text that the font has no glyph for.
func lacking(s string) (count int) {
	face := font.DefaultCache.Lookup(sans(1), 1).Face
	for _, r := range s {
		if glyph, err := face.GlyphIndex(nil, r); err != nil || glyph == 0 {
			count++
		}
	}
	return count
}

// inFont puts its number in the place of each name that the font cannot spell.
func inFont(names []string) []string {
	names = slices.Clone(names)
	for i, name := range names {
		if lacking(name) > 0 {
			names[i] = "#" + strconv.Itoa(i+1)
		}
	}
	return names
}

// widthOf allows for a viewer drawing the glyphs that the font lacks a full em wide.
func widthOf(style text.Style, s string) vg.Length {
	const placeholder = 0.75 // the width, in ems, of the font's own stand-in
	return style.Width(s) + vg.Length(lacking(s))*(1-placeholder)*style.Font.Size
}

// write is FillText with the width of [widthOf].
func write(c draw.Canvas, style text.Style, at vg.Point, s string) {
	if width := style.Width(s); width > 0 {
		style.XAlign *= text.XAlignment(widthOf(style, s) / width)
	}
	c.FillText(style, at, s)
}

// shortened cuts the middle out of a long name, since names often differ only at an end.
func shortened(name string) string {
	const most = 22
	if letters := []rune(name); len(letters) > most {
		return strings.TrimSpace(string(letters[:most/2])) + "…" + strings.TrimSpace(string(letters[len(letters)-most/2+1:]))
	}
	return name
}

// key is an entry of a legend.
type key struct {
	name   string
	symbol plot.Thumbnailer
}

// drawKeys draws a legend in one row at the foot of a canvas, and returns the rest.
func drawKeys(c draw.Canvas, keys []key) draw.Canvas {
	const symbolWidth, gap, rowHeight = 18, 4, 12
	style, total := lettering(9, draw.XLeft, draw.YCenter), vg.Length(0)
	const widerFont = 1.15 // which a browser may fall back on
	advance := func(k key) vg.Length { return symbolWidth + 4*gap + widerFont*style.Width(k.name) }
	for _, k := range keys {
		total += advance(k)
	}
	at := vg.Point{X: c.Center().X - total/2, Y: c.Min.Y}
	for _, k := range keys {
		k.symbol.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{Min: at, Max: at.Add(vg.Point{X: symbolWidth, Y: rowHeight})}})
		c.FillText(style, at.Add(vg.Point{X: symbolWidth + gap, Y: rowHeight / 2}), k.name)
		at.X += advance(k)
	}
	return draw.Crop(c, 0, 0, rowHeight+2*gap, 0)
}

package plots

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Gain is a gain with what its rows and columns stand for. Any list may be nil.
type Gain struct {
	K                       mat.Matrix
	RowBlocks, ColumnBlocks []int
	Rows, Columns, Agents   []string
	Column                  string // "state" or "output"
	// Schedule says that K has the largest size of each entry over several gains.
	Schedule bool
}

// Pattern draws the nonzeros of a gain, shaded by size, with lines between its blocks.
func Pattern(g Gain) Figure { return newPattern(g).figure() }

// shades are those of nonzero entries, each for a range of magnitudes below the last.
var shades = []color.Color{
	color.RGBA{0x08, 0x30, 0x6b, 0xff}, color.RGBA{0x1b, 0x62, 0xa8, 0xff}, color.RGBA{0x42, 0x92, 0xc6, 0xff},
	color.RGBA{0x74, 0xb3, 0xd8, 0xff}, color.RGBA{0xb4, 0xd5, 0xe9, 0xff},
}

// Lengths in a pattern.
const (
	nameSize    = vg.Length(8)
	leastPitch  = vg.Length(6.5) // between names, which shrink to fit
	largestCell = vg.Length(48)
	scaleWidth  = vg.Length(64)
	titleHeight = vg.Length(22)
	lineHeight  = vg.Length(15) // of an axis's title, or a row of agents
	labelGap    = vg.Length(3)
)

type pattern struct {
	Gain
	title, across, down string
	nonzeros            int
	// limits are the least magnitudes of all shades but the last. Without any, there is no scale.
	limits []float64
}

func newPattern(g Gain) pattern {
	p := pattern{Gain: g, across: g.Column, down: "input"}
	least, most := extreme, 0.0
	for _, x := range mat.DenseCopyOf(g.K).RawMatrix().Data {
		if x != 0 {
			p.nonzeros++
		}
		if x = math.Abs(x); logarithmic.shows(x) {
			least, most = min(least, x), max(most, x)
		}
	}
	m, n := g.K.Dims()
	p.title = fmt.Sprintf("Gain K: %d of %d entries are nonzero", p.nonzeros, m*n)
	if g.Schedule {
		p.title = fmt.Sprintf("Schedule: %d of %d entries, each at its largest size", p.nonzeros, m*n)
	}
	if most == 0 {
		return p
	}
	// A shade spans a decade, or about half of one if all entries then fit.
	top := int(math.Floor(math.Log10(most)))
	for e := top; len(p.limits) < len(shades)-1; e-- {
		if limit := 3 * math.Pow10(e); most < 1e3*least && limit <= most {
			p.limits = append(p.limits, limit)
		}
		p.limits = append(p.limits, math.Pow10(e))
	}
	p.limits = p.limits[:len(shades)-1]
	return p
}

// figure is as high as the rows need, within reason.
func (p pattern) figure() Figure {
	const leastHeight, mostHeight, rowHeight = 90, 420, 22
	m, _ := p.K.Dims()
	_, frame := p.layout(vg.Rectangle{Max: vg.Point{X: twoWide - 2*margin, Y: mostHeight}})
	return Figure{twoWide, frame + min(max(vg.Length(m)*rowHeight, leastHeight), mostHeight) + 2*margin, p.draw}
}

// shade returns an index into shades, or -1 for a zero.
func (p pattern) shade(i, j int) (shade int) {
	x := math.Abs(p.K.At(i, j))
	if x == 0 {
		return -1
	}
	for shade < len(p.limits) && x < p.limits[shade] {
		shade++
	}
	return shade
}

// mark is a label at a position along an axis, in cells.
type mark struct {
	at   float64
	text string
}

// marks label the count cells of an axis of that length. Where the names do not
// all fit, every few are shown, and where there are none, some numbers.
func marks(names []string, count int, length vg.Length) (list []mark) {
	if names == nil {
		for _, tick := range linearTicks(1)(0.5, float64(count)+0.5) {
			list = append(list, mark{tick.Value - 0.5, tick.Label})
		}
		return list
	}
	stride := 1
	if pitch := length / vg.Length(count); pitch < leastPitch {
		stride = int(math.Ceil(float64(2 * nameSize / max(pitch, 1e-3))))
	}
	for i := 0; i < count; i += stride {
		list = append(list, mark{float64(i) + 0.5, shortened(names[i])})
	}
	return list
}

// agentMarks label the blocks of an axis, or return nil if there is no room for all.
func (p pattern) agentMarks(sizes []int, count int, length vg.Length) (list []mark) {
	first := 0
	for i, size := range sizes {
		name := strconv.Itoa(i + 1)
		if i < len(p.Agents) {
			name = shortened(p.Agents[i])
		}
		if size > 0 && vg.Length(size)*length/vg.Length(count) < leastPitch {
			return nil
		}
		if size > 0 {
			list = append(list, mark{float64(first) + float64(size)/2, name})
		}
		first += size
	}
	return list
}

// labels are the marks along one side, and what they stand for.
type labels struct {
	marks        []mark
	title        string
	size, widest vg.Length
	turned       bool // they would touch if they were written along the side
}

func newLabels(list []mark, title string, pitch vg.Length) labels {
	l := labels{marks: list, title: title, size: nameSize}
	for i := 1; i < len(list); i++ {
		l.size = max(min(l.size, pitch*vg.Length(list[i].at-list[i-1].at)), leastPitch)
	}
	style := lettering(l.size, 0, 0)
	for i, m := range list {
		l.widest = max(l.widest, widthOf(style, m.text))
		l.turned = l.turned || i > 0 && (widthOf(style, m.text)+widthOf(style, list[i-1].text))/2+2*labelGap > pitch*vg.Length(m.at-list[i-1].at)
	}
	return l
}

// depth is the room that labels take above or below the cells.
func (l labels) depth() vg.Length {
	switch {
	case l.marks == nil:
		return 0
	case l.turned:
		return l.widest + labelGap + lineHeight
	}
	return nameSize + 2*labelGap + lineHeight
}

// arrangement is where the cells lie, and what is written around them.
type arrangement struct {
	cells             vg.Rectangle
	left, bottom, top labels
}

// layout also returns the height that is not the cells'.
func (p pattern) layout(room vg.Rectangle) (a arrangement, frame vg.Length) {
	m, n := p.K.Dims()
	size := room.Size()
	rough := size.Y * 0.7 // the cells' height, before the labels are known
	a.left = newLabels(marks(p.Rows, m, rough), p.down, rough/vg.Length(m))
	if agents := p.agentMarks(p.RowBlocks, m, rough); agents != nil && (p.Rows == nil && p.Agents != nil || p.Rows != nil && len(a.left.marks) < m) {
		a.left = newLabels(agents, "inputs of agent", rough/vg.Length(m))
	}
	side := lineHeight + a.left.widest + 2*labelGap
	width := min(size.X-side-scaleWidth, vg.Length(n)*largestCell*2)
	pitch := width / vg.Length(n)
	a.bottom = newLabels(marks(p.Columns, n, width), p.across, pitch)
	a.top = newLabels(p.agentMarks(p.ColumnBlocks, n, width), "agent", pitch)
	if a.top.marks != nil && p.Columns != nil && len(a.bottom.marks) < n { // some names of states would only confuse
		a.bottom = newLabels(marks(nil, n, width), p.across, pitch)
	}
	frame = titleHeight + a.top.depth() + a.bottom.depth()
	height := min(size.Y-frame, vg.Length(m)*largestCell*2)
	corner := room.Min.Add(vg.Point{X: side + (size.X-side-scaleWidth-width)/2, Y: a.bottom.depth() + (size.Y-frame-height)/2})
	a.cells = vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: width, Y: height})}
	return a, frame
}

// at returns the point that is so many cells down and across.
func (p pattern) at(cells vg.Rectangle, down, across float64) vg.Point {
	m, n := p.K.Dims()
	size := cells.Size()
	return vg.Point{X: cells.Min.X + size.X*vg.Length(across/float64(n)), Y: cells.Max.Y - size.Y*vg.Length(down/float64(m))}
}

func (p pattern) draw(c draw.Canvas) {
	a, _ := p.layout(c.Rectangle)
	cells, middle := a.cells, a.cells.Min.Add(a.cells.Size().Scale(0.5))
	p.fill(c, cells)
	p.writeEntries(c, cells)
	p.divide(c, cells)
	p.drawScale(c, vg.Point{X: cells.Max.X + margin, Y: middle.Y})

	c.FillText(lettering(12, draw.XCenter, draw.YTop), vg.Point{X: middle.X, Y: cells.Max.Y + a.top.depth() + titleHeight}, p.title)
	for _, m := range a.left.marks {
		write(c, lettering(a.left.size, draw.XRight, draw.YCenter), p.at(cells, m.at, 0).Sub(vg.Point{X: labelGap}), m.text)
	}
	c.FillText(upright(lettering(10, draw.XCenter, draw.YTop)), vg.Point{X: cells.Min.X - a.left.widest - 2*labelGap - lineHeight, Y: middle.Y}, a.left.title)
	for _, side := range []struct {
		labels
		edge, outwards vg.Length
		along          draw.YAlignment
		across         draw.XAlignment
	}{{a.bottom, cells.Min.Y, -1, draw.YTop, draw.XRight}, {a.top, cells.Max.Y, 1, draw.YBottom, draw.XLeft}} {
		style := lettering(side.size, draw.XCenter, side.along)
		if side.turned {
			style = upright(lettering(side.size, side.across, draw.YCenter))
		}
		for _, m := range side.marks {
			write(c, style, vg.Point{X: p.at(cells, 0, m.at).X, Y: side.edge + side.outwards*labelGap}, m.text)
		}
		if side.marks != nil {
			c.FillText(lettering(10, draw.XCenter, draw.YCenter), vg.Point{X: middle.X, Y: side.edge + side.outwards*(side.depth()-lineHeight/2)}, side.title)
		}
	}
}

// mostShapes is the number of nonzeros above which they are drawn as a picture,
// which keeps a dense gain of 500 states to a few hundred kilobytes.
const mostShapes = 8000

// fill draws one path for each shade, of runs along the rows.
func (p pattern) fill(c draw.Canvas, cells vg.Rectangle) {
	if p.nonzeros > mostShapes {
		c.DrawImage(cells, p.picture())
		return
	}
	m, n := p.K.Dims()
	paths := make([]vg.Path, len(shades))
	for i := range m {
		for start, end := 0, 0; start < n; start = end {
			shade := p.shade(i, start)
			for end < n && p.shade(i, end) == shade {
				end++
			}
			if shade >= 0 {
				run := vg.Rectangle{Min: p.at(cells, float64(i+1), float64(start)), Max: p.at(cells, float64(i), float64(end))}
				paths[shade] = append(paths[shade], run.Path()...)
			}
		}
	}
	for shade, path := range paths {
		if len(path) > 0 {
			c.SetColor(shades[shade])
			c.Fill(path)
		}
	}
}

// picture has several pixels for each entry, so that a viewer's smoothing leaves the edges sharp.
func (p pattern) picture() image.Image {
	const pixels = 1200
	m, n := p.K.Dims()
	down, across := 1+pixels/m, 1+pixels/n
	picture := image.NewPaletted(image.Rect(0, 0, n*across, m*down), append(color.Palette{color.White}, shades...))
	for y := range m * down {
		for x := range n * across {
			picture.SetColorIndex(x, y, uint8(p.shade(y/down, x/across)+1))
		}
	}
	return picture
}

// writeEntries writes the nonzeros in their cells, if there is room.
func (p pattern) writeEntries(c draw.Canvas, cells vg.Rectangle) {
	const leastWidth, darkShades = 38, 3
	m, n := p.K.Dims()
	if size := cells.Size(); p.limits == nil || size.X < leastWidth*vg.Length(n) || size.Y < lineHeight*vg.Length(m) {
		return
	}
	for cell := range m * n {
		i, j, style := cell/n, cell%n, lettering(nameSize, draw.XCenter, draw.YCenter)
		if p.shade(i, j) < darkShades {
			style.Color = color.White
		}
		if x := p.K.At(i, j); x != 0 && linear.shows(x) {
			c.FillText(style, p.at(cells, float64(i)+0.5, float64(j)+0.5), fmt.Sprintf("%.3g", x))
		}
	}
}

// divide draws the frame and the lines between blocks, which thin out as they
// crowd, so as not to bury the entries.
func (p pattern) divide(c draw.Canvas, cells vg.Rectangle) {
	m, n := p.K.Dims()
	corner := func(i, j int) vg.Point { return p.at(cells, float64(i), float64(j)) }
	line := guide
	line.Width = min(guide.Width, 12/vg.Length(max(1, len(p.RowBlocks), len(p.ColumnBlocks))))
	i, j := 0, 0
	for _, size := range p.RowBlocks {
		if i += size; i < m {
			c.StrokeLines(line, []vg.Point{corner(i, 0), corner(i, n)})
		}
	}
	for _, size := range p.ColumnBlocks {
		if j += size; j < n {
			c.StrokeLines(line, []vg.Point{corner(0, j), corner(m, j)})
		}
	}
	c.StrokeLines(guide, []vg.Point{corner(0, 0), corner(0, n), corner(m, n), corner(m, 0), corner(0, 0)})
}

// drawScale draws the colour scale, given the middle of its left edge.
func (p pattern) drawScale(c draw.Canvas, at vg.Point) {
	const side = vg.Length(12)
	if p.limits == nil {
		return
	}
	swatches := append(shades[:len(shades):len(shades)], color.White)
	at.Y += side * vg.Length(len(swatches)-1) / 2
	c.FillText(lettering(9, draw.XLeft, draw.YBottom), at.Add(vg.Point{Y: labelGap}), "|entry|")
	for i, shade := range swatches {
		words := "0"
		if i < len(p.limits) {
			words = "≥ " + label(p.limits[i])
		} else if i == len(p.limits) {
			words = "> 0"
		}
		box := vg.Rectangle{Min: at.Sub(vg.Point{Y: side}), Max: at.Add(vg.Point{X: side})}.Path()
		c.SetColor(shade)
		c.Fill(box)
		c.SetLineStyle(guide)
		c.Stroke(box)
		c.FillText(lettering(nameSize, draw.XLeft, draw.YCenter), at.Add(vg.Point{X: side + labelGap, Y: -side / 2}), words)
		at.Y -= side
	}
}

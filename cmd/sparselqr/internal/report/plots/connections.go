package plots

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Arrow says that the inputs of agent To use the states of agent From. Both count from 0.
type Arrow struct{ From, To int }

// With more agents or arrows than these, a graph is a tangle.
const mostNodes, mostArrows = 60, 150

// Connections draws the agents on a circle, with the arrows between them or, if they
// are too many, a table of who listens to whom.
func Connections(agents []string, arrows []Arrow) Figure {
	if len(agents) > mostNodes || len(arrows) > mostArrows {
		table := mat.NewDense(len(agents), len(agents), nil)
		for _, a := range arrows {
			table.Set(a.To, a.From, 1)
		}
		return pattern{
			Gain:  Gain{K: table, Rows: agents, Columns: agents},
			title: fmt.Sprintf("%d links", len(arrows)), across: "from", down: "to", nonzeros: len(arrows),
		}.figure()
	}
	const leastSide, sidePerAgent, mostSide = 240, 12, 560
	return Figure{twoWide, min(leastSide+sidePerAgent*vg.Length(len(agents)), mostSide), func(c draw.Canvas) { drawGraph(c, agents, arrows) }}
}

const nodeRadius = vg.Length(4)

func drawGraph(c draw.Canvas, agents []string, arrows []Arrow) {
	oneWay, bothWays := draw.LineStyle{Color: vermilion, Width: 1}, draw.LineStyle{Color: blue, Width: 1}
	c = drawKeys(c, []key{{"one way, to the agent that needs the other", &plotter.Line{LineStyle: oneWay}}, {"both ways", &plotter.Line{LineStyle: bothWays}}})

	// A few names are written level. More would touch, and point outwards.
	const mostLevel = 12
	level, style, room := len(agents) <= mostLevel, lettering(10, 0, draw.YCenter), 2*lineHeight
	for _, name := range agents {
		if !level {
			room = max(room, widthOf(style, shortened(name))+3*nodeRadius)
		}
	}
	radius := max(c.Size().Y/2-room, c.Size().Y/4)
	angle := func(i int) float64 { return math.Pi/2 - 2*math.Pi*float64(i)/float64(len(agents)) }
	place := func(i int, distance vg.Length) vg.Point {
		return c.Center().Add(vg.Point{X: vg.Length(math.Cos(angle(i))), Y: vg.Length(math.Sin(angle(i)))}.Scale(distance))
	}

	exists := map[Arrow]bool{}
	for _, a := range arrows {
		exists[a] = true
	}
	for _, a := range arrows {
		line := oneWay
		if exists[Arrow{a.To, a.From}] {
			line = bothWays
		}
		drawArrow(c, line, place(a.From, radius), place(a.To, radius))
	}
	for i, name := range agents {
		c.SetColor(color.Gray{0x30})
		c.Fill(circle(place(i, radius), nodeRadius))
		switch cos := math.Cos(angle(i)); {
		case level:
			style.XAlign, style.YAlign = draw.XCenter, draw.YAlignment(math.Sin(angle(i))-1)/2
			if math.Abs(cos) > 0.1 {
				style.XAlign = draw.XAlignment(math.Copysign(1, cos)-1) / 2
			}
		case cos < -1e-9:
			style.XAlign, style.Rotation = draw.XRight, angle(i)+math.Pi
		default:
			style.XAlign, style.Rotation = draw.XLeft, angle(i)
		}
		write(c, style, place(i, radius+2*nodeRadius), shortened(name))
	}
}

// drawArrow bends towards the centre, so that it passes clear of the agents between its ends.
func drawArrow(c draw.Canvas, line draw.LineStyle, from, to vg.Point) {
	const curvature, headLength, headWidth = 0.25, 8, 2.6
	middle := from.Add(to).Scale(0.5)
	bend := middle.Add(c.Center().Sub(middle).Scale(curvature))
	towards := func(end vg.Point) vg.Point {
		d := end.Sub(bend)
		return d.Scale(1 / vg.Length(math.Hypot(float64(d.X), float64(d.Y))))
	}
	along := towards(to)
	tip := to.Sub(along.Scale(nodeRadius + 1))
	base, side := tip.Sub(along.Scale(headLength)), vg.Point{X: -along.Y, Y: along.X}.Scale(headWidth)
	var curve vg.Path
	curve.Move(from.Sub(towards(from).Scale(nodeRadius + 1)))
	curve.QuadTo(bend, tip)
	c.SetLineStyle(line)
	c.Stroke(curve)
	c.FillPolygon(line.Color, []vg.Point{tip, base.Add(side), base.Sub(side)})
}

package plots

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	limitStyle = draw.LineStyle{Color: red, Width: 1, Dashes: []vg.Length{6, 3}}
	decayStyle = draw.LineStyle{Color: green, Width: 1, Dashes: []vg.Length{6, 3}}
)

// discLimits draws the limits on poles z = exp(s·dt): a spiral for the damping, and a circle for the decay.
type discLimits Poles

func (l discLimits) Plot(c draw.Canvas, p *plot.Plot) {
	const sides = 180
	x, y := p.Transforms(&c)
	curve := func(style draw.LineStyle, radius func(angle float64) float64) {
		var line []vg.Point
		for i := range sides + 1 {
			angle := math.Pi * (2*float64(i)/sides - 1)
			z := cmplx.Rect(radius(math.Abs(angle)), angle)
			line = append(line, vg.Point{X: x(real(z)), Y: y(imag(z))})
		}
		c.StrokeLines(style, c.ClipLinesXY(line)...)
	}
	if zeta := l.MinDamping; 0 < zeta && zeta < 1 {
		curve(limitStyle, func(angle float64) float64 { return math.Exp(-angle * zeta / math.Sqrt(1-zeta*zeta)) })
	}
	if l.MinDecay > 0 {
		curve(decayStyle, func(float64) float64 { return math.Exp(-l.MinDecay * l.Kind.Dt) })
	}
}

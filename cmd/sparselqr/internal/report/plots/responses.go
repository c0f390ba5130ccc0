package plots

import (
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Signal is a quantity over time, under the gain and under LQR's, which may be nil.
type Signal struct {
	Title, Name string // the name, which may be "", is a user's
	Gain, LQR   []float64
}

// Clock is the time axis of signals.
type Clock struct {
	Times []float64
	Early float64 // the part up to this time must be legible
	Held  bool    // each value lasts until the next
}

// Step is what a step does to an output and to an input.
type Step struct {
	Output, Input Signal
	Clock         Clock
}

// Responses draws rows of signals.
func Responses(rows [][]Signal, clock Clock) Figure {
	return signals(rows, func(_, _ int) Clock { return clock })
}

// Steps draws each step's output above its input, each step on its own time axis.
func Steps(steps []Step) Figure {
	const mostInRow = 3
	perRow := mostInRow
	if len(steps) == mostInRow+1 { // which would leave one alone
		perRow--
	}
	var rows [][]Signal
	for group := range slices.Chunk(steps, perRow) {
		var outputs, inputs []Signal
		for _, step := range group {
			outputs, inputs = append(outputs, step.Output), append(inputs, step.Input)
		}
		rows = append(rows, outputs, inputs)
	}
	return signals(rows, func(i, j int) Clock { return steps[i/2*perRow+j].Clock })
}

func signals(rows [][]Signal, clockAt func(i, j int) Clock) Figure {
	const rowHeight, keyHeight = 2.3 * vg.Inch, 40
	gain := draw.LineStyle{Color: blue, Width: 1.6}
	lqr := draw.LineStyle{Color: amber, Width: 1.3, Dashes: []vg.Length{4, 3}}
	keys, perRow := []key{{"this gain", &plotter.Line{LineStyle: gain}}}, 0
	if rows[0][0].LQR != nil {
		keys = append(keys, key{"LQR", &plotter.Line{LineStyle: lqr}})
	}
	for _, row := range rows {
		perRow = max(perRow, len(row))
	}
	return Figure{twoWide, vg.Length(len(rows))*rowHeight + keyHeight, func(c draw.Canvas) {
		c = drawKeys(c, keys)
		tiles := draw.Tiles{Rows: len(rows), Cols: perRow, PadX: 2 * margin, PadY: margin}
		for i, row := range rows {
			for j, s := range row {
				p, clock := newPlot(s.Title+shortened(s.Name), "time", ""), clockAt(i, j)
				p.Title.TextStyle.Font = sans(10)
				p.Add(newGrid())
				for _, line := range []*plotter.Line{
					{XYs: Series{X: clock.Times, Y: s.Gain}.points(linear, linear), LineStyle: gain},
					{XYs: Series{X: clock.Times, Y: s.LQR}.points(linear, linear), LineStyle: lqr},
				} {
					if clock.Held {
						line.StepStyle = plotter.PostStep
					}
					p.Add(line)
				}
				p.Y.Min, p.Y.Max = min(p.Y.Min, 0), max(p.Y.Max, 0)
				spread(&p.X, clock.Early)
				linear.apply(&p.Y)
				drawCentred(p, tiles.At(c, j, i))
			}
		}
	}}
}

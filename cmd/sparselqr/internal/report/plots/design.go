package plots

import (
	"fmt"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Design plots the pattern of a gain beside its closed-loop poles.
func Design(path string, gain Gain, poles Poles) error {
	figure, err := designFigure(path, gain, poles)
	if err != nil {
		return err
	}
	return figure.Save(path)
}

func designFigure(path string, gain Gain, poles Poles) (Figure, error) {
	if m, n := gain.K.Dims(); m == 0 || n == 0 {
		return Figure{}, fmt.Errorf("cannot write %s: the gain is empty", path)
	}
	if format(path) != ".svg" { // whose viewer has other fonts to fall back on
		gain.Rows, gain.Columns, gain.Agents = inFont(gain.Rows), inFont(gain.Columns), inFont(gain.Agents)
	}
	const patternWidth, polesWidth = 6 * vg.Inch, 4.5 * vg.Inch
	width := patternWidth + polesWidth*vg.Length(poles.panels())
	return Figure{width, height, func(c draw.Canvas) {
		left, right := columns(c, float64(patternWidth/width))
		newPattern(gain).draw(left)
		poles.draw(right)
	}}, nil
}

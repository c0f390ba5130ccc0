package plots

import (
	"gonum.org/v1/plot/vg/draw"
)

// An axis turns logarithmic where its largest value is this many times its
// least, since a linear one would crowd the small values into its corner.
const (
	logValueSpan  = 100
	logEffortSpan = 20
)

// Training plots the losses, such as those of training and validation, against
// the step, beside the learned weights, such as w1, w2 and w3, against the layer.
// Positive weights that span two decades get a log scale too.
func Training(path string, losses, weights []Series) error {
	left := newChart("Learning curve", "step", "loss", whole, logarithmic)
	left.add(losses...)
	right := newChart("Learned weights", "layer", "value", whole, fitting(weights, logValueSpan))
	right.add(weights...)
	return sideBySide(left, right, 0.52).Save(path)
}

// Comparison plots each method's NMSE against its Lyapunov solves, beside the same
// against its time in milliseconds.
func Comparison(path string, bySolves, byTime []Series) error {
	left, right := effortChart("At equal solves", "Lyapunov solves", whole, bySolves), effortChart("At equal time", "milliseconds", linear, byTime)
	return sideBySide(left, right, 0.5).Save(path)
}

// sideBySide gives the left chart that share of the width.
func sideBySide(left, right *chart, share float64) Figure {
	return Figure{twoWide, height, func(c draw.Canvas) {
		l, r := columns(c, share)
		left.draw(l)
		right.draw(r)
	}}
}

func effortChart(title, unit string, x scale, series []Series) *chart {
	var effort []Series
	for _, s := range series {
		if !s.Level {
			effort = append(effort, Series{Y: s.X})
		}
	}
	if fitting(effort, logEffortSpan) == logarithmic {
		x = logarithmic
	}
	c := newChart(title, unit, "NMSE", x, logarithmic)
	c.add(series...)
	return c
}

// fitting returns a log scale if the values span that ratio and none is zero,
// negative or round-off, and otherwise a linear one.
func fitting(series []Series, ratio float64) scale {
	const roundOff = 1e-9
	lo, hi := extreme, 0.0
	for _, s := range series {
		for _, y := range s.Y {
			if linear.shows(y) {
				lo, hi = min(lo, y), max(hi, y)
			}
		}
	}
	if lo > roundOff && hi >= ratio*lo {
		return logarithmic
	}
	return linear
}

package plots

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// scale is a kind of axis.
type scale int

const (
	linear scale = iota
	whole        // linear, with ticks at whole numbers only
	logarithmic
)

// extreme bounds the values shown, so that no range or ratio overflows.
const extreme = 1e150

func (s scale) shows(x float64) bool {
	return math.Abs(x) <= extreme && (s != logarithmic || x >= 1/extreme)
}

// apply sets up an axis whose range is that of its data, however narrow or empty.
func (s scale) apply(axis *plot.Axis) {
	lo, hi := axis.Min, axis.Max
	if lo > hi {
		lo, hi = 1, 1
	}
	if s == logarithmic {
		pad := math.Max(math.Pow(hi/lo, 0.03), math.Sqrt(3*lo/hi))
		axis.Min, axis.Max = lo/pad, hi*pad
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		return
	}
	pad, smallest := 0.03*(hi-lo), 0.0
	if size := math.Max(math.Abs(lo), math.Abs(hi)); hi-lo <= 1e-6*size+1/extreme {
		pad = 0.1 * size
		if size < 1/extreme {
			pad = 1
		}
	}
	if s == whole {
		smallest = 1
	}
	axis.Min, axis.Max, axis.Tick.Marker = lo-pad, hi+pad, linearTicks(smallest)
}

// linearTicks marks multiples of 1, 2 or 5 times a power of ten, at least
// smallest apart.
func linearTicks(smallest float64) plot.TickerFunc {
	return func(lo, hi float64) []plot.Tick {
		const most = 7
		rough := math.Max((hi-lo)/most, smallest)
		unit := math.Pow10(int(math.Floor(math.Log10(rough))))
		step := 10 * unit
		for _, multiple := range []float64{5, 2, 1} {
			if multiple*unit >= rough {
				step = multiple * unit
			}
		}
		var ticks []plot.Tick
		for i := range most + 1 {
			if x := (math.Ceil(lo/step) + float64(i)) * step; x <= hi {
				ticks = append(ticks, plot.Tick{Value: x, Label: label(x)})
			}
		}
		return ticks
	}
}

// logTicks labels powers of ten: only some over many decades, and 2 and 5 times
// them as well over few.
func logTicks(lo, hi float64) []plot.Tick {
	decades := math.Log10(hi / lo)
	stride := 1 + int(decades/10)
	var ticks []plot.Tick
	for e := int(math.Floor(math.Log10(lo))); math.Pow10(e) <= hi; e++ {
		for multiple := 1; multiple < 10 && (multiple == 1 || stride == 1); multiple++ {
			tick := plot.Tick{Value: float64(multiple) * math.Pow10(e)}
			if multiple == 1 && e%stride == 0 || decades < 3 && (multiple == 2 || multiple == 5) {
				tick.Label = label(tick.Value)
				if lo < 1e-4 || hi > 1e6 {
					tick.Label = fmt.Sprintf("%de%d", multiple, e)
				}
			}
			if lo <= tick.Value && tick.Value <= hi {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}

// label drops the round-off from a tick's value.
func label(x float64) string { return strconv.FormatFloat(x, 'g', 9, 64) }

// spread makes an axis logarithmic away from zero, on both sides, if on a linear one
// the least size that matters would be crowded against zero.
func spread(axis *plot.Axis, least float64) {
	const crowded, widest = 20, 1e7 // ratios of the largest size to the least
	most := max(-axis.Min, axis.Max)
	if !(most > crowded*least) {
		linear.apply(axis)
		return
	}
	s := signedLog(math.Pow10(int(math.Round(math.Log10(max(least, most/widest))))))
	pad := 0.03 * (s.warp(axis.Max) - s.warp(axis.Min))
	axis.Min, axis.Max = s.unwarp(s.warp(axis.Min)-pad), s.unwarp(s.warp(axis.Max)+pad)
	axis.Scale, axis.Tick.Marker = s, s
	axis.Label.Text += " (log scale beyond " + label(float64(s)) + ")"
}

// signedLog is a scale that is about linear up to its value, and logarithmic beyond.
type signedLog float64

func (s signedLog) warp(x float64) float64   { return math.Asinh(2 * x / float64(s)) }
func (s signedLog) unwarp(y float64) float64 { return math.Sinh(y) * float64(s) / 2 }

func (s signedLog) Normalize(lo, hi, x float64) float64 {
	return (s.warp(x) - s.warp(lo)) / (s.warp(hi) - s.warp(lo))
}

func (s signedLog) Ticks(lo, hi float64) []plot.Tick {
	const mostLabels = 9
	stride := 1 + int((s.warp(hi)-s.warp(lo))/math.Ln10/mostLabels)
	ticks := []plot.Tick{{Value: 0, Label: "0"}}
	for e, size := 1, float64(s); size <= max(-lo, hi); e, size = e+1, 10*size {
		for multiple := 1.0; multiple < 10; multiple++ {
			for _, x := range []float64{-multiple * size, multiple * size} {
				tick := plot.Tick{Value: x}
				if multiple == 1 && e%stride == 0 {
					tick.Label = label(x)
				}
				if lo <= x && x <= hi {
					ticks = append(ticks, tick)
				}
			}
		}
	}
	return ticks
}

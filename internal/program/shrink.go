package program

import (
	"iter"
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/adaptive"
)

// Entries yields the positions of a group's entries, in a gain with that many columns.
func Entries(g adaptive.Group, cols int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for row := g.Row; row < g.Row+g.Rows; row++ {
			for at := row*cols + g.Col; at < row*cols+g.Col+g.Cols; at++ {
				if !yield(at) {
					return
				}
			}
		}
	}
}

// shrinkage returns a group's norm in x, and the share of it that shrinking removes: the
// mean of the group's thresholds, if that is positive, times its weight, over that norm.
func shrinkage(g adaptive.Group, cols int, x, thresholds []float64) (norm, share float64) {
	sum := 0.0
	for i := range Entries(g, cols) {
		norm, sum = norm+x[i]*x[i], sum+thresholds[i]
	}
	switch norm = math.Sqrt(norm); {
	case math.IsInf(g.Weight, 1):
		return norm, 1
	case sum <= 0 || g.Weight == 0:
		return norm, 0
	}
	return norm, min(sum/float64(g.Rows*g.Cols)*g.Weight/norm, 1)
}

func shrinkEach(f *Frame) {
	x, thresholds, out := f.in(0), f.in(1), f.out()
	_, cols := f.Out.Dims()
	for _, g := range f.Groups {
		if i := g.Row*cols + g.Col; g.Rows*g.Cols == 1 && g.Weight <= math.MaxFloat64 { // the same, in a third of the time
			by := max(thresholds[i], 0) * g.Weight
			out[i] = x[i] - min(max(x[i], -by), by)
			continue
		}
		_, share := shrinkage(g, cols, x, thresholds)
		for i := range Entries(g, cols) {
			out[i] = x[i] - float64(share*x[i]) // the conversion bars fusing
		}
	}
}

func shrinkEachBackward(f *Frame) {
	x, thresholds, dOut, dX, dThresholds := f.in(0), f.in(1), f.dOut(), f.dIn(0), f.dIn(1)
	_, cols := f.Out.Dims()
	for _, g := range f.Groups {
		norm, share := shrinkage(g, cols, x, thresholds)
		along := 0.0 // the part of dOut in the direction of x
		for i := range Entries(g, cols) {
			along += dOut[i] * x[i] / norm
		}
		for i := range Entries(g, cols) {
			if share == 0 {
				dX[i] = dOut[i]
			} else if share < 1 {
				dX[i], dThresholds[i] = (1-share)*dOut[i]+share*along*x[i]/norm, -g.Weight*along/float64(g.Rows*g.Cols)
			}
		}
	}
}

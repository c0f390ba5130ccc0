package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// These tests spell out the order of the sums in Go. All assembly must match them
// bit for bit, so that instruction sets agree that no one processor can compare.

func sameBits(x, y []float64) bool {
	return slices.EqualFunc(x, y, func(u, v float64) bool { return math.Float64bits(u) == math.Float64bits(v) })
}

func TestAssemblyMultipliesByOneFusedChain(t *testing.T) {
	const alpha = -0.3
	rng := rand.New(rand.NewPCG(8, 8))
	for rows := 1; rows <= 17; rows++ {
		for cols := 1; cols <= maxPanelWidth+2; cols++ {
			depth := 1 + rng.IntN(12)
			a, b, start := random(rng, rows, depth), random(rng, depth, cols), random(rng, rows, cols)
			clear(a.Row(rng.IntN(rows))) // for the sign of zero
			set, added := New(rows, cols), New(rows, cols)
			for at := range start.Data {
				sum := 0.0
				for k := range depth {
					sum = math.FMA(a.At(at/cols, k), b.At(k, at%cols), sum)
				}
				set.Data[at], added.Data[at] = alpha*sum, math.FMA(alpha, sum, start.Data[at])
			}
			onEachSet(func() {
				for mode, want := range map[Mode]Mat{0: set, Add: added} {
					var got Mat
					got.Set(start)
					Mul(got, alpha, a, b, mode)
					if active != portable && !sameBits(got.Data, want.Data) {
						t.Fatalf("%s %d×%d×%d mode %03b rounds differently", Name(), rows, depth, cols, mode)
					}
				}
			})
		}
	}
}

// dotInLanes keeps 32 running sums, folds them in halves, and then takes the last few terms.
func dotInLanes(x, y []float64) float64 {
	var sums [32]float64
	for _, width := range []int{32, 8, 4} {
		for ; len(x) >= width; x, y = x[width:], y[width:] {
			for i := range width {
				sums[i] = math.FMA(x[i], y[i], sums[i])
			}
		}
	}
	for half := len(sums) / 2; half >= 1; half /= 2 {
		for i := range half {
			sums[i] += sums[i+half]
		}
	}
	for i := range x {
		sums[0] = math.FMA(x[i], y[i], sums[0])
	}
	return sums[0]
}

func TestAssemblyRoundsVectorsAlike(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	for n := 1; n <= 100; n++ {
		x, y, want := random(rng, 1, n).Data, random(rng, 1, n).Data, make([]float64, n)
		for i := range want {
			want[i] = math.FMA(0.3, x[i], y[i])
		}
		onEachSet(func() {
			got := slices.Clone(y)
			Axpy(got, 0.3, x, got)
			if active != portable && (Dot(x, y) != dotInLanes(x, y) || !sameBits(got, want)) {
				t.Fatalf("%s n=%d: Dot or Axpy rounds differently", Name(), n)
			}
		})
	}
}

func TestAddRowsRoundsAsAxpyDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(12, 12))
	for n := 1; n <= 135; n++ {
		b, start, terms := random(rng, 6, n+1), random(rng, 1, n+1).Data, make([]Term, n%4)
		for i := range terms {
			terms[i] = Term{rng.NormFloat64(), rng.IntN(b.Rows)}
		}
		onEachSet(func() {
			got, want := slices.Clone(start), slices.Clone(start)
			for _, term := range terms {
				Axpy(want[:n], 0.3*term.Weight, b.Row(term.Row), want)
			}
			if AddRows(got[:n], 0.3, terms, b.View(0, 0, b.Rows, n)); !sameBits(got, want) {
				t.Fatalf("%s n=%d: the sum differs, or went past its end", Name(), n)
			}
		})
	}
}

package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// wide is the number hi + lo, with |lo| at most half a unit in the last place of
// hi: "double-double" arithmetic, good to about 31 digits.
type wide struct{ hi, lo float64 }

// wideRoundOff bounds the relative error of each operation here. The proven
// bounds are at most 16·2⁻¹⁰⁶ (Joldes, Muller and Popescu 2017).
const wideRoundOff = 0x1p-100

// exactSum returns x + y rounded, and what the rounding lost (Knuth's two-sum).
func exactSum(x, y float64) wide {
	sum := x + y
	fromY := sum - x
	return wide{sum, (x - (sum - fromY)) + (y - fromY)}
}

// exactProduct is the like for x·y, unless that underflows.
func exactProduct(x, y float64) wide {
	product := float64(x * y) // the conversion forbids fusing it with a later sum
	return wide{product, math.FMA(x, y, -product)}
}

func (x wide) plus(y wide) wide {
	high, low := exactSum(x.hi, y.hi), exactSum(x.lo, y.lo)
	high = exactSum(high.hi, high.lo+low.hi)
	return exactSum(high.hi, high.lo+low.lo)
}

func (x wide) minus(y wide) wide { return x.plus(wide{-y.hi, -y.lo}) }

func (x wide) times(y wide) wide {
	product := exactProduct(x.hi, y.hi)
	return exactSum(product.hi, product.lo+(x.hi*y.lo+x.lo*y.hi))
}

func (x wide) over(y wide) wide {
	quotient := x.hi / y.hi
	return exactSum(quotient, x.minus(y.times(wide{hi: quotient})).hi/y.hi)
}

// wideDot returns Σ x[i] y[i] over the length of x.
func wideDot(x, y []wide) (sum wide) {
	for i, v := range x {
		sum = sum.plus(v.times(y[i]))
	}
	return sum
}

// wideLoop is a closed loop's drift F and a symmetric X, in twice the precision.
type wideLoop struct {
	domain   Domain
	n        int
	xWide    []wide // X by rows
	f, xf    []wide // F and XF by columns
	feedback []wide // KC by columns
}

func (w *wideLoop) set(domain Domain, f Feedback, x kernel.Mat) {
	n, m := f.B.Rows, f.B.Cols
	w.domain, w.n = domain, n
	w.xWide, w.f, w.feedback = kernel.Grow(w.xWide, n*n), kernel.Grow(w.f, n*n), kernel.Grow(w.feedback, n*m)
	for j := range n {
		column := w.feedback[j*m:][:m]
		for k := range column {
			column[k] = f.gainAt(k, j)
		}
		for i := range n {
			entry := wide{hi: f.A.At(i, j)}
			if i == j && domain == Discrete {
				entry = exactSum(entry.hi, -1)
			}
			w.xWide[i*n+j], w.f[j*n+i] = wide{hi: x.At(i, j)}, entry.minus(mixedDot(f.B.Row(i), column))
		}
	}
}

// gainAt returns an entry of KC.
func (f *Feedback) gainAt(i, j int) (sum wide) {
	if f.C.Rows == 0 {
		return wide{hi: f.K.At(i, j)}
	}
	for output, k := range f.K.Row(i) {
		sum = sum.plus(exactProduct(k, f.C.At(output, j)))
	}
	return sum
}

// mixedDot is wideDot for an x in float64.
func mixedDot(x []float64, y []wide) (sum wide) {
	for i, v := range x {
		sum = sum.plus(y[i].times(wide{hi: v}))
	}
	return sum
}

// residualInto sets dst to F'X + XF + W, with F'XF in discrete time. It asks weight
// for the lower triangle of W.
func (w *wideLoop) residualInto(dst kernel.Mat, weight func(i, j int) wide) {
	n := w.n
	w.xf = kernel.Grow(w.xf, n*n)
	for at := range w.xf {
		w.xf[at] = wideDot(w.xWide[at%n*n:][:n], w.f[at/n*n:])
	}
	for i := range n {
		for j := range i + 1 {
			sum := w.xf[j*n+i].plus(w.xf[i*n+j])
			if w.domain == Discrete {
				sum = sum.plus(wideDot(w.f[i*n:][:n], w.xf[j*n:]))
			}
			sum = sum.plus(weight(i, j))
			dst.Row(i)[j], dst.Row(j)[i] = sum.hi, sum.hi
		}
	}
}

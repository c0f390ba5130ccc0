package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// dd is the number hi + lo, with |lo| at most half a unit in the last place of
// hi: double-double arithmetic (Dekker 1971), good to about 31 digits.
type dd struct{ hi, lo float64 }

// ddRoundOff bounds the relative error of each operation here. The proven
// bounds are at most 16·2⁻¹⁰⁶ (Joldes, Muller and Popescu 2017).
const ddRoundOff = 0x1p-100

// twoSum returns x + y rounded, and the rounding error (Knuth).
func twoSum(x, y float64) dd {
	sum := x + y
	fromY := sum - x
	return dd{sum, (x - (sum - fromY)) + (y - fromY)}
}

// twoProduct returns x·y rounded, and the rounding error, unless that underflows.
func twoProduct(x, y float64) dd {
	product := float64(x * y) // the conversion forbids fusing it with a later sum
	return dd{product, math.FMA(x, y, -product)}
}

func (x dd) plus(y dd) dd {
	high, low := twoSum(x.hi, y.hi), twoSum(x.lo, y.lo)
	high = twoSum(high.hi, high.lo+low.hi)
	return twoSum(high.hi, high.lo+low.lo)
}

func (x dd) minus(y dd) dd { return x.plus(dd{-y.hi, -y.lo}) }

func (x dd) times(y dd) dd {
	product := twoProduct(x.hi, y.hi)
	return twoSum(product.hi, product.lo+(x.hi*y.lo+x.lo*y.hi))
}

func (x dd) over(y dd) dd {
	quotient := x.hi / y.hi
	return twoSum(quotient, x.minus(y.times(dd{hi: quotient})).hi/y.hi)
}

// ddDot returns Σ x[i] y[i] over the length of x.
func ddDot(x, y []dd) (sum dd) {
	for i, v := range x {
		sum = sum.plus(v.times(y[i]))
	}
	return sum
}

// ddLoop is a closed loop's drift F and a symmetric X, in twice the precision.
type ddLoop struct {
	domain   Domain
	n        int
	xDD      []dd // X by rows
	f, xf    []dd // F and XF by columns
	feedback []dd // KC by columns
}

func (w *ddLoop) set(domain Domain, f Feedback, x kernel.Mat) {
	n, m := f.B.Rows, f.B.Cols
	w.domain, w.n = domain, n
	w.xDD, w.f, w.feedback = kernel.Grow(w.xDD, n*n), kernel.Grow(w.f, n*n), kernel.Grow(w.feedback, n*m)
	for j := range n {
		column := w.feedback[j*m:][:m]
		for k := range column {
			column[k] = f.gainAt(k, j)
		}
		for i := range n {
			entry := dd{hi: f.A.At(i, j)}
			if i == j && domain == Discrete {
				entry = twoSum(entry.hi, -1)
			}
			w.xDD[i*n+j], w.f[j*n+i] = dd{hi: x.At(i, j)}, entry.minus(mixedDot(f.B.Row(i), column))
		}
	}
}

// gainAt returns an entry of KC.
func (f *Feedback) gainAt(i, j int) (sum dd) {
	if f.C.Rows == 0 {
		return dd{hi: f.K.At(i, j)}
	}
	for output, k := range f.K.Row(i) {
		sum = sum.plus(twoProduct(k, f.C.At(output, j)))
	}
	return sum
}

// mixedDot is ddDot for an x in float64.
func mixedDot(x []float64, y []dd) (sum dd) {
	for i, v := range x {
		sum = sum.plus(y[i].times(dd{hi: v}))
	}
	return sum
}

// residualInto sets dst to F'X + XF + W, with F'XF in discrete time. It asks weight
// for the lower triangle of W.
func (w *ddLoop) residualInto(dst kernel.Mat, weight func(i, j int) dd) {
	n := w.n
	w.xf = kernel.Grow(w.xf, n*n)
	for at := range w.xf {
		w.xf[at] = ddDot(w.xDD[at%n*n:][:n], w.f[at/n*n:])
	}
	for i := range n {
		for j := range i + 1 {
			sum := w.xf[j*n+i].plus(w.xf[i*n+j])
			if w.domain == Discrete {
				sum = sum.plus(ddDot(w.f[i*n:][:n], w.xf[j*n:]))
			}
			sum = sum.plus(weight(i, j))
			dst.Row(i)[j], dst.Row(j)[i] = sum.hi, sum.hi
		}
	}
}

package mateq

import "math"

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

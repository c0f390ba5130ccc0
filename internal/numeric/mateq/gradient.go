package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Derivative holds the gradient ∇J = 2ELC' of a closed loop, and its factors: the cost matrix P,
// the state covariance L, and E = RKC − N' − B'P, which has B'PAcl for B'P in discrete time.
type Derivative struct{ P, L, E, Gradient kernel.Mat }

// Each of the ddRefinements adds as many digits as a solve in float64 gets right.
const ddRefinements = 2

// Sharpen computes d again in twice the precision, rounds it, and returns J. On a stiff plant
// ∇J is a tiny difference of huge terms, and float64 leaves few of its digits. The
// solver holds the factorisation of the loop, with which d was computed.
func (d Derivative) Sharpen(eq *Equation, f Feedback, sx kernel.Mat, solver *Lyapunov) float64 {
	gain, b := toDD(f.K), toDD(eq.B)
	if f.C.Rows > 0 {
		gain = gain.times(toDD(f.C))
	}
	drift := toDD(eq.A).plus(-1, b.times(gain))
	for i := 0; i < drift.rows && eq.Domain == Discrete; i++ {
		drift.data[i*drift.cols+i] = drift.data[i*drift.cols+i].minus(dd{hi: 1})
	}
	e, weight := toDD(eq.R).times(gain), toDD(eq.Q)
	if eq.Nt.Rows > 0 {
		e, weight = e.plus(-1, toDD(eq.Nt)), weight.plus(-1, toDD(eq.Nt).transposed().times(gain))
	}
	p := solver.refineDD(d.P, drift.transposed(), weight.plus(1, gain.transposed().times(e)), 0)
	l := solver.refineDD(d.L, drift, toDD(sx), Adjoint)
	bp := b.transposed().times(p)
	if e = e.plus(-1, bp); eq.Domain == Discrete {
		e = e.plus(-1, bp.times(drift))
	}
	gradient := e.times(l)
	if f.C.Rows > 0 {
		gradient = gradient.times(toDD(f.C).transposed())
	}
	p.round(d.P)
	l.round(d.L)
	e.round(d.E)
	gradient.plus(1, gradient).round(d.Gradient)
	return ddDot(p.data, toDD(sx).data).hi
}

// refineDD improves, by iterative refinement, the X of F'X + XF + W = 0, with F'XF in discrete time.
// It is given F'.
func (l *Lyapunov) refineDD(start kernel.Mat, ft, w ddMat, form Form) ddMat {
	x, correction := toDD(start), kernel.New(start.Rows, start.Cols)
	for range ddRefinements {
		fx := ft.times(x)
		xf := fx.transposed()
		residual := w.plus(1, xf).plus(1, fx)
		if l.Domain == Discrete {
			residual = residual.plus(1, ft.times(xf))
		}
		residual.round(correction)
		if correction.AddTranspose(0.5); !l.Solve(correction, form) {
			break
		}
		x = x.plus(1, toDD(correction))
	}
	return x
}

// ddMat is a matrix in twice the precision, by rows. Its methods allocate.
type ddMat struct {
	rows, cols int
	data       []dd
}

func newDDMat(rows, cols int, entry func(i, j int) dd) ddMat {
	m := ddMat{rows, cols, make([]dd, rows*cols)}
	for at := range m.data {
		m.data[at] = entry(at/cols, at%cols)
	}
	return m
}

func toDD(a kernel.Mat) ddMat {
	return newDDMat(a.Rows, a.Cols, func(i, j int) dd { return dd{hi: a.At(i, j)} })
}

func (m ddMat) row(i int) []dd { return m.data[i*m.cols:][:m.cols] }

func (m ddMat) transposed() ddMat {
	return newDDMat(m.cols, m.rows, func(i, j int) dd { return m.row(j)[i] })
}

// plus returns m + sign·other, for a sign of 1 or −1.
func (m ddMat) plus(sign float64, other ddMat) ddMat {
	return newDDMat(m.rows, m.cols, func(i, j int) dd {
		x := other.row(i)[j]
		return m.row(i)[j].plus(dd{sign * x.hi, sign * x.lo})
	})
}

// times gathers the rounding errors of each sum in a second sum (Ogita, Rump and Oishi 2005). That
// is much faster than [ddDot], and off by about n²ε² of the terms' magnitudes. It skips m's zeros.
func (m ddMat) times(other ddMat) ddMat {
	product := ddMat{m.rows, other.cols, make([]dd, m.rows*other.cols)}
	for i := range m.rows {
		sums := product.row(i)
		for k, x := range m.row(i) {
			if x.hi == 0 {
				continue
			}
			for j, y := range other.row(k)[:len(sums)] {
				term := twoProduct(x.hi, y.hi)
				sum := twoSum(sums[j].hi, term.hi)
				sums[j] = dd{sum.hi, sums[j].lo + (sum.lo + math.FMA(x.hi, y.lo, math.FMA(x.lo, y.hi, term.lo)))}
			}
		}
		for j, sum := range sums {
			sums[j] = twoSum(sum.hi, sum.lo)
		}
	}
	return product
}

func (m ddMat) round(dst kernel.Mat) {
	for at, x := range m.data {
		dst.Data[at] = x.hi
	}
}

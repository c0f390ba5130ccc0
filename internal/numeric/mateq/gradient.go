package mateq

import "github.com/sparselqr/sparselqr/internal/numeric/kernel"

// Derivative holds the P, L, E and ∇J = 2ELC' of a closed loop.
type Derivative struct{ P, L, E, Gradient kernel.Mat }

// sharpeningRounds of refinement each gain what float64 gets right of a solve.
const sharpeningRounds = 2

// Sharpen computes d again in twice the precision, rounds it, and returns J. On a stiff plant
// ∇J is a tiny difference of huge terms, and float64 leaves few of its digits. The
// solver holds the factorisation of the loop, with which d was computed.
func (d Derivative) Sharpen(eq *Equation, f Feedback, sx kernel.Mat, solver *Lyapunov) float64 {
	gain, b := widen(f.K), widen(eq.B)
	if f.C.Rows > 0 {
		gain = gain.times(widen(f.C))
	}
	drift := widen(eq.A).plus(-1, b.times(gain))
	for i := 0; i < drift.rows && eq.Domain == Discrete; i++ {
		drift.data[i*drift.cols+i] = drift.data[i*drift.cols+i].minus(wide{hi: 1})
	}
	e, weight := widen(eq.R).times(gain), widen(eq.Q)
	if eq.Nt.Rows > 0 {
		e, weight = e.plus(-1, widen(eq.Nt)), weight.plus(-1, widen(eq.Nt).transposed().times(gain))
	}
	p := solver.sharpen(d.P, drift, weight.plus(1, gain.transposed().times(e)), 0)
	l := solver.sharpen(d.L, drift.transposed(), widen(sx), Adjoint)
	bp := b.transposed().times(p)
	if e = e.plus(-1, bp); eq.Domain == Discrete {
		e = e.plus(-1, bp.times(drift))
	}
	gradient := e.times(l)
	if f.C.Rows > 0 {
		gradient = gradient.times(widen(f.C).transposed())
	}
	p.round(d.P)
	l.round(d.L)
	e.round(d.E)
	gradient.plus(1, gradient).round(d.Gradient)
	return wideDot(p.data, widen(sx).data).hi
}

// sharpen refines the X of F'X + XF + W = 0, with F'XF in discrete time.
func (l *Lyapunov) sharpen(start kernel.Mat, f, w wideMat, form Form) wideMat {
	x, correction := widen(start), kernel.New(start.Rows, start.Cols)
	for range sharpeningRounds {
		xf := x.times(f)
		residual := w.plus(1, xf).plus(1, xf.transposed())
		if l.Domain == Discrete {
			residual = residual.plus(1, f.transposed().times(xf))
		}
		residual.round(correction)
		if correction.AddTranspose(0.5); !l.Solve(correction, form) {
			break
		}
		x = x.plus(1, widen(correction))
	}
	return x
}

// wideMat is a matrix in twice the precision, by rows. Its methods allocate.
type wideMat struct {
	rows, cols int
	data       []wide
}

func newWideMat(rows, cols int, entry func(i, j int) wide) wideMat {
	m := wideMat{rows, cols, make([]wide, rows*cols)}
	for at := range m.data {
		m.data[at] = entry(at/cols, at%cols)
	}
	return m
}

func widen(a kernel.Mat) wideMat {
	return newWideMat(a.Rows, a.Cols, func(i, j int) wide { return wide{hi: a.At(i, j)} })
}

func (m wideMat) row(i int) []wide { return m.data[i*m.cols:][:m.cols] }

func (m wideMat) transposed() wideMat {
	return newWideMat(m.cols, m.rows, func(i, j int) wide { return m.row(j)[i] })
}

// plus returns m + sign·other, for a sign of 1 or −1.
func (m wideMat) plus(sign float64, other wideMat) wideMat {
	return newWideMat(m.rows, m.cols, func(i, j int) wide {
		x := other.row(i)[j]
		return m.row(i)[j].plus(wide{sign * x.hi, sign * x.lo})
	})
}

func (m wideMat) times(other wideMat) wideMat {
	columns := other.transposed()
	return newWideMat(m.rows, other.cols, func(i, j int) wide { return wideDot(m.row(i), columns.row(j)) })
}

func (m wideMat) round(dst kernel.Mat) {
	for at, x := range m.data {
		dst.Data[at] = x.hi
	}
}

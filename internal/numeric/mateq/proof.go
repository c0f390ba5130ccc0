package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Feedback is the matrix F = A − BK, kept in its parts because forming it rounds.
type Feedback struct{ A, B, K kernel.Mat }

// Proof shows that a closed loop is stable whatever the round-off. Computed
// poles cannot: they may sit left of the axis while a true one is on it.
//
// It solves F'X + XF + I = 0 as well as it can. If X is positive definite and
// the exact residual has a norm below 1, then F'X + XF is negative definite, and
// F is stable by Lyapunov's theorem. So nothing rests on how X was found, only
// on those two checks, and each allows for its own round-off.
//
// Its zero value is ready, and once warm only [sharpProof] allocates.
type Proof struct {
	Feedback              // in balanced units
	x, f, residual, bound kernel.Mat
	absolute              [2]kernel.Mat
	cholesky              kernel.Cholesky
}

const (
	// residualLimit stands for the 1 of the theorem. The slack covers the
	// round-off in the norms themselves, and underflow.
	residualLimit = 0.99
	// largestEntry limits X, B, K and |A| + |B||K|. An underflow, also one in
	// balancing, loses less than 1e-323, and reaches the residual multiplied by at
	// most two such entries: far below that slack. And with F so limited, an X that
	// leaves a small residual is too large for underflow to decide its definiteness.
	largestEntry = 1e150
)

// Stable reports whether it can prove f stable. The solver holds the
// factorisation of that matrix, or of one near it.
func (p *Proof) Stable(f Feedback, solver *Lyapunov) bool {
	return p.start(f, solver) && (p.holds() || newSharpProof(p).holds(solver))
}

// start takes f to the solver's balanced units, which is exact but for underflow,
// and finds X.
func (p *Proof) start(f Feedback, solver *Lyapunov) bool {
	p.A.Set(f.A)
	p.B.Set(f.B)
	p.K.Set(f.K)
	solver.scaling.scale(p.A, -1, 1)
	solver.scaling.divideRows(p.B)
	solver.scaling.multiplyColumns(p.K)
	p.x.SetIdentity(f.A.Rows)
	return solver.solveBalanced(p.x, 0)
}

// holds makes both checks in float64.
func (p *Proof) holds() bool {
	p.f.Set(p.A)
	kernel.Mul(p.f, -1, p.B, p.K, kernel.Add)
	p.residual.SetProduct(1, p.x, p.f, 0)
	p.residual.AddTranspose(1)
	p.residual.AddDiagonal(1)
	return kernel.Norm(p.residual.Data)+p.residualError(kernel.Eps/2) < residualLimit && p.definite()
}

// residualError bounds the error of a residual computed with the unit round-off
// u. An entry of XF has passed through at most n + m + 2 roundings, so it is off
// by that many u times |X|(|A| + |B||K|); and the residual holds XF twice.
// It is infinite if an entry is so large that underflow could matter.
func (p *Proof) residualError(u float64) float64 {
	left, right := &p.absolute[0], &p.absolute[1]
	p.bound.SetAbs(p.A)
	left.SetAbs(p.B)
	right.SetAbs(p.K)
	kernel.Mul(p.bound, 1, *left, *right, kernel.Add)
	for _, m := range [...]*kernel.Mat{&p.x, &p.B, &p.K, &p.bound} {
		if !(kernel.MaxAbs(m.Data) < largestEntry) {
			return math.Inf(1)
		}
	}
	left.SetAbs(p.x)
	right.SetProduct(1, *left, p.bound, 0)
	return 2 * float64(p.B.Rows+p.B.Cols+2) * u * kernel.Norm(right.Data)
}

// definite reports whether X is certainly positive definite.
func (p *Proof) definite() bool {
	n := p.x.Rows
	p.cholesky.Start(n)
	for i := range n {
		row := p.cholesky.Row(i)
		copy(row, p.x.Row(i))
		row[i] -= choleskyError(n, kernel.Eps/2) * math.Abs(row[i])
	}
	return p.cholesky.Factor(0)
}

// choleskyError returns the share of each diagonal entry to take off before a
// factorisation, so that its success proves definiteness (Rump 2006). The
// computed factor is exact for a matrix whose entry (i, j) is off by about
// (n + 4)u·√(Xii·Xjj), and a row has n of those. The factor 2 is slack.
func choleskyError(n int, u float64) float64 { return 2 * float64(n) * float64(n+4) * u }

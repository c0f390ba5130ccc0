package mateq

import (
	"math"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// Feedback is the matrix A − BKC, kept in its parts because forming it rounds. A C
// without rows is the identity.
type Feedback struct {
	A, B, K, C kernel.Mat
	Slack      Slack
}

// Slack bounds the error in each entry of an A and a B that were computed. It has no
// rows where they are exact.
type Slack struct{ A, B kernel.Mat }

// Proof shows that a closed loop is stable whatever the round-off. Computed
// poles cannot: they may sit left of the axis while a true one is on it.
//
// It solves F'X + XF + I = 0 as well as it can. If X is positive definite and
// the exact residual has a norm below 1, then F'X + XF is negative definite, and
// F is stable by Lyapunov's theorem. So nothing rests on how X was found, only
// on those two checks, and each allows for its own round-off. F is the loop's drift,
// and in discrete time the equation has the term F'XF too.
//
// Its zero value is ready, and once warm only [ddProof] allocates.
type Proof struct {
	Feedback          // in balanced units
	domain            Domain
	x                 kernel.Mat
	bound, errorBound kernel.Mat // on the entries of F, and on their errors
	gain, left, right kernel.Mat // scratch
	cholesky          kernel.Cholesky
}

const (
	// residualLimit stands for the 1 of the theorem. The difference covers the
	// round-off in the norms themselves, and underflow.
	residualLimit = 0.99
	// largestEntry limits X, B, K and |A| + |B||K|. An underflow, also one in
	// balancing, loses less than 1e-323, and enters the residual multiplied by at
	// most two such entries: far below that difference. And with F so limited, an X that
	// leaves a small residual is too large for underflow to decide its definiteness.
	largestEntry = 1e150
	// largestFactor takes its place where C or discrete time makes that four entries.
	largestFactor = 1e75
)

// maxReusedStates is the size up to which a proof keeps its dozen matrices for the next.
const maxReusedStates = 200

// Stable reports whether it can prove f stable. The solver holds the
// factorisation of that matrix, or of one near it.
func (p *Proof) Stable(f Feedback, solver *Lyapunov) bool {
	if f.A.Rows > maxReusedStates {
		p = new(Proof)
	}
	return p.start(f, solver) && (p.holds() || newDDProof(p).holds(solver))
}

// start takes f to the solver's balanced units, which is exact but for underflow,
// and finds X.
func (p *Proof) start(f Feedback, solver *Lyapunov) bool {
	p.A.Set(f.A)
	p.B.Set(f.B)
	p.K.Set(f.K)
	solver.scaling.scale(p.A, -1, 1)
	solver.scaling.scale(p.B, -1, 0)
	p.domain, p.C.Rows, p.Slack.A.Rows = solver.Domain, 0, 0
	if f.C.Rows > 0 {
		p.C.Set(f.C)
		solver.scaling.scale(p.C, 0, 1)
	} else {
		solver.scaling.scale(p.K, 0, 1)
	}
	if f.Slack.A.Rows > 0 {
		p.Slack.A.Set(f.Slack.A)
		p.Slack.B.Set(f.Slack.B)
		solver.scaling.scale(p.Slack.A, -1, 1)
		solver.scaling.scale(p.Slack.B, -1, 0)
	}
	p.x.SetIdentity(f.A.Rows)
	return solver.solveBalanced(p.x, 0)
}

// holds makes both checks in float64.
func (p *Proof) holds() bool {
	return kernel.Norm(p.roundedResidual().Data)+p.residualError(kernel.Eps/2) < residualLimit && p.definite()
}

// roundedResidual returns F'X + XF + I, in memory that residualError overwrites.
func (p *Proof) roundedResidual() kernel.Mat {
	gain := p.K
	if p.C.Rows > 0 {
		p.gain.SetProduct(1, p.K, p.C, 0)
		gain = p.gain
	}
	f, residual := &p.bound, &p.errorBound
	p.domain.SetDrift(f, p.A)
	kernel.Mul(*f, -1, p.B, gain, kernel.Add)
	p.domain.setChange(residual, &p.left, p.x, *f)
	residual.AddDiagonal(1)
	return *residual
}

// residualError bounds the error of a residual computed with the unit round-off
// u. An entry of XF has passed through at most n + m + p + 2 roundings, so it is off
// by |X|D, where D is that many u times G = |A| + |B||K||C|, plus the [Slack]. The
// residual holds XF twice, and F'XF is off by (2G + D)'|X|D.
// It is infinite if an entry is so large that underflow could matter.
func (p *Proof) residualError(u float64) float64 {
	if !p.setBound() {
		return math.Inf(1)
	}
	roundings := p.B.Rows + p.B.Cols + p.C.Rows + 2
	if p.domain == Discrete {
		roundings += 4 // in A − I, and in adding F'XF
	}
	p.errorBound.SetScaled(float64(roundings)*u, p.bound)
	if p.Slack.A.Rows > 0 {
		kernel.Axpy(p.errorBound.Data, 1, p.Slack.A.Data, p.errorBound.Data)
		kernel.Mul(p.errorBound, 1, p.Slack.B, p.gain, kernel.Add)
	}
	p.left.SetAbs(p.x)
	p.right.SetProduct(1, p.left, p.errorBound, 0)
	size := 2 * kernel.Norm(p.right.Data)
	if p.domain == Discrete {
		kernel.Axpy(p.errorBound.Data, 2, p.bound.Data, p.errorBound.Data)
		p.left.SetProduct(1, p.errorBound, p.right, kernel.TransA)
		size += kernel.Norm(p.left.Data)
	}
	return size
}

// setBound sets gain to |K||C| and bound to G, and reports whether all entries are
// within their limit.
func (p *Proof) setBound() bool {
	limit := largestEntry
	if p.domain == Discrete {
		limit = largestFactor
	}
	p.gain.SetAbs(p.K)
	if p.C.Rows > 0 {
		p.left.SetAbs(p.K)
		p.right.SetAbs(p.C)
		p.gain.SetProduct(1, p.left, p.right, 0)
		if limit = largestFactor; !(kernel.MaxAbs(p.C.Data) < limit) {
			return false
		}
	}
	p.domain.SetDrift(&p.bound, p.A)
	p.bound.SetAbs(p.bound)
	p.left.SetAbs(p.B)
	kernel.Mul(p.bound, 1, p.left, p.gain, kernel.Add)
	for _, m := range [...]*kernel.Mat{&p.x, &p.B, &p.K, &p.bound} {
		if !(kernel.MaxAbs(m.Data) < limit) {
			return false
		}
	}
	return true
}

// definite reports whether X is certainly positive definite.
func (p *Proof) definite() bool {
	n := p.x.Rows
	if LowMemory(n) {
		Release(&p.bound, &p.errorBound, &p.left, &p.right)
	}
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
// (n + 4)u·√(Xii·Xjj), and a row has n of those. The 2 is a safety factor.
func choleskyError(n int, u float64) float64 { return 2 * float64(n) * float64(n+4) * u }

package solvers

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/kernel"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/sparsity"
)

// ADMM is the method of Lin, Fardad and Jovanović (2013), for any penalty:
//
//	K ← argmin J(K) + ρ/2 ‖K − Z + Λ/ρ‖²,   Z ← prox(K + Λ/ρ, γ/ρ),   Λ += ρ(K − Z).
//
// It stops when ‖K − Z‖ and ρ‖ΔZ‖ are under √(mn)·Tol + 100·Tol times the size
// of K and of Λ, with Tol = 1e-4, and Z is stable; or after 1000 iterations.
// Each of several reweighted solves gets 100, as in LQRSP's examples. The answer
// is Z.
type ADMM struct {
	Rho float64 // zero means 100
}

// Name implements [Method].
func (ADMM) Name() string { return "admm" }

func (m ADMM) plan(term *sparsity.Term) (plan, error) {
	rho, err := positive("rho", m.Rho, 100)
	if err != nil {
		return plan{}, err
	}
	return plan{stepper: &admm{rho: rho}, tol: 1e-4, maxIter: 1000, roundIter: 100}, needPenalty(m, term)
}

// admm keeps Z and Λ from one solve to the next. The run's current gain is
// the last Z that was found stable.
type admm struct {
	rho       float64
	k         *lqr.Loop
	z         *mat.Dense
	lambda    []float64
	best      bestGain
	moved     float64 // ‖ΔZ‖ of the last iteration
	unchecked int     // iterations since Z's stability was checked

	u, slope, direction []float64
	anderson            andersonMoore
}

func (s *admm) restart(r *run) {
	s.best.reset(r)
	first := s.k == nil
	if first {
		s.k = new(lqr.Loop)
	}
	_ = s.k.Close(r.system, r.at.Gain()) // the current gain is stable
	if !first {
		return
	}
	s.z, s.moved = mat.DenseCopyOf(r.at.Gain()), math.Inf(1)
	size := len(r.gain())
	s.lambda, s.u = make([]float64, size), make([]float64, size)
	s.slope, s.direction = make([]float64, size), make([]float64, size)
	s.anderson.setUp(r.system.InputWeight())
}

func (s *admm) step(r *run) bool {
	z := kernel.Flat(s.z)
	kernel.Axpy(s.u, -1/s.rho, s.lambda, z)
	s.minimise(r)
	k := kernel.Flat(s.k.Gain())
	kernel.Axpy(kernel.Flat(r.candidate), 1/s.rho, s.lambda, k)
	r.term.Prox(r.candidate, r.candidate, r.term.Goal().Gamma/s.rho)
	s.moved = kernel.Distance(z, kernel.Flat(r.candidate))
	s.z.Copy(r.candidate)
	kernel.Axpy(s.u, -1, z, k)
	kernel.Axpy(s.lambda, s.rho, s.u, s.lambda)

	absolute, relative := math.Sqrt(float64(len(k)))*r.tol, 100*r.tol
	done := kernel.Norm(s.u) < absolute+relative*max(kernel.Norm(k), kernel.Norm(z)) &&
		s.rho*s.moved < absolute+relative*kernel.Norm(s.lambda)
	if s.unchecked++; !done && s.unchecked < 10 {
		return true
	}
	s.unchecked = 0
	if !r.moveTo(s.z) {
		return true
	}
	s.best.offer(r)
	return !done
}

// minimise is the K-step: Anderson-Moore steps on J + ρ/2 ‖K − U‖², each with
// an Armijo search.
func (s *admm) minimise(r *run) {
	augmented := func(loop *lqr.Loop) float64 {
		d := kernel.Distance(kernel.Flat(loop.Gain()), s.u)
		return loop.Cost() + s.rho/2*d*d
	}
	enough := 100 * r.tol
	if r.target > 0 { // no finer than the outer iteration can use
		enough = max(enough, min(1e-2, 0.3*s.rho*s.moved))
	}
	for range 100 {
		k := kernel.Flat(s.k.Gain())
		kernel.Axpy(s.slope, -1, s.u, k)
		kernel.Axpy(s.slope, s.rho, s.slope, kernel.Flat(s.k.Gradient()))
		if kernel.Norm(s.slope) < enough || r.cancelled() {
			return
		}
		s.anderson.solve(s.direction, s.slope, s.k.Covariance(), s.rho)
		value, descent := augmented(s.k), kernel.Dot(s.slope, s.direction)
		for t := 1.0; ; t /= 2 {
			if t < 1e-12 {
				return
			}
			kernel.Axpy(kernel.Flat(r.candidate), -t, s.direction, k)
			if r.try(r.candidate) && augmented(r.trial) <= value-0.3*t*descent {
				break
			}
		}
		s.k, r.trial = r.trial, s.k
		r.solves++
	}
}

func (s *admm) finish(r *run, status Status) {
	if status != Converged {
		r.moveTo(s.z)
		s.best.restore(r)
	}
}

// andersonMoore solves 2RDL + ρD = G. In the eigenvectors of R, the rows of D
// are apart, and those with equal eigenvalues share a factorisation.
type andersonMoore struct {
	values           []float64
	vectors, rotated kernel.Mat
	factor           kernel.Cholesky
}

func (a *andersonMoore) setUp(r *mat.Dense) {
	var eigen mat.EigenSym
	var vectors mat.Dense
	m, _ := r.Dims()
	eigen.Factorize(mat.NewSymDense(m, kernel.Flat(r)), true)
	eigen.VectorsTo(&vectors)
	a.values = eigen.Values(nil)
	a.vectors.Set(kernel.Of(&vectors))
}

func (a *andersonMoore) solve(d, g []float64, l *mat.Dense, rho float64) {
	m, n := len(a.values), len(g)/len(a.values)
	a.rotated.SetProduct(1, a.vectors, kernel.Over(m, n, g), kernel.TransA)
	for i, value := range a.values {
		if i == 0 || value != a.values[i-1] {
			a.factor.Start(n)
			for j := range n {
				row := a.factor.Row(j)
				clear(row)
				row[j] = rho
				kernel.Axpy(row, 2*value, l.RawRowView(j), row)
			}
			a.factor.Factor(kernel.Eps)
		}
		a.factor.Solve(a.rotated.Row(i))
	}
	kernel.Mul(kernel.Over(m, n, d), 1, a.vectors, a.rotated, 0)
}

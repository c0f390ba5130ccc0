package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
)

// goFar runs a method on plants whose nonzeros in A and B have noise of a tenth to thirty times
// their size. It counts the unstable gains independently of the proof, by gonum's eigenvalues.
func goFar(m method, nominal *lqr.Problem, count int) string {
	const leastNoise, mostNoise = 0.1, 30
	rng := rand.New(rand.NewPCG(*seed, 1))
	var unstable, refused, learned int
	for range count {
		p, noise := *nominal, leastNoise*math.Pow(mostNoise/leastNoise, rng.Float64())
		p.A, p.B = new(mat.Dense), new(mat.Dense)
		perturb := func(_, _ int, x float64) float64 { return x * (1 + noise*rng.NormFloat64()) }
		p.A.Apply(perturb, nominal.A)
		p.B.Apply(perturb, nominal.B)
		result, err := m(&p)
		switch {
		case err != nil:
			refused++
		case !stable(&p, result.K):
			unstable++
		case math.IsNaN(result.LQRCost):
			learned++
		}
	}
	return fmt.Sprintf("of %d far plants, %d got an unstable gain and %d an error; %d used the learned start", count, unstable, refused, learned)
}

// stable is for state feedback without E.
func stable(p *lqr.Problem, k *mat.Dense) bool {
	var loop mat.Dense
	var eigen mat.Eigen
	loop.Mul(p.B, k)
	loop.Sub(p.A, &loop)
	return eigen.Factorize(&loop, mat.EigenNone) && !slices.ContainsFunc(eigen.Values(nil), func(pole complex128) bool {
		return p.Dt == 0 && real(pole) >= 0 || p.Dt > 0 && cmplx.Abs(pole) >= 1
	})
}

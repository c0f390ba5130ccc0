package main

import (
	"fmt"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/plants"
)

// sampleTime is short beside the time constants of the plants timed here.
const sampleTime = 0.05

func discrete() {
	for _, name := range []string{"multiagent", "springs:50"} {
		p := must(plants.Load(name))
		sampled := must(lqr.Sample(p, sampleTime))
		t := inTurns(turns, func() float64 { return istaIteration(sampled) }, func() float64 { return istaIteration(p) })
		fmt.Printf("  %-12s ISTA iteration %s, in continuous time %s: %.2f times as long\n", name, duration(t[0]), duration(t[1]), t[0]/t[1])

		check(plants.Save(filepath.Join(scratch, "plant.mat"), sampled))
		var system lqr.System
		t = inTurns(turns, func() float64 { return repeat(func() { check(system.Reset(ctx, sampled)) }) }, slicot)
		fmt.Printf("  %-12s Riccati %s, SLICOT %s: %.1f×; residuals %.0e and %.0e\n", name, duration(t[0]), duration(t[1]), t[1]/t[0],
			discreteResidual(sampled, system.Riccati()), discreteResidual(sampled, result("result.mat")))
	}
}

// discreteResidual returns the residual of A'XA − X + Q − G'(R + B'XB)⁻¹G = 0 over
// ‖X‖, where G = B'XA + N'. p must have Q, R and N, as a sampled plant does.
func discreteResidual(p *lqr.Problem, x *mat.Dense) float64 {
	var g, weight, k, saved, sum mat.Dense
	g.Product(p.B.T(), x, p.A)
	g.Add(&g, p.N.T())
	weight.Product(p.B.T(), x, p.B)
	weight.Add(&weight, p.R)
	check(k.Solve(&weight, &g))
	saved.Mul(g.T(), &k)
	sum.Product(p.A.T(), x, p.A)
	sum.Sub(&sum, x)
	sum.Add(&sum, p.Q)
	sum.Sub(&sum, &saved)
	return sum.Norm(2) / x.Norm(2)
}

package lqr

import (
	"fmt"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/sparselqr/sparselqr/internal/numeric/kernel"
)

// SampleSensitivity is the backward pass of [Sample]. Given a gradient with respect to
// Sample(p, h), it returns the gradient with respect to p.
func SampleSensitivity(p *Problem, h float64, sampled *Sensitivity) (*Sensitivity, error) {
	s, err := loadToSample(p, h)
	if err != nil {
		return nil, err
	}
	n, m := p.B.Dims()
	fitsB := func(d *mat.Dense) bool { return !missing(d) && d.RawMatrix().Rows == n && d.RawMatrix().Cols == m }
	if sampled == nil || !isSquare(sampled.A, n) || !isSquare(sampled.Q, n) || !isSquare(sampled.R, m) || !fitsB(sampled.B) || !fitsB(sampled.N) {
		return nil, fmt.Errorf("the sensitivity is not for %d states and %d inputs; give that of the sampled problem", n, m)
	}
	dStep, dCost := kernel.New(n+m, n+m), kernel.New(n+m, n+m)
	kernel.Copy(dStep.View(0, 0, n, n), kernel.Of(sampled.A))
	kernel.Copy(dStep.View(0, n, n, m), kernel.Of(sampled.B))
	kernel.Copy(dCost.View(0, 0, n, n), kernel.Of(sampled.Q))
	kernel.Copy(dCost.View(0, n, n, m), kernel.Of(sampled.N))
	kernel.Copy(dCost.View(n, n, m, m), kernel.Of(sampled.R))
	dCost.AddTranspose(0.5)

	z, weight := s.held()
	_, dWeight := zeroOrderHold(transposed(z), dCost, h)
	dZ := holdGradient(z, weight, h, dStep, dCost)
	g := &Sensitivity{
		A: block(dZ, 0, 0, n, n), B: block(dZ, 0, n, n, m),
		Q: block(dWeight, 0, 0, n, n), N: block(dWeight, 0, n, n, m), R: block(dWeight, n, n, m, m),
		Sx: copyOf(sampled.Sx), C: copyOf(sampled.C),
	}
	g.N.Scale(2, g.N) // it is in the joint weight twice
	s.throughDescriptor(g)
	return g, nil
}

// holdNodes is the order of Gauss-Legendre quadrature whose error is below round-off
// where ‖Z‖t is at most maxSeriesNorm.
const holdNodes = 6

// holdGradient returns the gradient for Z, given those for the Φ and W of zeroOrderHold. It is
//
//	∫₀ʰ (Φ(h − s)' dΦ + 2W(h − s) Φ(s) dW) Φ(s)' ds
//
// It goes back through the doublings until the time is short enough for quadrature. Each Φ
// and W is computed anew, so that memory does not grow with their number. It overwrites dCost.
func holdGradient(z, weight kernel.Mat, h float64, dStep, dCost kernel.Mat) kernel.Mat {
	for norm := kernel.Norm(z.Data); norm*h > maxSeriesNorm; {
		h /= 2
		step, cost := zeroOrderHold(z, weight, h)
		stepT, moved := transposed(step), times(1, step, dCost)
		half := times(2, cost, moved)
		kernel.Mul(half, 1, dStep, stepT, kernel.Add)
		kernel.Mul(half, 1, stepT, dStep, kernel.Add)
		kernel.Mul(dCost, 1, moved, stepT, kernel.Add)
		dStep = half
	}
	var nodes, shares [holdNodes]float64
	quad.Legendre{}.FixedLocations(nodes[:], shares[:], 0, h)
	var steps, costs []kernel.Mat
	for _, s := range nodes {
		step, cost := zeroOrderHold(z, weight, s)
		steps, costs = append(steps, step), append(costs, cost)
	}
	dZ := kernel.New(z.Rows, z.Cols)
	for i, step := range steps {
		rest := holdNodes - 1 - i // the nodes are symmetric, so this one is at h − s
		sum := times(2, costs[rest], times(1, step, dCost))
		kernel.Mul(sum, 1, steps[rest], dStep, kernel.TransA|kernel.Add)
		kernel.Mul(dZ, shares[i], sum, transposed(step), kernel.Add)
	}
	return dZ
}

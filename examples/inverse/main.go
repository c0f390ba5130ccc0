// Inverse recovers the weight Q and the γ for which some observed sparse gains were designed.
//
// Scaling Q, R and γ together changes no gain, so R is taken as known. One gain says too little
// about a full Q, so there is one from each of several operating points.
//
//	go run ./examples/inverse
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	G "gorgonia.org/gorgonia"

	diff "github.com/sparselqr/sparselqr/differentiable"
	"github.com/sparselqr/sparselqr/lqr"
	"github.com/sparselqr/sparselqr/solvers"
	"github.com/sparselqr/sparselqr/sparsity"
)

const states, inputs, points, trueGamma = 4, 2, 6, 0.5

var trueQ = mat.NewDense(states, states, []float64{4, 1, 0, 0, 1, 2, 0, -0.5, 0, 0, 1, 0, 0, -0.5, 0, 3})

func main() {
	ctx, rng := context.Background(), rand.New(rand.NewPCG(1, 1))
	random := func(rows, cols int) *mat.Dense {
		m := mat.NewDense(rows, cols, nil)
		m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
		return m
	}

	// Q = FF' and γ = exp(s) stay valid, whatever the optimiser tries. They start at I and 1.
	g := G.NewGraph()
	factor, s := diff.Matrix(g, mat.NewDiagDense(states, []float64{1, 1, 1, 1})), diff.Scalar(g, 0)
	q, gamma := G.Must(G.Mul(factor, G.Must(G.Transpose(factor)))), G.Must(G.Exp(s))

	loss, nonzeros := diff.Scalar(g, 0), 0
	for range points {
		a, b := random(states, states), random(states, inputs)
		observed := must(solvers.Solve(ctx, &lqr.Problem{A: a, B: b, Q: trueQ}, nil,
			solvers.Settings{Goal: sparsity.Goal{Gamma: trueGamma}}))
		nonzeros += observed.Nonzeros

		plant := diff.Plant{Fixed: &lqr.Problem{A: a, B: b}, Q: q}
		k := G.Must(plant.Sparse(ctx, diff.Penalty{Gamma: gamma}))
		miss := G.Must(G.Sub(k, diff.Matrix(g, observed.K)))
		loss = G.Must(G.Add(loss, G.Must(G.Sum(G.Must(G.Square(miss))))))
	}

	f := must(diff.NewFunction(loss, factor, s))
	best := must(optimize.Minimize(optimize.Problem{Func: f.Value, Grad: f.Gradient}, f.Start(),
		&optimize.Settings{GradientThreshold: 1e-6}, &optimize.BFGS{}))

	found := must(f.At(best.X, q))
	fmt.Printf("from %d gains with %d of %d entries, in %d steps:\nQ =\n%.3f\n", points, nonzeros, points*inputs*states, best.MajorIterations, mat.Formatted(found))
	found.Sub(found, trueQ)
	fmt.Printf("γ = %.4f, and Q's relative error is %.1e\n", must(f.At(best.X, gamma)).At(0, 0), found.Norm(2)/trueQ.Norm(2))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
